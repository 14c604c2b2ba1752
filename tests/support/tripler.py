"""Simulated series triplers as Zhou measured his: I-V, S-parameters at 0 V alone, and a power sweep
between a cable and a tuner. Everything comes from ngspice or from ABCD matrices."""

from dataclasses import dataclass, replace

import numpy as np

from extract import Bias, Conditions, Harmonics, IVCurve, SParameters
from tests.support import ngspice
from tests.support.tunnel import SIMULATED

HERTZ, DRIVES_DBM = 1.2e9, np.arange(10.0, 29.0, 2.0)


@dataclass(frozen=True)
class Tripler:
    """Each network is a series resistor and coil, and then a capacitor to ground.

    With `rounding`, the junction is not SPICE's: its capacitance follows the depletion law into a
    smooth ceiling, and its ideality grows with the voltage.
    """

    cards: tuple[dict, dict]
    pads: dict
    cable: tuple[float, float, float]
    tuner: tuple[float, float, float]
    rounding: float = 0.0

    def iv(self, rng):
        volts = np.linspace(-3, 3, 121)
        netlist = f"{self._circuit('p1', '0')}\nV1 p1 0 0"
        amps = -ngspice.run(netlist, "dc V1 -3 3.001 0.05\nwrdata out i(V1)", "")[:, 1]
        amps = amps * rng.normal(1, 0.002, amps.size)
        return IVCurve(voltage_v=volts, current_a=amps, source=_named("iv"))

    def at_0v(self, rng):
        hertz, s = ngspice.sparameters(self._circuit("p1", "p2"), "series", [0.0], 1e7, 1e10, 201)
        s = s[0] + rng.normal(0, 1e-3, (*s[0].shape, 2)) @ [1, 1j]
        conditions = Conditions(bias=Bias("voltage", 0.0))
        return SParameters(frequency_hz=hertz, s=s, conditions=conditions, source=_named("0 V"))

    def bench(self):
        """The arguments that give the cable and the tuner."""
        networks = (_network(*parts) for parts in (self.cable, self.tuner))
        return dict(zip(("input_network", "output_network"), networks, strict=True))

    def harmonics(self, rng):
        """Five of them, with 0.05 dB of noise."""
        circuit = self._circuit("n1", "n2")
        for k, (ohm, henry, farad), (near, far) in zip(
            "IO", (self.cable, self.tuner), (("p1", "n1"), ("n2", "p2")), strict=True
        ):
            circuit += f"\nR{k} {near} m{k} {ohm}\nL{k} m{k} {far} {henry}\nC{k} {far} 0 {farad}"
        phasors = [
            ngspice.load_phasors(circuit, HERTZ, dbm, periods=6, samples=1024) for dbm in DRIVES_DBM
        ]
        order = np.tile(np.arange(1, 6), DRIVES_DBM.size)
        return Harmonics(
            frequency_hz=order * HERTZ,
            power_dbm=ngspice.dbm(np.ravel(phasors)) + rng.normal(0, 0.05, order.size),
            order=order,
            input_dbm=np.repeat(DRIVES_DBM, 5),
            source=_named("harmonics"),
        )

    def _circuit(self, first, second):
        pads = self.pads
        lines = [
            f"LP1 {first} f1 {pads['LPAD']}\nRP1 f1 a {pads['RPAD']}\nCP1 a 0 {pads['CPAD']}",
            f"LP2 {second} f2 {pads['LPAD']}\nRP2 f2 k {pads['RPAD']}\nCP2 k 0 {pads['CPAD']}",
            f"CP a k {pads['CP']}",
        ]
        for n, (card, ends) in enumerate(zip(self.cards, (("a", "k"), ("k", "a")), strict=True)):
            lines.append(self._junction(n, card, *ends))
        return "\n".join(lines)

    def _junction(self, n, card, anode, cathode):
        if not self.rounding:
            settings = " ".join(f"{name}={value}" for name, value in card.items())
            return f"D{n} {anode} {cathode} d{n}\n.model d{n} D({settings})"
        v, slope_v = f"v(j{n},{cathode})", card["N"] * 0.025865
        amps = f"{card['IS']}*(exp(min({v}/({slope_v}*(1+0.01*tanh({v}))),40))-1)"
        depth = f"(1-{v}/{card['VJ']})"
        depth = f"(0.25+({depth}-0.25+sqrt(({depth}-0.25)*({depth}-0.25)+{self.rounding}))/2)"
        # The current in 1 pF across a copy of the voltage gives dv/dt.
        return (
            f"RS{n} {anode} j{n} {card['RS']}\nEV{n} c{n} 0 j{n} {cathode} 1\nCV{n} c{n} r{n} 1p\n"
            f"VR{n} r{n} 0 0\nB{n} j{n} {cathode} I={amps}"
            f"+{card['CJO'] * 1e12}*exp(-{card['M']}*ln({depth}))*i(VR{n})"
        )


def third_alone(lines):
    third = lines.order == 3
    columns = {name: column[third] for name, column in lines.columns().items()}
    return replace(lines, **columns, source=_named("third harmonic"))


def random_tripler(rng, *, is_spice=True):
    card = {
        "IS": np.exp(rng.uniform(np.log(3e-8), np.log(1e-6))),
        "N": rng.uniform(5, 10),
        "RS": rng.uniform(40, 120),
        "CJO": rng.uniform(0.5e-12, 1.2e-12),
        "VJ": rng.uniform(0.55, 0.95),
        "M": rng.uniform(0.35, 0.62),
    }
    unlike = {
        "IS": rng.uniform(0.3, 0.7),
        "N": rng.uniform(0.9, 0.97),
        "RS": rng.uniform(0.95, 1.05),
    }
    pads = {
        "RPAD": rng.uniform(4, 12),
        "LPAD": rng.uniform(60e-12, 140e-12),
        "CPAD": rng.uniform(15e-15, 40e-15),
        "CP": rng.uniform(80e-15, 220e-15),
    }
    return Tripler(
        cards=(card, {name: value * unlike.get(name, 1) for name, value in card.items()}),
        pads=pads,
        cable=tuple(rng.uniform([1, 0.2e-9, 0.1e-12], [5, 1e-9, 0.4e-12])),
        tuner=tuple(rng.uniform([1, 0.5e-9, 0.2e-12], [4, 3e-9, 1e-12])),
        rounding=0.0 if is_spice else rng.uniform(0.02, 0.1),
    )


def _named(name):
    return replace(SIMULATED, name=f"{name} (simulated)")


def _network(ohm, henry, farad):
    hertz = np.append(np.geomspace(1e5, 9e7, 20), np.linspace(1e8, 1e11, 2000))
    z, y = (ohm + 2j * np.pi * hertz * henry) / 50, 2j * np.pi * hertz * farad * 50
    a, whole = 1 + z * y, 2 + z * y + z + y
    s = np.array([[a + z - y - 1, 2 + 0 * z], [2 + 0 * z, 1 - a + z - y]]) / whole
    return SParameters(frequency_hz=hertz, s=np.moveaxis(s, -1, 0), source=_named("network"))
