"""A measured C-V table in the place of a model's depletion law."""

from dataclasses import replace

import numpy as np

from extract.circuits.model import Covariance, Model
from extract.circuits.netlist import Device, Lumped
from extract.errors import file_error
from extract.measurements import CVCurve

_MOST_POINTS = 80
_DEPLETION = ("CJO", "VJ", "M", "FC")


def with_cv_table(model: Model, curve: CVCurve) -> Model:
    """The table is the whole capacitance, so the model's own across the junction goes."""
    from scipy.interpolate import PchipInterpolator

    main = model.circuit.devices[0]
    if model.device not in ("diode", "varactor"):
        raise file_error(
            curve.name, f"a C-V table serves a diode or varactor, not this {model.device} model"
        )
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
    elements = []
    for element in model.circuit.elements:
        if isinstance(element, Device):
            card = {
                k: v for k, v in element.card.items() if k != "CJO" and k[:2] not in ("TV", "TC")
            }
            element = replace(element, card=card | (table if element is main else {}))
        if not (isinstance(element, Lumped) and element.name == "CP"):
            elements.append(element)
    return replace(
        model,
        circuit=replace(model.circuit, elements=tuple(elements)),
        parameters={
            name: replace(p, stderr=None, status="fixed") if name in _DEPLETION else p
            for name, p in model.parameters.items()
            if name not in ("CJO", "CP")
        },
        covariance=Covariance(),
        coverage={**model.coverage, "capacitance_bias_v": (float(volts[0]), float(volts[-1]))},
        inputs=(*model.inputs, curve.source),
        notes=(*(note for note in model.notes if "no junction capacitance" not in note), *notes),
    )
