"""A measured C-V table in the place of a model's depletion law."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.device import Device
from extract.circuits.elements import Lumped
from extract.circuits.model import Covariance, Model
from extract.circuits.parameters import REQUIRED, SIGNED, Card, Spec, numbered
from extract.equations import Expr, maximum
from extract.errors import InputError, file_error
from extract.families.diode.effects import depletion
from extract.measurements import CVCurve

_MOST_POINTS = 80
_KEY = re.compile(r"T([VC])(0|[1-9]\d{0,3})")
_POINT = {
    "V": Spec("voltage of a C-V table's point", "V", REQUIRED, above=SIGNED, dc=False),
    "C": Spec("capacitance of a C-V table's point", "F", REQUIRED, dc=False),
}


def table_spec(name: str) -> Spec | None:
    return _POINT[match[1]] if (match := _KEY.fullmatch(name)) else None


class TabulatedDepletion:
    """Straight lines through the card's points (TV0, TC0) and on, held level beyond the ends."""

    def __init__(self, card: Card) -> None:
        self.volts, self.farads = np.array(numbered(card, "TV")), np.array(numbered(card, "TC"))
        whole = self.volts.size == self.farads.size > 1 and self.farads.all()
        if not whole or np.diff(self.volts).min() <= 0:
            raise InputError("a C-V table needs two or more points, in order of rising voltage")
        steps = np.diff(self.volts) * (self.farads[1:] + self.farads[:-1]) / 2
        self._coulombs = np.append(0.0, np.cumsum(steps))

    def charge(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C), zero at the first point, and the capacitance (F)."""
        capacitance = np.interp(voltage, self.volts, self.farads)
        below = np.maximum(np.searchsorted(self.volts, voltage) - 1, 0)
        mean = (capacitance + self.farads[below]) / 2
        return self._coulombs[below] + (voltage - self.volts[below]) * mean, capacitance

    def expression(self, v: Expr) -> Expr:
        """The same charge, for simulators, which cannot look a point up."""
        bends = np.diff(np.diff(self.farads) / np.diff(self.volts), prepend=0, append=0) / 2
        knees = zip(bends.tolist(), self.volts.tolist(), strict=True)
        terms: Iterable[Expr] = (bend * maximum(v - at, 0.0) ** 2 for bend, at in knees)
        return sum(terms, v * float(self.farads[0]))


def with_cv_table(model: Model, curve: CVCurve) -> Model:
    """The table is the whole capacitance, so the model's own across the junction goes."""
    from scipy.interpolate import PchipInterpolator

    main = model.circuit.devices[0]
    volts, groups = np.unique(curve.voltage_v, return_inverse=True)
    farads = np.bincount(groups, curve.capacitance_f) / np.bincount(groups)
    if volts.size < 3 or farads.min() <= 0:
        raise file_error(curve.name, "a C-V law needs three or more voltages, all with C above 0")
    notes = [f"the depletion capacitance is the table {curve.name}, held level beyond its ends"]
    if farads[0] > farads[-1]:
        volts, farads = -volts[::-1], farads[::-1]
        notes.append(f"{curve.name}: capacitance falls with its bias, so that is taken as reverse")
    # Straight lines join the points, so they lie closest where the curve changes fastest.
    way = np.cumsum(np.append(0, np.abs(np.diff(np.log(farads))) + np.diff(volts) / np.ptp(volts)))
    knots = np.interp(np.linspace(0, way[-1], _MOST_POINTS), way, volts)
    levels = np.exp(PchipInterpolator(volts, np.log(farads))(knots))
    table = {f"TV{k}": v for k, v in enumerate(knots.tolist())}
    table |= {f"TC{k}": c for k, c in enumerate(levels.tolist())}
    elements, gone = [], ("CJO", "RDEP", *depletion.SHAPES)
    for element in model.circuit.elements:
        if isinstance(element, Device):
            card = {k: v for k, v in element.card.items() if k not in gone and not table_spec(k)}
            element = replace(element, card=card | (table if element is main else {}))
        if not (isinstance(element, Lumped) and element.name == "CP"):
            elements.append(element)
    return replace(
        model,
        circuit=replace(model.circuit, elements=tuple(elements)),
        parameters={
            name: replace(p, stderr=None, status="fixed") if name in depletion.PARAMETERS else p
            for name, p in model.parameters.items()
            if name not in (*gone, "CP")
        },
        covariance=Covariance(),
        coverage={**model.coverage, "capacitance_bias_v": (float(volts[0]), float(volts[-1]))},
        inputs=(*model.inputs, curve.source),
        notes=(*(note for note in model.notes if "no junction capacitance" not in note), *notes),
    )
