"""A design as a real circuit, which gives the same output and in which nothing oscillates.

Impedances at the harmonics alone cannot say whether a circuit is stable, since that depends on all
the frequencies between them. So a few passive networks are tried, each by Nyquist's test.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, SteadyState, level_dbm
from extract.balance.floquet import stability
from extract.balance.newton import CONFIRMED, newton
from extract.circuits.bench import SOURCE, Bench, Termination
from extract.circuits.wave import to_wave
from extract.measurements.sparameters import REFERENCE_OHM
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.network import Feed, PortNetwork, port_network

# The coils' reactance over the device's impedance. The first that comes this near (dB) is taken.
_SHARPNESS, AGREES_DB = (3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 200.0), 0.03
# Factors on the input's coil and on the others': which of them is slower can decide stability.
_TAPERS = ((1.0, 1.0), (5.0, 1.0), (1.0, 5.0))
# The share of the input that the bias feed may absorb.
_FEED_LOSS = 1e-3
# A current source is stood in for by a supply behind this many times the device's impedance.
_STIFFNESS = 200.0
# A network whose slowest time constant is under this many periods ends the search.
_QUICK_PERIODS = 40.0
_FURTHER_SIDEBANDS = 5


@dataclass(frozen=True, eq=False)
class Realisation:
    """The network on each port, with the supply (V) behind the source's feed, and what harmonic
    balance gives for them. `slowest_periods` is the longest time constant of a disturbance.
    """

    brief: Brief
    drive: Drive
    networks: Sequence[PortNetwork]
    supply_v: float
    steady: SteadyState
    output_dbm: float
    slowest_periods: float = math.inf

    def stepped_dbm(self, steps: int) -> float:
        """The output if integrated by the trapezoidal rule with so many steps in a period, which
        moves a resonator's frequency f to (n/pi) tan(pi f/n) in units of the drive's.
        """
        found = _solved(self.brief, self.drive, self.networks, self.steady, steps)
        return found[1] if found else math.nan


def realised(
    brief: Brief, setting: Setting, drive: Drive, steady: SteadyState, output_dbm: float
) -> Realisation | str:
    """The stable network that settles soonest; or else what is wrong with those that were tried."""
    ohms, hertz = brief.ohms(setting), drive.frequency_hz
    ohms = [
        {k: z for k, z in own.items() if _needs_branch(brief, k, p, z)}
        for p, own in enumerate(ohms)
    ]
    inner_ohm = abs(steady.device_voltage[0, 1] / steady.device_current[0, 1])
    scale_ohm = max(float(inner_ohm), min(abs(ohms[SOURCE][1]), 10 * float(inner_ohm)))
    best, fault, first = None, "no network of resonators gives its output", 0
    for (slow_input, slow_others), damped in product(_TAPERS, (True, False)):
        for rung, sharpness in list(enumerate(_SHARPNESS))[first:]:
            coil_ohms = {
                k: sharpness * scale_ohm * (slow_others / math.sqrt(k) if k > 1 else slow_input)
                for k in range(1, brief.highest + 1)
            }
            feeds = _feeds(brief, setting, hertz, ohms[SOURCE][1], scale_ohm, sharpness, damped)
            trap_ohm = max(scale_ohm, abs(brief.rest_ohm)) / sharpness
            networks = [
                port_network(own, brief.rest_ohm, feed, hertz, coil_ohms, trap_ohm)
                for own, feed in zip(ohms, feeds, strict=False)
            ]
            found = _solved(brief, drive, networks, steady)
            if found and abs(found[1] - output_dbm) < AGREES_DB:
                first = max(rung - 1, 0)
                break
        else:
            if not first:
                break
            continue
        growing, periods = stability(found[0], scale_ohm, brief.highest + _FURTHER_SIDEBANDS)
        fault = "it oscillates parametrically"
        if not growing and (best is None or periods < best.slowest_periods):
            supply_v = _supply_v(brief, setting, networks[SOURCE], found[0])
            best = Realisation(brief, drive, networks, supply_v, *found, periods)
        if best and best.slowest_periods < _QUICK_PERIODS:
            break
    return best or fault


def restarted(driven: DrivenCircuit, steady: SteadyState) -> ComplexArray:
    """A start for a like circuit, whose waves may be defined otherwise."""
    leaders = zip(driven.symmetry.leaders, driven.knees, strict=True)
    return steady.grid.to_phasors(
        np.array([[to_wave(own, steady.states[k]) for k, own in leaders]])
    )


def _needs_branch(brief: Brief, harmonic: int, port: int, ohm: complex) -> bool:
    return brief.is_matched((harmonic, port)) or ohm != brief.rest_ohm


def _feeds(
    brief: Brief,
    setting: Setting,
    hertz: float,
    source_ohm: complex,
    scale_ohm: float,
    sharpness: float,
    damped: bool,
) -> Iterator[Feed | None]:
    """The source's, and the load's if the DC must return that way.

    A choke rings with a junction that does not conduct, unless it is `damped`.
    """
    omega, siemens = 2 * math.pi * hertz, _FEED_LOSS * 3 / sharpness * (1 / source_ohm).real
    kinds = {"voltage": 0.0, "current": _STIFFNESS * scale_ohm, "resistor": setting.bias}
    ohm = kinds[brief.bias.kind]
    choke_ohm = max(2 * sharpness * scale_ohm, math.sqrt(max(ohm / siemens - ohm**2, 0.0)))
    feed = Feed(choke_ohm / omega, ohm)
    if damped:
        choke_ohm = max(choke_ohm, (math.sqrt(scale_ohm) / siemens) ** (2 / 3))
        feed = Feed(choke_ohm / omega, ohm, 4 * choke_ohm / omega, math.sqrt(choke_ohm * scale_ohm))
    yield feed
    yield feed._replace(ohm=0.0) if brief.circuit.mount == "series" else None


def _solved(
    brief: Brief,
    drive: Drive,
    networks: Sequence[PortNetwork],
    near: SteadyState,
    steps: int | None = None,
) -> tuple[SteadyState, float] | None:
    """The steady state and the output (dBm), with the generator in the input's branch."""
    hertz = drive.frequency_hz

    def termination(network: PortNetwork) -> Termination:
        def ohm(frequency_hz: FloatArray) -> ComplexArray:
            if steps:
                angles = np.minimum(np.pi * frequency_hz / (steps * hertz), 1.5)
                frequency_hz = steps * hertz / np.pi * np.tan(angles)
            return network.impedance(frequency_hz)

        return Termination(ohm)

    source, *load = map(termination, networks)
    given = near.driven.bench
    bench = Bench(bias=given.bias, temperature_k=given.temperature_k, source=source)
    bench = replace(bench, load=load[0]) if load else bench
    driven = DrivenCircuit(brief.circuit, brief.model.values, bench, [hertz])
    driven = driven.warmed(near.driven.rise_k)
    emf = driven.emf(drive.input_dbm).astype(complex) * math.sqrt(networks[SOURCE].share(1, hertz))
    balance = driven.balance(near.grid.order)
    waves, load_waves, _, converged = newton(
        balance, restarted(driven, near), driven.drive(emf), CONFIRMED._replace(step=1e-3)
    )
    if not converged[0]:
        return None
    harmonic, port = brief.output
    share = networks[port].share(harmonic, hertz) if harmonic else 1 / REFERENCE_OHM
    output_dbm = float(level_dbm(load_waves[0, harmonic] * math.sqrt(share)))
    return SteadyState(driven, balance, waves[0], emf[0]), output_dbm


def _supply_v(brief: Brief, setting: Setting, network: PortNetwork, steady: SteadyState) -> float:
    if brief.bias.kind != "current" or network.feed is None:
        return setting.bias if brief.bias.kind == "voltage" else 0.0
    return float(steady.terminal_voltage[SOURCE, 0].real) + network.feed.ohm * setting.bias
