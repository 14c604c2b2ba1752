"""Any model, made one whose values follow an area and a perimeter."""

from dataclasses import replace

from extract import Model, Parameter
from extract.circuits.derived import Derived
from extract.circuits.device import Device
from extract.circuits.elements import Lumped

AREA, PJ = 20e-12, 18e-6
_GROWS = "(0.7*AREA/20e-12+0.3*PJ/18e-6)"
_FALLS = "(0.5*20e-12/AREA+0.3*sqrt(20e-12/AREA)+0.2)"
_CURRENTS = "IS IS_2 ISR IKF IKR IGEN IMAX IMOD IBV JSW ATUN ISBC PN IKNEE"
_CAPACITANCES = "CJO CJO_E CJSW CK1 CK2 CBC CMAX CP CD"
_RESISTANCES = "RS RS_2 RSH RMOD RTH RDEP RBC KRS RSKIN"
LAWS = dict.fromkeys(f"{_CURRENTS} {_CAPACITANCES}".split(), _GROWS)
LAWS |= dict.fromkeys(_RESISTANCES.split(), _FALLS)


def sized(model, laws=LAWS):
    """At AREA and PJ it equals the given model."""

    def own(value):
        return Derived.of(f"{value}*{laws[value]}") if value in laws else value

    def scaled(element):
        if isinstance(element, Device):
            return replace(element, card={key: own(x) for key, x in element.card.items()})
        return (
            replace(element, value=own(element.value)) if isinstance(element, Lumped) else element
        )

    return Model(
        device=model.device,
        circuit=replace(model.circuit, elements=tuple(map(scaled, model.circuit.elements))),
        parameters={**model.parameters, "AREA": Parameter(AREA), "PJ": Parameter(PJ)},
        coverage={**model.coverage, "area_m2": (AREA, AREA), "perimeter_m": (PJ, PJ)},
    )
