"""What is said of any fit besides its misses."""

from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.fitting.branches import branches_of, worst_branch
from extract.fitting.comparison import KIND_NAMES, Comparison
from extract.fitting.findings import Finding
from extract.fitting.misses import LIMITS
from extract.fitting.solution import Solution
from extract.fitting.terms.iv import IVTerm
from extract.measurements import Measurement
from extract.units import format_value

_AREA_RATIO = 1.02
# No real curve's residuals are quite white. Under this share of a good fit's error, that is a note.
_SLIGHT = 1 / 3


def systematic_residuals(
    solution: Solution, comparisons: Sequence[Comparison]
) -> tuple[list[str], list[str]]:
    """The warnings, and the notes."""
    factors: dict[str, float] = {}
    for term, factor in zip(solution.terms, solution.misfit_factors, strict=True):
        if factor > 1 and term.kind in LIMITS:
            factors[term.kind] = max(factor, factors.get(term.kind, 1.0))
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


def offsets(solution: Solution) -> Iterator[str]:
    for term in (own for own in solution.terms if isinstance(own, IVTerm)):
        offset_a = term.offset_a(solution.circuit, solution.values)
        if abs(offset_a) > 3 * term.noises[0].floor:
            yield f"{term.name}: {format_value(offset_a, 'A', 3)} at 0 V was taken off as an offset"


def different_areas(measurements: Sequence[Measurement]) -> Iterator[Finding]:
    stated = [(m.conditions.area_m2, m.name) for m in measurements if m.conditions.area_m2]
    if stated and max(stated)[0] > _AREA_RATIO * min(stated)[0]:
        ends = [f"{1e12 * area:.6g} um^2 in {name}" for area, name in (min(stated), max(stated))]
        message = (
            f"the headers give different areas, {ends[0]} and {ends[1]}, so these are different "
            "devices. Fit the files of each size apart"
        )
        yield Finding("implausible", message, f"{min(stated)[1]}, {max(stated)[1]}")
