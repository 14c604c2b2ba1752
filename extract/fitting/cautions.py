"""What a user must be told before trusting a fitted diode."""

import math
from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.fitting.comparison import Comparison, pooled_error
from extract.fitting.engine import Solution
from extract.fitting.iv.additions import iv_terms
from extract.fitting.selection import Trial
from extract.fitting.uncertainty import Linearisation
from extract.units import format_temperature, format_value

KIND_NAMES = {
    "iv": "I-V",
    "cv": "C-V",
    "sparams": "S-parameter",
    "harmonics": "large-signal",
    "recovery": "storage-time",
}
# RMS errors beyond which a model no longer describes its data.
POOR_FIT = {"iv": 0.15, "cv": 0.05, "sparams": 0.05, "harmonics": 3.0, "recovery": 0.15}
# A part that was left out matters when it could move a parameter by this fraction.
_MATERIAL_SHIFT = 0.05
_ODD_IDEALITY = 15.0
_SHAPE = ("IS", "N", "RS", "CJO", "VJ", "M")


def format_error(kind: str, error: float) -> str:
    """An RMS error for people: a percentage, or a plain difference for S-parameters."""
    if math.isnan(error):
        return "within the noise"
    if kind == "harmonics":
        return f"{error:.2g} dB"
    return f"{error:.2g}" if kind == "sparams" else f"{100 * error:.3g} %"


def judged_error(comparisons: Sequence[Comparison], kind: str, device: str) -> float:
    """The RMS error of one kind of data; a single diode's I-V counts in forward bias only."""
    one_way = kind == "iv" and device in ("diode", "varactor")
    return pooled_error(c.forward() if one_way else c for c in comparisons if c.kind == kind)


def poor_fits(comparisons: Sequence[Comparison], device: str) -> Iterator[str]:
    for kind, limit in POOR_FIT.items():
        error = judged_error(comparisons, kind, device)
        if error > limit:
            yield (
                f"poor fit: the model misses the {KIND_NAMES[kind]} data by "
                f"{format_error(kind, error)} RMS. They may not be of one diode, or not of one "
                "that SPICE's laws describe; do not rely on these parameters"
            )


def systematic_residuals(solution: Solution) -> Iterator[str]:
    factors: dict[str, float] = {}
    for term, factor in zip(solution.terms, solution.misfit_factors, strict=True):
        factors[term.kind] = max(factor, factors.get(term.kind, 1.0))
    for kind, factor in factors.items():
        if factor > 1:
            yield (
                f"the {KIND_NAMES.get(kind, kind)} residuals are systematic, not noise. The "
                f"standard errors are widened for that (up to {factor:.1f} times) and may still "
                "understate: they describe this model, not the device's physics"
            )


def odd_values(
    solution: Solution, parameters: Mapping[str, Parameter], *, temperature_stated: bool
) -> Iterator[str]:
    ideality = parameters["N"]
    if ideality.status != "fixed" and ideality.value + 2 * (ideality.stderr or 0.0) < 0.9:
        kelvin = solution.problem.nominal_k
        yield (
            f"N = {ideality.value:.3g} is under 1, so the device was probably colder than the "
            f"{format_temperature(kelvin)} {'stated' if temperature_stated else 'assumed'}: "
            f"N = 1 would mean {ideality.value * kelvin:.0f} K. Give --temperature"
        )
    if ideality.status != "fixed" and ideality.value > _ODD_IDEALITY:
        yield (
            f"N = {ideality.value:.3g} is far above any one junction's: the sweep may be of a "
            "stack of diodes, or of reverse breakdown"
        )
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
            yield f"{term.name}: a zero offset of {format_value(offset_a, 'A', 3)} was taken off"
