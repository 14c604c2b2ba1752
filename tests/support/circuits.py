"""Whole circuits, and their steady states in ngspice."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import extract
from tests.support import ngspice

LIBRARY = Path(__file__).with_name("circuits.lib")


class Setup(NamedTuple):
    """`tones` has the frequency and power (dBm) at each input. All lines repeat at `common_hz`,
    and the circuit has settled after so many `periods` of that.
    """

    name: str
    ports: tuple[str, ...]
    tones: tuple[tuple[float, float], ...]
    lines_hz: tuple[float, ...]
    common_hz: float
    periods: int
    load_ohm: float = 50.0

    def at(self, dbm):
        return self._replace(tones=((self.tones[0][0], dbm), *self.tones[1:]))

    def simulate(self, library=LIBRARY, power=None, **options):
        (hertz, dbm), *second = self.tones
        if second:
            options |= {"second_tone": second[0][0], "second_power": second[0][1]}
        if self.load_ohm != 50:
            options["video_load"] = self.load_ohm
        power = dbm if power is None else power
        return extract.simulate(
            library, hertz, power, circuit=self.name, ports=self.ports, **options
        )

    def picked(self, result):
        """Its lines (dBm), shaped (points, lines)."""
        found = [
            [r.power_dbm for r in result.rows if abs(r.frequency_hz - f) < 1] for f in self.lines_hz
        ]
        return np.transpose(found)

    def netlist(self, library):
        """The pins are in the order of the ports."""
        lines = [library, f"X1 {' '.join(f'p_{pin}' for pin in self.ports)} {self.name}"]
        for k, pin in enumerate(self.ports[:-1]):
            hertz, dbm = self.tones[k] if k < len(self.tones) else (1e9, -np.inf)
            lines += [f"V{k} s{k} 0 SIN(0 {emf(dbm)} {hertz})", f"R{k} s{k} p_{pin} 50"]
        return "\n".join([*lines, f"RLOAD p_{self.ports[-1]} 0 {self.load_ohm}"])

    def transient(
        self, library=None, steps=1024, periods=None, options=".options reltol=1e-6", powers=None
    ):
        """The same lines, with so many `steps` in a period of the first tone."""
        samples, periods = round(steps * self.tones[0][0] / self.common_hz), periods or self.periods
        step, stop = 1 / (samples * self.common_hz), periods / self.common_hz
        powers = [self.tones[0][1]] if powers is None else powers
        commands = "\n".join(
            f"alter @V0[sin] = [ 0 {emf(dbm)} {self.tones[0][0]} ]\n"
            f"tran {step} {stop} {stop - 1 / self.common_hz} {step}\nlinearize\n"
            f"wrdata out v(p_{self.ports[-1]})\ndestroy all"
            for dbm in powers
        )
        table = ngspice.run(self.netlist(library or LIBRARY.read_text()), commands, options)
        spectrum = np.fft.rfft(table[:, 1].reshape(len(powers), -1)[:, :samples], norm="forward")
        return self.in_dbm(
            spectrum[:, np.rint(np.divide(self.lines_hz, self.common_hz)).astype(int)]
        )

    def in_dbm(self, coefficients):
        """From two-sided Fourier coefficients of the load's voltage."""
        watts = np.abs(coefficients) ** 2 / self.load_ohm * np.where(self.lines_hz, 2, 1)
        return 30 + 10 * np.log10(watts)


def emf(dbm):
    return float(np.sqrt(0.4 * 10 ** (dbm / 10)))


RING = Setup("RING", ("lo", "rf", "if"), ((1e9, 7), (1.1e9, -20)), (0.1e9, 2.1e9), 0.1e9, 10)
DOUBLER = Setup("DOUBLER", ("in", "out"), ((1e9, 10),), (2e9, 4e9, 0.0), 1e9, 40)
SUBHARMONIC = Setup(
    "SUBHARMONIC", ("lo", "rf", "if"), ((1e9, 7), (2.1e9, -20)), (0.1e9, 1.9e9), 0.1e9, 4
)
VOLTAGE_DOUBLER = Setup("VOLTAGE_DOUBLER", ("in", "out"), ((1e9, 10),), (0.0, 1e9), 1e9, 200, 1e4)
FOUR = (RING, DOUBLER, SUBHARMONIC, VOLTAGE_DOUBLER)
