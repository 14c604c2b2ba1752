"""Simulated tunnel diodes with a known C(V). Their harmonics come from ngspice transients."""

from dataclasses import dataclass

import numpy as np

from extract import Conditions, Harmonics, IVCurve
from extract.measurements import Source
from tests.support import ngspice

SIMULATED = Source("ngspice (simulated)", simulated=True)


@dataclass(frozen=True)
class Tunnel:
    """i = peak_a x exp((1 - x^2)/2) + cubic v^3 with x = v/peak_v: odd, with negative resistance.

    C is the power series `farads` plus a bell of height `bell_f` and width `bell_v`.
    """

    farads: tuple[float, ...]
    peak_a: float = 1e-3
    peak_v: float = 0.35
    cubic: float = 1e-3
    bell_f: float = 0.0
    bell_v: float = 0.6
    lead_h: float = 0.0
    hertz: float = 2e9

    def current(self, v):
        x = v / self.peak_v
        return self.peak_a * x * np.exp((1 - x**2) / 2) + self.cubic * v**3

    def spice_current(self, v):
        x = f"({v}/{self.peak_v})"
        return f"{self.peak_a}*{x}*exp((1-{x}*{x})/2)+{self.cubic}*{v}*{v}*{v}"

    def capacitance(self, v):
        bell = self.bell_f / np.cosh(v / self.bell_v) ** 2
        return np.polynomial.polynomial.polyval(v, self.farads) + bell

    def iv(self, rng=None, noise=0.002, reach_v=1.6, points=161):
        volts = np.linspace(-reach_v, reach_v, points)
        amps = self.current(volts) * (rng.normal(1, noise, volts.size) if rng else 1)
        return IVCurve(voltage_v=volts, current_a=amps, source=SIMULATED)

    def lines(self, bias_v, drive_dbm, hertz=None, orders=7):
        """Peak volts in the load of a shunt mount, and the ends of the junction's swing."""
        hertz, samples, periods = hertz or self.hertz, 1024, 8
        v, charge = "v(j)", "0"
        for k in reversed(range(len(self.farads))):
            charge = f"{v}*({1e12 * self.farads[k] / (k + 1)}+{charge})"
        charge += f"+{1e12 * self.bell_f * self.bell_v}*tanh({v}/{self.bell_v})"
        lead = f"L1 p j {self.lead_h}" if self.lead_h else "VL p j 0"
        # The charge drives a 1 pF capacitor, whose current is copied into the junction.
        device = (
            f"B1 j 0 I={self.spice_current(v)}\n"
            f"BQ q 0 V={charge}\nCQ q r 1p\nVQ r 0 0\nFQ j 0 VQ 1\n{lead}"
        )
        emf, step = np.sqrt(0.1 * 10 ** (drive_dbm / 10)), 1 / (samples * hertz)
        span = f"{step} {periods / hertz} {(periods - 1) / hertz} {step}"
        # Source and load as their Thevenin equivalent, on a battery that is trimmed until the
        # mean voltage is the bias, as a bias tee would have it.
        battery = bias_v + 25 * self.current(bias_v)
        for _ in range(8):
            netlist = f"{device}\nV1 s 0 SIN({battery} {emf} {hertz})\nRA s p 25"
            commands = f"tran {span}\nlinearize\nwrdata out v(p) v(j)"
            time, port, junction = ngspice.run(netlist, commands, ".options reltol=1e-6")[
                :samples
            ].T
            battery += bias_v - port.mean()
            if abs(bias_v - port.mean()) < 3e-5:
                break
        phase = 2 * np.pi * (hertz * time - 0.25)
        phasors = 2 * np.exp(-1j * np.outer(np.arange(1, orders + 1), phase)) @ port / samples
        return phasors, junction.min(), junction.max()

    def harmonics(self, biases, drives, rng=None, *, phases=False, hertz=None, orders=7):
        """With 0.1 dB of noise if given `rng`; and the junction's whole swing."""
        runs = [(b, d, *self.lines(b, d, hertz, orders)) for b in biases for d in drives]
        bias_v, drive, phasors, lowest, highest = map(np.array, zip(*runs, strict=True))
        order = np.tile(np.arange(1, orders + 1), len(runs))
        measured = Harmonics(
            frequency_hz=order * (hertz or self.hertz),
            power_dbm=ngspice.dbm(phasors.ravel()) + (rng.normal(0, 0.1, order.size) if rng else 0),
            order=order,
            input_dbm=np.repeat(drive, orders),
            bias_v=np.repeat(bias_v, orders),
            phase_deg=np.angle(phasors.ravel(), deg=True) if phases else None,
            conditions=Conditions(frequency_hz=hertz or self.hertz),
            source=SIMULATED,
        )
        return measured, (lowest.min(), highest.max())


def random_tunnel(rng):
    """Every other one has a quartic C(V); the rest have one that is no polynomial."""
    size, bell = np.exp(rng.uniform(np.log(0.4e-12), np.log(3e-12))), rng.random() < 0.5
    shape = [1, *rng.uniform(-1, 1, 4) * [0.2, 0.15, 0.06, 0.03]]
    return Tunnel(
        farads=tuple(size * np.array(shape[:2] if bell else shape)),
        peak_a=rng.uniform(0.3e-3, 3e-3),
        peak_v=rng.uniform(0.35, 0.6),
        cubic=rng.uniform(0.3e-3, 2e-3),
        bell_f=bell * size * rng.uniform(0.2, 1),
        bell_v=rng.uniform(0.7, 1.2),
    )


@dataclass(frozen=True)
class Resonant(Tunnel):
    """A resonant tunnelling diode, whose peak falls off within about `width_v`.

    The law follows Schulman, De Los Santos and Chow (IEEE Electron Device Letters 17, 220, 1996),
    with a resonance each way. The backward one lies `backward` times as far out.
    """

    width_v: float = 0.06
    backward: float = 1.0

    def current(self, v):
        x, back_v = 6 * v / self.peak_v, self.backward * self.peak_v
        supply = np.log((1 + np.exp(x - 2)) / (1 + np.exp(-x - 2)))
        for margin_v in self.peak_v - v, back_v + v:
            supply = supply * (0.5 + np.arctan(margin_v / self.width_v) / np.pi)
        return self.peak_a / 2.3 * supply + self.cubic * v**3

    def spice_current(self, v):
        x, back_v = f"{6 / self.peak_v}*{v}", self.backward * self.peak_v
        supply = f"ln((1+exp({x}-2))/(1+exp(-{x}-2)))"
        for margin_v in f"{self.peak_v}-{v}", f"{back_v}+{v}":
            supply += f"*(0.5+atan(({margin_v})/{self.width_v})/{np.pi})"
        return f"{self.peak_a / 2.3}*{supply}+{self.cubic}*{v}*{v}*{v}"


def random_resonant(rng):
    """Every other one has a parabola for its C(V); the rest have one that is no polynomial."""
    size, bell = np.exp(rng.uniform(np.log(0.5e-12), np.log(2.5e-12))), rng.random() < 0.5
    shape = [1, rng.uniform(-0.15, 0.15), 0.0 if bell else rng.uniform(-0.35, 0.2)]
    return Resonant(
        farads=tuple(size * np.array(shape)),
        peak_a=rng.uniform(1.5e-3, 4e-3),
        peak_v=rng.uniform(0.35, 0.6),
        width_v=rng.uniform(0.03, 0.06),
        backward=rng.uniform(0.85, 1.15),
        cubic=rng.uniform(0.5e-3, 2e-3),
        bell_f=bell * size * rng.uniform(0.2, 0.7),
        bell_v=rng.uniform(0.6, 1.1),
        lead_h=rng.uniform(0.1e-9, 0.4e-9),
    )
