"""Findings on a fit that may match its data, but that no real diode would give."""

from collections.abc import Iterator, Mapping

from extract.circuits.model import Parameter
from extract.errors import listing
from extract.families.diode.iv.points import iv_terms
from extract.families.diode.preparation import FitData
from extract.families.diode.verdict.causes import punch_through_v
from extract.families.diode.verdict.conduction import (
    current_unit,
    ideality_cause,
    light,
    measured_value,
    voltage_unit,
)
from extract.families.diode.verdict.resistance import pin_diode
from extract.fitting.branches import branches_of
from extract.fitting.comparison import pooled_error
from extract.fitting.findings import Finding, Gravity
from extract.fitting.misses import LIMITS
from extract.fitting.solution import Solution
from extract.fitting.terms.sparameters import SParameterTerm
from extract.units import format_value

_MOST_FARADS, _MOST_GRADING = 1e-5, 0.9
# A potential and a reverse bias (V) beyond which both are likelier millivolts.
_MILLIVOLT_POTENTIAL, _MILLIVOLT_BIAS = 80.0, 200.0


def implausible(
    solution: Solution, parameters: Mapping[str, Parameter], data: FitData
) -> Iterator[Finding]:
    """For a junction. One cause is named for each symptom."""
    curves, sweeps, meter = (_names(solution, kind) for kind in ("iv", "sparams", "cv"))
    if pin := pin_diode(solution, parameters):
        gravity = Gravity.FAILURE if iv_terms(solution) or _fails(solution) else Gravity.DOUBT
        yield Finding("wrong_device", pin, sweeps, gravity)
    if unit := voltage_unit(solution, parameters["N"]):
        yield Finding("implausible", unit, curves, Gravity.FAILURE)
        return
    causes = (
        (
            curves or sweeps or meter or _names(solution, "detector"),
            "" if pin else ideality_cause(solution, parameters["N"], data),
        ),
        (curves, current_unit(solution, parameters, data)),
        (meter or sweeps, "" if pin else _odd_charge(solution, parameters)),
    )
    yield from (Finding("implausible", cause, source) for source, cause in causes if cause)
    yield from light(solution)


def _fails(solution: Solution) -> bool:
    return pooled_error(solution.comparisons("sparams")) > LIMITS["sparams"].poor


def _names(solution: Solution, kind: str) -> str:
    names = [
        name
        for term in solution.terms
        if term.kind == kind
        for name in (term.sweeps.names if isinstance(term, SParameterTerm) else [term.name])
    ]
    return listing(list(dict.fromkeys(names))) if names else ""


def _odd_charge(solution: Solution, parameters: Mapping[str, Parameter]) -> str:
    farads, potential, grading = (measured_value(parameters[name]) for name in ("CJO", "VJ", "M"))
    if farads > _MOST_FARADS:
        column = "capacitance=pF" if _names(solution, "cv") else ""
        return f"CJO = {format_value(farads, 'F', 3)} is no diode's, so a unit is wrong. " + (
            f"Give --unit {column} or whichever is right" if column else "Check the frequency's"
        )
    curves = branches_of(solution.comparisons("cv"))
    if potential > _MILLIVOLT_POTENTIAL and curves and -curves[0].data.x.min() > _MILLIVOLT_BIAS:
        return (
            f"VJ = {potential:.3g} V is no junction's. If the voltages are millivolts, give --unit "
            "voltage=mV"
        )
    shape = f"VJ = {parameters['VJ'].value:.3g} V and M = {parameters['M'].value:.3g}"
    bent = [branch for branch in curves if branch.error > 3 * branch.noise > 0]
    shaped = solution.values.keys() & {"VPT", "CK1"}
    if grading > _MOST_GRADING and not shaped and any(map(punch_through_v, bent)):
        return f"{shape} are not the junction's own: they bend to a capacitance that levels off"
    return ""
