"""What is said of any fit besides its misses."""

import math
from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.fitting.branches import branches_of, worst_branch
from extract.fitting.comparison import KIND_NAMES, Comparison
from extract.fitting.diagnostics.decisions import KEPT, Decision
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.limits import LIMITS
from extract.fitting.residuals.iv import IVDataset
from extract.measurements import Measurement
from extract.units import format_value

_AREA_RATIO = 1.02
# A reverse current between so many floors and so many offsets could be the meter's.
_LEAKAGE_SHOWS, _DRIFT_REACH = 5.0, 3.0
# No real curve's residuals are quite white. Under this share of a good fit's error, that is a note.
_SLIGHT = 1 / 3


def systematic_residuals(
    fit: Fit, comparisons: Sequence[Comparison]
) -> tuple[list[str], list[str]]:
    """The warnings, and the notes."""
    factors: dict[str, float] = {}
    for dataset, factor in zip(fit.datasets, fit.error_inflations, strict=True):
        if factor > 1 and dataset.kind in LIMITS:
            factors[dataset.kind] = max(factor, factors.get(dataset.kind, 1.0))
    warnings, notes = list[str](), list[str]()
    for kind, factor in factors.items():
        worst = worst_branch(branches_of(c for c in comparisons if c.kind == kind))
        name = KIND_NAMES[kind]
        widened = f"The standard errors are widened for that (up to {factor:.1f} times)"
        if worst.error > _SLIGHT * LIMITS[kind].good:
            warnings.append(
                f"the {name} residuals are systematic, not noise. {widened} and may still "
                "understate: they describe this model, not the device's physics"
            )
        else:
            notes.append(f"the {name} residuals are small, but not quite random. {widened}")
    return warnings, notes


def doubtful_values(parameters: Mapping[str, Parameter]) -> Iterator[str]:
    """Those with one and the same reason share a line."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, parameter in parameters.items():
        if parameter.status in ("undetermined", "at_bound"):
            state = "at a bound" if parameter.status == "at_bound" else parameter.status
            alike.setdefault((state, parameter.reason), []).append(name)
    for (status, reason), names in alike.items():
        yield f"{', '.join(names)} {'are' if names[1:] else 'is'} {status}. {reason}"


def lopsided_errors(fit: Fit, parameters: Mapping[str, Parameter]) -> Iterator[str]:
    """A value x that is fitted as a logarithm lies within x exp(+/- 2 sigma/x).

    Once 2 sigma exceeds x, that reaches far above x + 2 sigma.
    """
    for name, p in parameters.items():
        if name in fit.free and p.stderr and 0 < p.value < 2 * p.stderr:
            bounds = fit.problem.bounds(name)
            if not (bounds.typical or bounds.leak):
                factor = math.exp(min(2 * p.stderr / p.value, 100))
                low, high = (bounds.clip(x) for x in (p.value / factor, p.value * factor))
                yield (
                    f"{name} is known only roughly: it may lie from {format_value(low, p.unit, 2)} "
                    f"to {format_value(high, p.unit, 2)}, which its +/- does not show"
                    + f". To narrow that, measure {bounds.remedy}"
                    * bool(bounds.remedy)
                )


def offsets(fit: Fit) -> Iterator[str]:
    for dataset in (data for data in fit.datasets if isinstance(data, IVDataset)):
        offset_a = dataset.offset_a(*fit.device(dataset))
        if abs(offset_a) > 3 * dataset.noises[0].floor:
            offset = format_value(offset_a, "A", 3)
            leak_a = -float((dataset.current_a - offset_a).min())
            alike = _LEAKAGE_SHOWS * dataset.floor_a < leak_a < _DRIFT_REACH * abs(offset_a)
            yield f"{dataset.name}: {offset} at 0 V was taken off as an offset" + alike * (
                ". The reverse current is no larger, so it may be a drift of that offset"
            )


def floors(fit: Fit) -> Iterator[str]:
    """Which points of each I-V curve the stated error leaves out."""
    curves = (data for data in fit.datasets if isinstance(data, IVDataset))
    for dataset, curve in zip(curves, fit.comparisons("iv"), strict=True):
        size, count = format_value(dataset.floor_a, "A", 2), curve.floor_points
        if dataset.uneven:
            yield (
                f"{dataset.name}: the meter's floor of about {size} {dataset.uneven.manner}, so a "
                "leakage of that size cannot be seen"
            )
        if count:
            limit = format_value(float(abs(curve.measured[curve._in_floor]).max()), "A", 2)
            yield (
                f"{dataset.name}: {count} of {curve.used.sum()} points, up to {limit}, are too "
                "near the floor of the meter or its cables to count in the stated error"
            )


def different_areas(measurements: Sequence[Measurement]) -> Iterator[Finding]:
    stated = [(m.conditions.area_m2, m.name) for m in measurements if m.conditions.area_m2]
    if stated and max(stated)[0] > _AREA_RATIO * min(stated)[0]:
        ends = [f"{1e12 * area:.6g} um^2 in {name}" for area, name in (min(stated), max(stated))]
        message = (
            f"the headers give different areas, {ends[0]} and {ends[1]}, so these are different "
            "devices. Give their perimeters too with --size, or fit each apart"
        )
        yield Finding("implausible", message, f"{min(stated)[1]}, {max(stated)[1]}")


def material_ties(
    ties: Mapping[str, Mapping[str, float]], parameters: Mapping[str, Parameter]
) -> dict[str, Mapping[str, float]]:
    """Those in which the other outcome would move a value by over its standard error."""
    errors = {name: p.stderr for name, p in parameters.items() if p.stderr}
    return {
        title: moves
        for title, moves in ties.items()
        if any(abs(moves.get(name, 0.0)) > error for name, error in errors.items())
    }


def near_ties(
    ties: Mapping[str, Mapping[str, float]],
    decisions: Sequence[Decision],
    parameters: Mapping[str, Parameter],
) -> Iterator[str]:
    for decision in (decision for decision in decisions if decision.subject in ties):
        moves = ties[decision.subject]
        errors = {name: p.stderr for name, p in parameters.items() if p.stderr and name in moves}
        name = max(errors, key=lambda n: abs(moves[n]) / errors[n])
        other = format_value(parameters[name].value + moves[name], parameters[name].unit, 3)
        instead = "without" if decision.outcome == KEPT else "with"
        yield (
            f"near tie: the model fits about as well {instead} the {decision.subject}, and {name} "
            f"is then {other}. The errors cover both. {decision.option} gives the other model"
        )
