"""Whether one optional part is kept: the model without it against the model with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.fitting.addition import PRICE_PER_PARAMETER, Addition
from extract.fitting.branches import branches_of
from extract.fitting.comparison import Comparison, pooled_error
from extract.fitting.solution import Solution

# While a misfit remains, any parameter is "significant", so it must also cut the error by this.
WORTHWHILE_CUT = 0.2
# The fit weighs noise and logarithms, so a sound part can raise an RMS error by this share.
_ERROR_SLACK = 0.02
WORSE, _BEYOND_CHANCE = "leaves the error worse", "improves the fit more than chance would"
AT_LIMIT, _LEAST_POINTS_PER_PARAMETER = 0.01, 2


@dataclass(frozen=True)
class Trial:
    """What a part improved, or would have: RMS errors of its kind of data, without and with it.

    `poorer` and `richer` are those models. `doubt` is how far it would move the values, where the
    data favour it and it was still refused.
    """

    title: str
    kind: str
    accepted: bool
    error_without: float
    error_with: float
    deviance_gain: float
    reason: str
    poorer: Solution = field(repr=False)
    richer: Solution = field(repr=False)
    doubt: Mapping[str, float] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("poorer", "richer", "doubt")
        }


def is_demanded(solution: Solution, addition: Addition) -> bool:
    return any(map(solution.problem.choices.mentions, addition.names))


def is_sound(addition: Addition, solution: Solution) -> bool:
    return not unphysical(addition, solution)


def is_systematic(solution: Solution) -> bool:
    return max(solution.misfit_factors) > 1


def _is_in_doubt(addition: Addition, gain: float, price: float, richer: Solution) -> bool:
    """Whether a remaining misfit makes the gain no evidence by itself."""
    if not richer.shares_errors:
        return is_systematic(richer)
    # In a real lab something is always a little off, and no part could cut that by much.
    factors = zip(richer.terms, richer.misfit_factors, strict=True)
    misfit = max((factor for term, factor in factors if term.kind == addition.kind), default=1.0)
    return misfit > 1 and gain < max(price, PRICE_PER_PARAMETER) * misfit**6


def least_gain(addition: Addition, poorer: Solution, richer: Solution) -> float:
    return addition.price + PRICE_PER_PARAMETER * (len(richer.free) - len(poorer.free))


def errors_of(solution: Solution, kind: str) -> FloatArray:
    """The RMS errors of all the data of one kind, then of each branch, less the analyser's."""
    comparisons = [own._corrected() for own in solution.comparisons(kind)]
    return np.array([pooled_error(comparisons), *(b.error for b in branches_of(comparisons))])


def _only_trades(addition: Addition, poorer: Solution, richer: Solution) -> bool:
    """Each curve has its own noise, so a fit can gain by giving one up for the others."""
    curves = [own.comparisons(addition.kind) for own in (poorer, richer)]
    if addition.kind not in ("iv", "cv") or len(curves[0]) < 2:
        return False
    before, after = (
        np.array(
            [pooled_error(map(side, own)) for side in (Comparison.forward, Comparison.reverse)]
        )
        for own in curves
    )
    return not np.any(after < (1 - WORTHWHILE_CUT / 2) * before)


def _is_worse(without: FloatArray, with_it: FloatArray, *, systematic: bool) -> bool:
    mends_a_branch = np.any(with_it < (1 - WORTHWHILE_CUT) * without)
    allowed = 1 + _ERROR_SLACK * (mends_a_branch or not systematic)
    worst = np.fmax.reduce(with_it) > (1 + _ERROR_SLACK) * np.fmax.reduce(without)
    return bool(worst or with_it[0] > allowed * without[0])


def unphysical(addition: Addition, solution: Solution) -> str:
    """A value that only a limit of ours holds back is none of the device's; zero is fine."""
    for name in addition.names:
        if name in solution.free and name not in (
            *solution.problem.choices.bounds,
            *addition.unbounded,
        ):
            unknown, value = solution.problem.unknown(name), solution.values[name]
            for limit in (unknown.low, unknown.high):
                if limit and math.isclose(value, limit, rel_tol=AT_LIMIT):
                    return f"{name} runs into its limit of {limit:.3g}"
    return addition.objection(solution)


def _improvement(without: float, with_it: float) -> str:
    cut = 1 - with_it / without if without > 0 else 0.0
    if cut >= 0.995:
        return "lowers the error by over 99 %"
    return f"lowers the error by {100 * cut:.0f} %" if cut > 0.02 else _BEYOND_CHANCE


def judge(addition: Addition, poorer: Solution, richer: Solution) -> Trial:
    points = sum(residual.size for residual in richer.residuals)
    # Bartlett's correction: with few points, chance alone gains more.
    gain = (poorer.deviance - richer.deviance) * max(1 - len(richer.free) / points, 0.0)
    levels = [
        (before - after)
        for old, new in zip(poorer.terms, richer.terms, strict=True)
        for (_, before), (_, after) in zip(old.noise_levels(), new.noise_levels(), strict=True)
    ]
    if richer.shares_errors:
        # Shared errors can swallow most of a misfit, and so hide how much a part mends.
        before, after = (pooled_error(own.comparisons(addition.kind)) for own in (poorer, richer))
        levels.append(math.log(before / after))
    mends = richer.shares_errors and levels[-1] > -math.log(1 - WORTHWHILE_CUT)
    without, with_it = errors_of(poorer, addition.kind), errors_of(richer, addition.kind)
    if mends and with_it[0] > without[0]:
        without, with_it = np.array([before]), np.array([after])
    if is_demanded(richer, addition):
        accepted, reason = True, "asked for"
    elif points < _LEAST_POINTS_PER_PARAMETER * len(richer.free):
        accepted, reason = False, "too few points to tell"
    elif gain < (price := least_gain(addition, poorer, richer)):
        accepted, reason = False, "any improvement could be chance"
    elif _is_in_doubt(addition, gain, price, richer) and max(levels) < -math.log(
        1 - WORTHWHILE_CUT
    ):
        accepted, reason = False, f"cuts the error by under {WORTHWHILE_CUT:.0%}"
    elif addition.costly and is_systematic(richer) and _only_trades(addition, poorer, richer):
        accepted, reason = False, "only trades one curve's error for another's"
    elif _is_worse(without, with_it, systematic=is_systematic(richer)) and not mends:
        accepted, reason = False, WORSE
    else:
        objection = unphysical(addition, richer)
        accepted, reason = not objection, objection or _improvement(without[0], with_it[0])
    moves = {n: richer.values[n] - poorer.values[n] for n in poorer.free if n in richer.values}
    return Trial(
        title=addition.title,
        kind=addition.kind,
        accepted=accepted,
        error_without=float(without[0]),
        error_with=float(with_it[0]),
        deviance_gain=gain,
        reason=reason,
        poorer=poorer,
        richer=richer,
        doubt=moves if reason == WORSE and with_it[0] < without[0] else {},
    )
