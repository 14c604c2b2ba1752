"""Findings on data that the model does not describe."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from extract.fitting.branches import Branch, branches_of, worst_branch
from extract.fitting.comparison import (
    AXES,
    KIND_NAMES,
    Comparison,
    file_name,
    format_error,
    pooled_error,
)
from extract.fitting.controls import Controls
from extract.fitting.findings import Finding, Gravity
from extract.units import format_value

Cause = Callable[[Branch], str]


class Limits(NamedTuple):
    """A good fit's highest RMS error and highest error over a stretch, and where poor begins."""

    good: float
    stretch: float
    poor: float


LIMITS = {
    "iv": Limits(0.03, 0.10, 0.15),
    "cv": Limits(0.025, 0.05, 0.05),
    "sparams": Limits(0.03, 0.08, 0.05),
    "harmonics": Limits(1.0, np.inf, 3.0),
    "detector": Limits(0.06, 0.15, 0.25),
    "recovery": Limits(0.05, 0.15, 0.15),
}
# The RMS error, and a stretch's, in units of the noise, from which the model is to blame.
_OVER_NOISE, _STRETCH_OVER_NOISE = 2.0, 4.0
# The same, in units of the calibration errors that the budget expects.
_OVER_BUDGET = 2.75
_OUTLYING_RATIO, _LEAST_PEERS = 3.0, 3


def misses(
    comparisons: Sequence[Comparison], controls: Controls, cause_of_miss: Cause
) -> Iterator[Finding]:
    """At most one for each side of each kind of data, with its likely cause."""
    groups: dict[tuple[str, str], list[Branch]] = defaultdict(list)
    for branch in branches_of(comparisons):
        if branch.judged.any():
            groups[branch.data.kind, branch.side].append(branch)
    one_way = controls.family.polarity == "one-way" and ("iv", "forward") in groups
    for (_, side), group in groups.items():
        if missed := [branch for branch in group if _is_missed(branch)]:
            yield _poor_fit(
                missed, group, controls, cause_of_miss, aside=one_way and side == "reverse"
            )
            yield from _outlier(missed, group)
        else:
            yield from _too_noisy(worst_branch(group))


def _is_missed(branch: Branch) -> bool:
    limits, noise = LIMITS[branch.data.kind], branch.noise
    allowed, budgeted = max(limits.good, _OVER_NOISE * noise), _OVER_BUDGET * branch.data._budgeted
    return (
        branch.error > max(allowed, budgeted)
        or pooled_error([branch.data._corrected().only(branch.inside)]) > allowed
        or abs(branch.worst_stretch.error)
        > max(limits.stretch, _STRETCH_OVER_NOISE * noise, 2 * budgeted)
    )


def _poor_fit(
    missed: Sequence[Branch],
    group: Sequence[Branch],
    controls: Controls,
    cause_of_miss: Cause,
    *,
    aside: bool,
) -> Finding:
    """A branch `aside` is one on which the main parameters do not rest."""
    worst = worst_branch(missed)
    data, limit = worst.data, LIMITS[worst.data.kind].poor
    gravity = Gravity.MISS if worst.error > limit else Gravity.DOUBT
    if not aside and pooled_error(b.data.only(b.inside) for b in group) > limit:
        gravity = Gravity.FAILURE
    what = f"{worst.side} {KIND_NAMES[data.kind]}".strip()
    message = (
        f"{'poor fit: ' * (gravity > Gravity.DOUBT)}the model misses the {what} data of "
        f"{data.name} by {format_error(data.kind, worst.error)} RMS{_where(worst)}"
    )
    if worst.noise > 1e-5:
        message += f". That is systematic: the noise is {format_error(data.kind, worst.noise)}"
    if len(missed) > 1:
        message += f". It misses {len(missed) - 1} more of the {len(group)} data sets"
    parts = (
        message,
        _cause(worst, group, cause_of_miss),
        "Without --plain, the fit may add a part that follows these data" * controls.plain,
        _way_out(worst),
        _consequence(gravity, aside=aside),
    )
    return Finding("poor_fit", ". ".join(filter(None, parts)), data.name, gravity)


def _where(branch: Branch) -> str:
    kind, stretch = branch.data.kind, branch.worst_stretch
    if kind in ("harmonics", "recovery") or branch.alternates:
        return ""
    unit = AXES[kind].x_unit
    ends = dict.fromkeys(format_value(x, unit, 3) for x in (stretch.low, stretch.high))
    way = "off" if kind == "sparams" else "too high" if stretch.error > 0 else "too low"
    return f", and is {format_error(kind, abs(stretch.error))} {way} at {' to '.join(ends)}"


def _way_out(branch: Branch) -> str:
    data, stretch = branch.data, branch.worst_stretch
    if data.kind in ("harmonics", "recovery") or branch.alternates:
        return "If these data do not matter to you, leave them out with --exclude"
    unit = AXES[data.kind].x_unit
    low, high = (format_value(x, unit, 4).replace(" ", "") for x in (stretch.low, stretch.high))
    option = shlex.quote(f"{file_name(data.name)}@{low}:{high}")
    return f"If that range does not matter to you, give --exclude {option}"


def _cause(worst: Branch, group: Sequence[Branch], cause_of_miss: Cause) -> str:
    kind, others = worst.data.kind, [b.data for b in group if b is not worst]
    if worst.alternates:
        return "Readings at one voltage disagree, as with hysteresis, heating or drift"
    gaps = (worst.data.modelled - worst.data.measured)[worst.judged]
    if kind == "cv" and gaps.size > 3 and np.std(gaps) < 0.1 * abs(np.mean(gaps)):
        return (
            f"The gap is {format_value(abs(np.mean(gaps)), 'F', 2)} at every bias, as when one "
            "instrument was zeroed on the pads or fixture and another was not"
        )
    if kind in ("iv", "cv") and any(other.label != worst.data.label for other in others):
        return "One law may not hold under all these conditions: fit each curve alone to see"
    if kind == "detector":
        return (
            "Check the video load, and the power at the detector. One with a matching network, or "
            "with no 50-ohm resistor at its input, needs --termination and a [bench] that say so"
        )
    usual = "Check the biases, the calibration, and any line or fixture left in the data"
    return cause_of_miss(worst) or usual * (kind == "sparams")


def _consequence(gravity: Gravity, *, aside: bool) -> str:
    if gravity == Gravity.FAILURE:
        return "Do not rely on these parameters"
    return "Do not rely on the model's reverse current" if aside else ""


def _outlier(missed: Sequence[Branch], group: Sequence[Branch]) -> Iterator[Finding]:
    worst = worst_branch(missed)
    kind, others = worst.data.kind, [b.error for b in group if b is not worst]
    if len(others) < _LEAST_PEERS or worst.error < max(1.5 * LIMITS[kind].good, 2 * max(others)):
        return
    # The most forward bias is rather where the model gives out.
    if kind == "sparams" and 0 < (worst.data.bias_v or 0) == max(b.data.bias_v or 0 for b in group):
        return
    if worst.error > _OUTLYING_RATIO * (usual := float(np.median(others))):
        message = (
            f"{worst.data.name} disagrees with the other {len(others)} sweeps, which are fitted to "
            f"about {format_error(kind, usual)}. Check its contact and its stated "
            f"{'bias' if kind == 'sparams' else 'temperature'}, or leave it out with --exclude"
        )
        yield Finding("outlying_sweep", message, worst.data.name)


def _too_noisy(worst: Branch) -> Iterator[Finding]:
    kind, name = worst.data.kind, worst.data.name
    if worst.error > LIMITS[kind].poor:
        message = (
            f"the {KIND_NAMES[kind]} data of {name} scatter by {format_error(kind, worst.error)}, "
            "which could hide a wrong model. Measure with more averaging"
        )
        yield Finding("noisy_data", message, name)
