"""What self-heating means for a fit that has no RF data to show it."""

from dataclasses import replace

from extract.circuits.model import Parameter
from extract.families.diode.effects.heating import REMEDY, likely_size
from extract.families.diode.iv.points import iv_terms
from extract.fitting.fitted import Fitted
from extract.fitting.uncertainty import Assessment
from extract.units import format_value

_MATERIAL = 0.02
# How fast a forward voltage falls on warming.
_VOLTS_PER_KELVIN = 1.5e-3
_DC_VALUE = "A DC value: it includes the leads, and is lowered by self-heating (RTH)."


def with_heating_in_doubt(assessment: Assessment) -> Assessment:
    """Other effects bend a DC curve as heating does, so all that RTH does to RS is in doubt."""
    solution, own = assessment.solution, assessment.parameters.get("RTH")
    if any(term.kind == "sparams" for term in solution.terms):
        return assessment
    if "RTH" not in solution.values and (size := likely_size(solution)):
        volts = max(0.0, *(float(term.voltage_v[-1]) for term in iv_terms(solution)))
        ohm = min(size * volts * _VOLTS_PER_KELVIN, solution.values["RS"])
        return assessment.widened("heating", {"RS": ohm})
    if own is None or own.status != "fitted":
        return assessment
    spread = assessment.spread
    column = spread.only(["RTH"]).stacked[:, 0]
    moves = own.value / 2 * (column @ spread.stacked) / (column @ column)
    assessment = assessment.widened("heating", dict(zip(spread.names, moves, strict=True)))
    reason = (
        "The curves bend as this value would bend them, but DC data cannot tell heating from a "
        f"resistance that falls with current. To determine it, measure {REMEDY}."
    )
    doubted = Parameter(own.value, None, "undetermined", own.unit, reason)
    return replace(assessment, parameters={**assessment.parameters, "RTH": doubted})


def as_dc_value(fitted: Fitted) -> Fitted:
    """Where heating may have moved RS, that says so, and RTH is listed as undetermined."""
    parameters = dict(fitted.model.parameters)
    own = parameters.get("RS")
    if own is None or any(term.kind == "sparams" for term in fitted._solution.terms):
        return fitted
    ohm = own.budget.get("heating", 0.0)
    if ohm <= _MATERIAL * own.value:
        return fitted
    notes = fitted.notes
    if "RTH" in parameters:
        parameters["RS"] = replace(own, reason="It rests on the self-heating (RTH) in this fit.")
    else:
        reason = f"DC data do not show it; none is assumed. To determine it, measure {REMEDY}."
        parameters["RS"] = replace(own, reason=_DC_VALUE)
        parameters["RTH"] = Parameter(0.0, None, "undetermined", "K/W", reason)
        notes += (
            "RS is a DC value, since these data do not determine the self-heating, RTH. At RF it "
            f"may be about {format_value(ohm, 'ohm', 2)} higher, which its error includes",
        )
    return replace(fitted, model=replace(fitted.model, parameters=parameters), notes=notes)
