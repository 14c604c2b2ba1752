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
from extract.families.diode.sizes.scaling import scaled
from extract.families.diode.sizes.structures import sizes_of
from extract.fitting.result import Fitted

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
    parameters, coverage = dict(model.parameters), dict(model.coverage)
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
    details = {**fitted._details, "sizes": scaling}
    return replace(fitted, model=model, notes=notes, _details=details)._adding(findings)
