"""A design as a real circuit, which gives the same output and in which nothing oscillates.

Impedances at the harmonics alone cannot say whether a circuit is stable, since that depends on all
the frequencies between them. So a few passive networks are tried, each by Nyquist's test.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from extract.analyses.operating import beside_first
from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, SteadyState, level_dbm
from extract.balance.floquet import stability
from extract.balance.newton import CONFIRMED, newton
from extract.circuits.bench import OPEN_OHM, SOURCE, Bench, Termination
from extract.circuits.wave import to_wave
from extract.measurements.sparameters import REFERENCE_OHM
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.network import Branch, Feed, PortNetwork, tuned_network

# The coils' reactance over the device's impedance. The first that comes this near (dB) is taken.
_SHARPNESS, AGREES_DB = (3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 200.0), 0.04
# Where the rest must be met closely, so many harmonics above the free ones get resonators too. A
# rest that is short may then need no bypass, whose traps ring for long.
_EXTENTS = ((0, True), (5, False), (5, True))
# Across each port, this many times the coils' reactance. SPICE stumbles on a node of coils alone.
_LEAK = 2e3
# Factors on the input's coil and on the others': which of them is slower can decide stability.
_TAPERS = ((1.0, 1.0), (5.0, 1.0), (1.0, 5.0))
# The share of the input that the bias feed may absorb.
_FEED_LOSS = 1e-3
# A current source is stood in for by a supply behind this many times the device's impedance.
_STIFFNESS = 200.0
# A network whose slowest time constant is under this many periods ends the search.
_QUICK_PERIODS = 40.0
_FURTHER_SIDEBANDS, _MOST_ORDER = 5, 80


class _Shape(NamedTuple):
    """What tells one network that is tried from another. `scale_ohm` is the device's impedance."""

    scale_ohm: float
    sharpness: float
    further: int
    bypassed: bool
    taper: tuple[float, float]
    damped: bool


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
    amps = current_beside_first(steady)
    inner_ohm = float(abs(steady.device_voltage[0, 1] / amps[1]))
    scale_ohm = max(inner_ohm, min(abs(brief.ohms(setting)[SOURCE][1]), 10 * inner_ohm))
    shapes = list(product(_SHARPNESS, _EXTENTS if brief.rest_ohm != OPEN_OHM else _EXTENTS[:2]))
    best, fault, first = None, "no network of resonators gives its output", 0
    for tried, (taper, damped) in enumerate(product(_TAPERS, (False, True))):
        for rung, (sharpness, (further, bypassed)) in list(enumerate(shapes))[first:]:
            shape = _Shape(scale_ohm, sharpness, further, bypassed, taper, damped)
            networks = _networks(brief, setting, drive.frequency_hz, shape)
            found = _solved(brief, drive, networks, steady)
            if found and abs(found[1] - output_dbm) < AGREES_DB:
                first = max(rung - len(_EXTENTS), 0)
                break
        else:
            if tried and fault.startswith("no network"):
                break
            continue
        fault = "it oscillates parametrically"
        reach = brief.highest + max(further + 2, _FURTHER_SIDEBANDS)
        growing, periods = stability(found[0], scale_ohm, reach)
        periods = max(periods, _choke_periods(networks, found[0], float(amps[0].real)))
        if not growing and (best is None or periods < best.slowest_periods):
            supply_v = _supply_v(brief, setting, networks[SOURCE], found[0])
            best = Realisation(brief, drive, networks, supply_v, *found, periods)
        if best and best.slowest_periods < _QUICK_PERIODS:
            break
    return best or fault


def current_beside_first(steady: SteadyState) -> ComplexArray:
    """That of the first junction with all beside it, such as a pair's other half."""
    signs = np.array(beside_first(steady.driven.circuit))
    return np.asarray(signs @ steady.device_current[: signs.size])


def restarted(driven: DrivenCircuit, steady: SteadyState) -> ComplexArray:
    """A start for a like circuit, whose waves may be defined otherwise."""
    leaders = zip(driven.symmetry.leaders, driven.knees, strict=True)
    return steady.grid.to_phasors(
        np.array([[to_wave(own, steady.states[k]) for k, own in leaders]])
    )


def _networks(brief: Brief, setting: Setting, hertz: float, shape: _Shape) -> list[PortNetwork]:
    rest_ohm, last = brief.rest_ohm, brief.highest + shape.further
    coil_ohm, (slow_input, slow_others) = shape.sharpness * shape.scale_ohm, shape.taper
    coil_ohms = {k: coil_ohm * slow_others / math.sqrt(k) for k in range(2, last + 1)}
    coil_ohms[1] = coil_ohm * slow_input
    trap_ohm = max(shape.scale_ohm, abs(rest_ohm)) / shape.sharpness
    leak = Branch(_LEAK * coil_ohm, 0.0, 1 / (_LEAK * coil_ohm * hertz))
    every, networks = brief.ohms(setting), []
    for ohms, feed in zip(every, _feeds(brief, setting, hertz, shape), strict=False):
        if shape.further:
            ohms = dict.fromkeys(range(1, last + 1, 1 + brief.symmetric), rest_ohm) | ohms
        else:
            needed = range(1, max(brief.harmonic, 1) + 1) if rest_ohm != OPEN_OHM else ()
            ohms = {k: ohm for k, ohm in ohms.items() if ohm != rest_ohm or k in needed}
        beyond_ohm = rest_ohm if shape.bypassed else OPEN_OHM
        bare = PortNetwork({}, feed, None, leak)
        networks.append(tuned_network(bare, ohms, beyond_ohm, hertz, coil_ohms, trap_ohm))
    return networks


def _choke_periods(networks: Sequence[PortNetwork], steady: SteadyState, dc_a: float) -> float:
    """L/R of the DC loop, which Nyquist's test can overlook. A pumped junction's resistance is
    some share of its swing over its mean current.
    """
    feeds = [own.feed for own in networks if own.feed]
    junction_ohm = 0.2 * abs(steady.device_voltage[0, 1]) / max(abs(dc_a), 1e-30)
    henry = sum(own.henry + own.damped_henry for own in feeds)
    return float(henry * steady.driven.carrier_hz / (junction_ohm + feeds[0].ohm))


def _feeds(brief: Brief, setting: Setting, hertz: float, shape: _Shape) -> Iterator[Feed | None]:
    """The source's, and the load's if the DC must return that way.

    A choke rings with a junction that does not conduct, unless it is `damped`.
    """
    (scale_ohm, sharpness, *_, damped), source_ohm = shape, brief.ohms(setting)[SOURCE][1]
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
    balance = driven.balance(min(near.grid.order, _MOST_ORDER))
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
