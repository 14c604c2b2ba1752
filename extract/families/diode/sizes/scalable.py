"""From a fit of several sizes to one model that takes its size as AREA and PJ."""

from dataclasses import replace

from extract.circuits.derived import Derived
from extract.circuits.device import Device
from extract.circuits.elements import Lumped, Value
from extract.circuits.model import INSTANCE, Parameter
from extract.circuits.netlist import Element
from extract.equations.expression import symbol
from extract.equations.spelling import text
from extract.families.diode.sizes.densities import densities_of
from extract.families.diode.sizes.evidence import scaling_of
from extract.families.diode.sizes.scaling import ETCH, PARAMETERS, scaled
from extract.families.diode.sizes.structures import sizes_of
from extract.fitting.diagnostics.cautions import doubtful_values
from extract.fitting.findings import Gravity
from extract.fitting.result import Fitted

_ONE_PART = "The data show only one of the two parts."
_TWO_PREDICT = (
    "each size is predicted from only two others, which cannot give a constant part or all three "
    "of RS. The model of all three predicts better"
)
_OF_THE_REFERENCE = "The size to which the other values refer; --size picks another."


def with_scaling(fitted: Fitted) -> Fitted:
    """With the scalable model, and with what the sizes say of it."""
    fit, model = fitted._fit, fitted.model
    sizes = sizes_of(fit.problem)
    symbols = {name: symbol(name, varies=False) for name in (*model.parameters, *INSTANCE)}
    laws = scaled(symbols, symbols["AREA"], symbols["PJ"], sizes[0])

    def sized(value: Value) -> Value:
        return Derived.of(text(laws[value])) if isinstance(value, str) and value in laws else value

    def element(own: Element) -> Element:
        if isinstance(own, Device):
            return replace(own, card={key: sized(value) for key, value in own.card.items()})
        return replace(own, value=sized(own.value)) if isinstance(own, Lumped) else own

    scaling, findings = scaling_of(fit, model, densities_of(fit))
    # As grave as the miss that they cause, so that the cause is told first.
    gravest = max([Gravity.MISS, *(f._gravity for f in fitted.findings if f.code == "poor_fit")])
    findings = [replace(f, _gravity=gravest) if f._gravity == Gravity.MISS else f for f in findings]
    parameters, coverage = dict(model.parameters), dict(model.coverage)
    # Unlike other limits, those of a share are sound values.
    ends = {n: p for n, p in parameters.items() if n in PARAMETERS and n != ETCH}
    ends = {n: p for n, p in ends.items() if p.status == "at_bound"}
    stale = [*doubtful_values(ends)]
    parameters |= {name: replace(own, reason=_ONE_PART) for name, own in ends.items()}
    if ETCH in parameters:
        parameters[ETCH] = replace(parameters[ETCH], unit="m")
    for (name, (key, unit)), each in zip(INSTANCE.items(), zip(*sizes, strict=True), strict=True):
        parameters[name] = Parameter(each[0], None, "fixed", unit, _OF_THE_REFERENCE)
        coverage[key] = min(each), max(each)
    model = replace(
        model,
        circuit=replace(model.circuit, elements=tuple(map(element, model.circuit.elements))),
        parameters=parameters,
        coverage=coverage,
        notes=(*model.notes, *(f.message for f in findings if f.code == "untested_scaling")),
    )
    notes = (f"the values are those of the size {sizes[0]}", *fitted.notes)
    notes += (_TWO_PREDICT,) * (len(sizes) == 3)
    warnings = tuple(line for line in fitted.warnings if line not in stale)
    details = {**fitted._details, "sizes": scaling}
    return replace(fitted, model=model, notes=notes, warnings=warnings, _details=details)._adding(
        findings
    )
