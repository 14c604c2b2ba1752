"""The part of the I-region that a small reverse bias leaves undepleted.

It is a resistance RU behind a capacitance that reverse bias takes away. So a diode is lossier at
0 V than in deep reverse bias, and a meter at 1 MHz reads more than the off capacitance.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from extract.circuits.netlist import Device
from extract.circuits.parameters import REQUIRED, Spec, Unknown
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "S-parameters or C-V from 0 V into reverse bias"
PARAMETERS = {
    "RU": Spec(
        "resistance of the undepleted layer",
        "ohm",
        REQUIRED,
        Unknown(1.0, 1e8, 5e3, remedy=_REMEDY),
    ),
    "CU": Spec(
        "capacitance before it, at 0 V", "F", REQUIRED, Unknown(1e-17, 1e-6, 5e-12, remedy=_REMEDY)
    ),
    "MU": Spec(
        "grading of that capacitance",
        "",
        2.0,
        Unknown(0.1, 20.0, 2.0, spread=0.7, remedy=_REMEDY),
        convention="By convention.",
    ),
}


def layer(names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
    """A junction that never conducts."""
    own = {key: name for key, name in (("RS", "RU"), ("CJO", "CU"), ("M", "MU")) if name in names}
    return (
        [Device("DU", nodes, "diode", {"IS": 1e-25, "N": 100.0, "VJ": 0.7, **own})] if own else []
    )


def addition(kinds: Collection[str]) -> Addition:
    """Only S-parameters show RU, and they seldom have the biases that show MU."""

    def starts(now: Solution) -> Iterator[Solution]:
        held = now.holding({"RU": 5e3, "MU": PARAMETERS["MU"].default})
        shown = {"CU", *["RU"] * ("sparams" in kinds), *["MU"] * ("cv" in kinds)}
        for ohm, times in ((1e3, 3.0), (1e4, 3.0), (1e4, 0.3)):
            start = {"RU": ohm, "CU": times * max(now.values["CJO"], 1e-13), "MU": 1.0}
            yield held.freeing({name: value for name, value in start.items() if name in shown})
        if "sparams" in kinds:
            # A loss at 0 V that is flat in frequency, and gone in reverse bias.
            yield held.holding({"CU": 1e-9, "MU": 8.0}).freeing({"RU": 5e3})

    return Addition(
        "undepleted layer", "cv" if "cv" in kinds else "sparams", (*PARAMETERS,), starts
    )
