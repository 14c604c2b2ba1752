"""What a design gives with other diodes: those that the model's errors allow, or a wafer's.

At an optimum the first-order change misses all detuning, so the circuit is solved again for each.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extract.analyses.bands import spread_of, stand_ins, usual_ends, widened
from extract.arrays import FloatArray
from extract.balance import SteadyState
from extract.balance.heating import heat_w
from extract.balance.newton import CONFIRMED, newton
from extract.balance.tuner import raised
from extract.circuits.elements import Values
from extract.circuits.model import Model, parameter_spec
from extract.circuits.mounts import PARASITICS, spec_of
from extract.circuits.parameters import Spec
from extract.circuits.thermal import MOST_RISE_K
from extract.errors import ExtractError
from extract.progress import tracked
from extract.synthesis.realisation import restarted
from extract.synthesis.soundness import Sound, borne

# Pairs of opposite draws. The band's ends are then good to about a tenth of its half-width.
_PAIRS = 80
_RAMP_ORDER, _MOST_ORDER = 14, 32
# No draw goes further, in e-folds, nor a stand-in value in its usual ranges.
_WIDEST, _FURTHEST = 6.0, 2.5


class Share(NamedTuple):
    """The RMS change of the efficiency that one parameter's error makes, and what would cut it."""

    name: str
    efficiency: float
    remedy: str


@dataclass(frozen=True)
class Band:
    """Of the efficiency, with the design left as it is: the RMS change, the range of 95 % of the
    draws, and the parameters' `shares`, the largest first. `lost` is the share of the draws with
    no steady state.
    """

    stderr: float
    low: float
    high: float
    shares: tuple[Share, ...]
    lost: float


@dataclass(frozen=True, eq=False)
class Yield:
    """The share of devices that give `least_efficiency` in the one design, within its limits.

    A device with no steady state has an efficiency of 0.
    """

    fraction: float
    least_efficiency: float
    beyond_limits: float
    efficiencies: FloatArray

    @property
    def stderr(self) -> float:
        """From the number of draws alone; never zero, by Laplace's rule."""
        count = self.efficiencies.size
        share = (self.fraction * count + 1) / (count + 2)
        return math.sqrt(share * (1 - share) / count)


class _Substitute:
    """Solves the design with another device in it."""

    def __init__(self, sound: Sound, model: Model) -> None:
        self._sound, self._model, self._nominal = sound, model, sound.sweep[0]
        self._order = max(min(self._nominal.grid.order, _MOST_ORDER), sound.brief.highest)
        own = self._solved(model.values, rising=False)
        self._scale = sound.efficiency / own[1] if own else math.nan

    def __call__(self, values: Values, *, rising: bool) -> tuple[SteadyState, float] | None:
        """Its state and efficiency, by a `rising` drive or else from the design's own state."""
        with suppress(ExtractError, ArithmeticError, ValueError), np.errstate(all="ignore"):
            if found := self._solved(values, rising=rising) or self._solved(
                values, rising=not rising
            ):
                return found[0], self._scale * found[1]
        return None

    def _solved(self, values: Values, *, rising: bool) -> tuple[SteadyState, float] | None:
        sound, steady = self._sound, self._nominal
        cold = sound.sweep.driven.like(values, self._model.circuit)
        drive, warms = cold.drive(sound.sweep.emf), cold.kelvin_per_w.any()
        for _ in range(1 + warms):
            rise_k = (
                np.clip(cold.kelvin_per_w * heat_w(steady), 0.0, MOST_RISE_K) if warms else None
            )
            driven = cold if rise_k is None else cold.warmed(rise_k)
            if rising and steady is self._nominal:
                start = raised(driven.balance(min(_RAMP_ORDER, self._order)), driven.rest, drive)
            else:
                start = restarted(driven, steady)
            balance = driven.balance(self._order)
            waves, load, _, converged = newton(balance, start, drive, CONFIRMED)
            if not converged[0]:
                return None
            steady = SteadyState(driven, balance, waves[0], sound.sweep.emf[0])
        watts = abs(load[0, sound.brief.harmonic]) ** 2 / (cold.bench.video_ohm or 1.0)
        return steady, float(watts / sound.drive.watts)


def band_of(sound: Sound) -> Band | None:
    """None for a model that has no errors, such as a vendor's card."""
    model, spread = widened(sound.brief.model), spread_of(sound.brief.model)
    absent = set(spread.names) - set(model.circuit.parameter_names)
    spread = spread.knowing(absent) if absent else spread
    factor = (
        np.asarray(np.linalg.qr(spread.stacked, mode="r"))
        if spread.stacked.size
        else spread.stacked
    )
    idle = {name: ends for name in stand_ins(model) if (ends := usual_ends(model, name))}
    if not (factor.any() or idle):
        return None
    solve, rows = _Substitute(sound, model), len(factor)

    def efficiency(moves: FloatArray, swings: FloatArray, *, rising: bool = False) -> float:
        changed = {n: _moved(model, n, move) for n, move in zip(spread.names, moves, strict=True)}
        changed |= {n: _swung(model, n, idle[n], z) for n, z in zip(idle, swings, strict=True)}
        found = solve(model.values | changed, rising=rising)
        return found[1] if found else math.nan

    def effect(moves: FloatArray, swings: FloatArray) -> float:
        both = np.array([efficiency(sign * moves, sign * swings) for sign in (1, -1)])
        return float(np.sqrt(np.mean((np.nan_to_num(both) - sound.efficiency) ** 2)))

    normals = _normals(rows + len(idle))
    draws = np.array(
        [
            efficiency(z[:rows] @ factor, z[rows:], rising=True)
            for z in tracked(normals, "working out the band")
        ]
    )
    if not (known := draws[np.isfinite(draws)]).size:
        return None
    covariance, still, effects = factor.T @ factor, np.zeros(len(idle)), {}
    for k, name in enumerate(spread.names):
        if error := math.sqrt(covariance[k, k]):
            # It must matter by itself, and not be made up for by those that move with it.
            alone = error * (np.arange(len(covariance)) == k)
            effects[name] = min(effect(alone, still), effect(covariance[k] / error, still))
    for name, unit in zip(idle, np.eye(len(idle)), strict=True):
        effects[name] = effect(np.zeros(len(covariance)), unit)
    shares = (Share(name, size, _remedy(model, name)) for name, size in effects.items())
    low, high = np.percentile(known, [2.5, 97.5]).tolist()
    return Band(
        float(np.sqrt(np.mean((known - sound.efficiency) ** 2))),
        min(low, sound.efficiency),
        max(high, sound.efficiency),
        tuple(sorted(shares, key=lambda own: -own.efficiency)),
        1 - known.size / draws.size,
    )


def yield_of(sound: Sound, devices: Sequence[Mapping[str, float]], least: float) -> Yield:
    """Each of the `devices` is the values in which it differs from the model."""
    model = sound.brief.model
    solve, efficiencies, beyond = _Substitute(sound, model), [], []
    for values in tracked(devices, "working out the yield"):
        found = solve(model.values | dict(values), rising=True)
        efficiencies.append(found[1] if found else 0.0)
        beyond.append(found is not None and _is_beyond(sound, found[0]))
    good = (np.array(efficiencies) >= least) & ~np.array(beyond)
    return Yield(float(good.mean()), least, float(np.mean(beyond)), np.array(efficiencies))


def _is_beyond(sound: Sound, steady: SteadyState) -> bool:
    """Each device has its own breakdown voltage."""
    return any(borne(own, steady) > 1 for own in sound.brief.ratings(steady.driven))


def _normals(size: int) -> FloatArray:
    """Opposite pairs, scaled so that their covariance is exactly the identity."""
    half = np.random.default_rng(0).normal(size=(max(_PAIRS, size), size))
    half = np.linalg.qr(half)[0] * math.sqrt(len(half))
    return np.concatenate([half, -half])


def _spec(model: Model, name: str) -> Spec | None:
    return spec_of(model.device, name) or parameter_spec(model.circuit, name)


def _moved(model: Model, name: str, move: float) -> float:
    """A mount's part may pass through zero, since what the data fix is often a sum."""
    value, spec = model.parameters[name].value, _spec(model, name)
    bounds = spec.bounds if spec else None
    if spec is None or bounds is None or (name in PARASITICS and not bounds.leak):
        return float(value + move)
    if value > 0 and (spec.logarithmic or not bounds.typical):
        return bounds.clip(value * math.exp(min(max(move / value, -_WIDEST), _WIDEST)))
    return bounds.clip(value + move)


def _swung(model: Model, name: str, ends: Sequence[float], z: float) -> float:
    value, end = model.parameters[name].value, ends[-1 if z > 0 else 0]
    reach, spec = min(abs(z), _FURTHEST), _spec(model, name)
    swung = value * (end / value) ** reach if value * end > 0 else value + reach * (end - value)
    return spec.bounds.clip(swung) if spec and spec.bounds and z else float(swung)


def _remedy(model: Model, name: str) -> str:
    spec, budget = _spec(model, name), model.parameters[name].budget
    remedy = spec.bounds.remedy if spec and spec.bounds else ""
    source = next(iter(budget), "").replace("_", " ")
    parts = [f"most of its error is from: {source}"] * bool(source)
    return "; ".join(parts + [f"measure {remedy}"] * bool(remedy))
