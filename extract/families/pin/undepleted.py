"""The part of the I-region that a small reverse bias leaves undepleted.

It is a resistance RU behind a capacitance that reverse bias takes away. So a diode is lossier at
0 V than in deep reverse bias, and a meter at 1 MHz reads more than the off capacitance.
"""

from collections.abc import Collection

from extract.circuits.device import Device
from extract.circuits.parameters import REQUIRED, FitBounds, Spec

_REMEDY = "S-parameters or C-V from 0 V into reverse bias"
PARAMETERS = {
    "RU": Spec(
        "resistance of the undepleted layer",
        "ohm",
        REQUIRED,
        FitBounds(1.0, 1e8, 5e3, remedy=_REMEDY),
    ),
    "CU": Spec(
        "capacitance before it, at 0 V",
        "F",
        REQUIRED,
        FitBounds(1e-17, 1e-6, 5e-12, remedy=_REMEDY),
    ),
    "MU": Spec(
        "grading of that capacitance",
        "",
        2.0,
        FitBounds(0.1, 20.0, 2.0, spread=0.7, remedy=_REMEDY),
        convention="By convention.",
    ),
}


def layer(names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
    """A junction that never conducts."""
    card = {key: name for key, name in (("RS", "RU"), ("CJO", "CU"), ("M", "MU")) if name in names}
    return (
        [Device("DU", nodes, "diode", {"IS": 1e-25, "N": 100.0, "VJ": 0.7, **card})] if card else []
    )
