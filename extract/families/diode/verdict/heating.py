"""What self-heating means for a fit that has no RF data to show it."""

from dataclasses import replace

from extract.circuits.model import Parameter
from extract.families.diode.candidates.heating import likely_size
from extract.families.diode.effects.heating import REMEDY
from extract.families.diode.iv.points import iv_datasets
from extract.fitting.result import Fitted
from extract.fitting.uncertainty import Assessment
from extract.units import format_value

_MATERIAL = 0.02
# How fast a forward voltage falls on warming.
_VOLTS_PER_KELVIN = 1.5e-3
_DC_VALUE = "A DC value: it includes the leads, and is lowered by self-heating (RTH)."


def with_heating_in_doubt(assessment: Assessment) -> Assessment:
    """Other effects bend a DC curve as heating does, so all that RTH does to RS is in doubt."""
    fit, thermal = assessment.fit, assessment.parameters.get("RTH")
    if any(dataset.kind == "sparams" for dataset in fit.datasets):
        return assessment
    if "RTH" not in fit.values and (size := likely_size(fit)):
        volts = max(0.0, *(float(dataset.voltage_v[-1]) for dataset in iv_datasets(fit)))
        ohm = min(size * volts * _VOLTS_PER_KELVIN, fit.values["RS"])
        return assessment.widened("heating", {"RS": ohm})
    if thermal is None or thermal.status != "fitted":
        return assessment
    spread = assessment.spread
    column = spread.only(["RTH"]).stacked[:, 0]
    moves = thermal.value / 2 * (column @ spread.stacked) / (column @ column)
    assessment = assessment.widened("heating", dict(zip(spread.names, moves, strict=True)))
    reason = (
        "The curves bend as this value would bend them, but DC data cannot tell heating from a "
        f"resistance that falls with current. To determine it, measure {REMEDY}."
    )
    doubted = Parameter(thermal.value, None, "undetermined", thermal.unit, reason)
    return replace(assessment, parameters={**assessment.parameters, "RTH": doubted})


def as_dc_value(fitted: Fitted) -> Fitted:
    """Where heating may have moved RS, that says so, and RTH is listed as undetermined."""
    parameters = dict(fitted.model.parameters)
    series = parameters.get("RS")
    if series is None or any(dataset.kind == "sparams" for dataset in fitted._fit.datasets):
        return fitted
    ohm = series.budget.get("heating", 0.0)
    if ohm <= _MATERIAL * series.value:
        return fitted
    notes = fitted.notes
    if "RTH" in parameters:
        parameters["RS"] = replace(series, reason="It rests on the self-heating (RTH) in this fit.")
    else:
        reason = f"DC data do not show it; none is assumed. To determine it, measure {REMEDY}."
        parameters["RS"] = replace(series, reason=_DC_VALUE)
        parameters["RTH"] = Parameter(0.0, None, "undetermined", "K/W", reason)
        notes += (
            "RS is a DC value, since these data do not determine the self-heating, RTH. At RF it "
            f"may be about {format_value(ohm, 'ohm', 2)} higher, which its error includes",
        )
    return replace(fitted, model=replace(fitted.model, parameters=parameters), notes=notes)
