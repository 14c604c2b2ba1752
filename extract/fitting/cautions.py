"""Warnings and notes on a fit that leave its quality as it is."""

from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.fitting.branches import branches_of, worst_branch
from extract.fitting.comparison import KIND_NAMES, Comparison
from extract.fitting.engine import Solution
from extract.families.diode.iv.points import iv_terms
from extract.fitting.selection import Trial
from extract.fitting.uncertainty import Linearisation
from extract.fitting.misses import LIMITS
from extract.units import format_value

# A part that was left out matters when it could move a parameter by this fraction.
_MATERIAL_SHIFT = 0.05
_SHAPE = ("IS", "N", "RS", "CJO", "VJ", "M")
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


def bare_devices(solution: Solution) -> Iterator[str]:
    for term in iv_terms(solution):
        if not term.through_pads:
            yield (
                f"{term.name} agrees with the S-parameters only if it was measured without the "
                "pads; that was assumed"
            )


def doubtful_values(parameters: Mapping[str, Parameter]) -> Iterator[str]:
    """Those with one and the same reason share a line."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, parameter in parameters.items():
        if parameter.status in ("undetermined", "at_bound"):
            state = "at a bound" if parameter.status == "at_bound" else parameter.status
            alike.setdefault((state, parameter.reason), []).append(name)
    for (status, reason), names in alike.items():
        yield f"{', '.join(names)} {'are' if names[1:] else 'is'} {status}. {reason}"


def hidden_trade_offs(
    trials: Sequence[Trial], parameters: Mapping[str, Parameter]
) -> Iterator[str]:
    """The errors hold for the chosen circuit; say where a parasitic left out would upset them."""
    for trial in trials:
        added = [name for name in trial.richer.free if name not in parameters]
        if trial.accepted or added not in (["CP"], ["RPAD"]):
            continue
        errors = Linearisation(trial.richer, trial.richer.free).errors(("VJ", "M"))
        moves = []
        for name in _SHAPE:
            own = parameters[name]
            if own.stderr is None or name not in errors:
                continue
            other = trial.richer.values[name]
            reach = abs(other - own.value) + errors[name]
            if reach > max(3 * own.stderr, _MATERIAL_SHIFT * abs(own.value)):
                spread = (
                    format_value(errors[name], own.unit, 2) if errors[name] < other else "all of it"
                )
                moves.append(f"{name} {format_value(other, own.unit, 3)} give or take {spread}")
        if moves:
            yield (
                f"the data neither need nor rule out a {trial.title} ({added[0]}), which trades "
                f"off with the junction: with it, {', '.join(moves)}. If you know it, give --fix "
                f"{added[0]}=VALUE"
            )


def offsets(solution: Solution) -> Iterator[str]:
    for term in iv_terms(solution):
        offset_a = term.offset_a(solution.circuit, solution.values)
        if abs(offset_a) > 3 * term.noises[0].floor:
            yield f"{term.name}: {format_value(offset_a, 'A', 3)} at 0 V was taken off as an offset"
