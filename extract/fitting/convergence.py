"""The values and the noise of greatest likelihood, for a model whose parts are given."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from extract.errors import ConvergenceError
from extract.fitting.fit import Fit
from extract.fitting.objective import Objective
from extract.solver.least_squares import SHARE_OF_GAP, least_squares

# In deviance: 0.01 is a move of a tenth of a standard error.
TOLERANCE = 0.01
_STEPS_A_ROUND, _MOST_ROUNDS, _ROUNDS_FOR_A_FLAW = 20, 30, 3
_SCOUTING_STEPS, _SCOUTING_TOLERANCE = 20, 0.3
# A later start must be better by this deviance, so that rounding never picks between equals.
_CLEARLY_BETTER = 1.0


def minimise(
    fit: Fit,
    names: Collection[str] | None = None,
    steps: int = _STEPS_A_ROUND,
    tolerance: float = TOLERANCE,
    goal: float = math.inf,
) -> Fit:
    """The least-squares values of the free parameters, or of those among `names`, at the present
    noise. `tolerance` and `goal` are as in `converge`.
    """
    felt = {name for dataset in fit.datasets for name in fit.depends_on(dataset)}
    varied = [name for name in fit.free if name in felt and (names is None or name in names)]
    if not varied:
        return replace(fit, converged=True)
    objective = Objective(fit, varied, merged=True)
    with np.errstate(all="ignore"):
        if goal < math.inf:
            weighted = zip(fit.datasets, fit.residuals, strict=True)
            squares = sum(dataset.weight * float(r @ r) for dataset, r in weighted)
            goal += squares + float(fit.prior_residuals @ fit.prior_residuals) - fit.deviance
        start, limits = np.zeros(len(varied)), {"tolerance": tolerance, "goal": goal}
        found = least_squares(objective, start, objective.bounds, most_steps=steps, **limits)
    values = objective.values(found.x)
    values |= {name: fit.problem.bounds(name).clip(values[name]) for name in varied}
    return replace(fit, values=values, converged=found.converged)


def converge(
    fit: Fit,
    names: Collection[str] | None = None,
    goal: float = math.inf,
    tolerance: float = TOLERANCE,
    flaw: Callable[[Fit], str] = lambda _: "",
) -> Fit:
    """Alternate between the values and the noise, until a round moves the deviance by under
    `tolerance`.

    `goal` is the deviance that the fit must reach to be of use. Far above it, a round that closes
    under a fiftieth of the gap counts as the last. A fit that still has a `flaw` after a few
    rounds is given up.
    """
    deviances, gain = [fit.deviance], math.inf
    for round_number in range(_MOST_ROUNDS):
        # While the noise still moves, the values need not follow it closely.
        closely = max(tolerance, 0.03 * gain) if round_number else max(tolerance, 0.09)
        fit = minimise(fit, names, tolerance=closely, goal=goal).estimate_noise()
        # The noise has steps, so it can also come to alternate between two states.
        gain = min(abs(fit.deviance - earlier) for earlier in deviances[-3:])
        if max(gain, closely / 10) < max(tolerance, SHARE_OF_GAP * (fit.deviance - goal)):
            return replace(fit, converged=True)
        if round_number >= _ROUNDS_FOR_A_FLAW and flaw(fit):
            break
        deviances.append(fit.deviance)
    return replace(fit, converged=False)


def best_of(
    starts: Iterable[Fit],
    names: Collection[str] | None = None,
    goal: float = math.inf,
    penalty: Callable[[Fit], float] = lambda _: 0.0,
    flaw: Callable[[Fit], str] = lambda _: "",
) -> Fit:
    """Scout a few steps from each start, and converge from the one that leads furthest.

    Fits with different parts are ranked by their deviance plus their `penalty`, and `goal` is then
    for that sum. One with a `flaw` ranks after all without.
    """
    usable = [start for start in starts if is_solvable(start)]
    best, least = usable[0] if len(usable) == 1 else None, (True, math.inf)
    for start in usable if best is None else ():
        to_beat = math.inf if least[0] else least[1] - penalty(start)
        scouted = minimise(start, names, _SCOUTING_STEPS, _SCOUTING_TOLERANCE, to_beat)
        if is_solvable(scouted):
            flawed, score = bool(flaw(scouted)), scouted.deviance + penalty(scouted)
            if (flawed, score + _CLEARLY_BETTER) < least:
                best, least = scouted, (flawed, score)
    if best is None:
        raise ConvergenceError("the fit found no start from which the circuit can be solved")
    return converge(best, names, goal - penalty(best), flaw=flaw)


def is_solvable(fit: Fit) -> bool:
    try:
        with np.errstate(all="ignore"):
            return math.isfinite(fit.deviance)
    except (ConvergenceError, OverflowError, ZeroDivisionError):
        return False
