"""A PIN diode's measurements, made ready for fitting."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from extract.errors import InputError, file_error
from extract.families.diode.iv.points import DISTINCT_K
from extract.families.diode.preparation import prepare_data
from extract.fitting.controls import Controls
from extract.fitting.curve import Curve
from extract.fitting.fit_data import FitData, prepare
from extract.measurements import CVCurve, Measurement, SParameters
from extract.units import ROOM_TEMPERATURE_K

# No PIN diode sits at this forward voltage, so a bias beyond it is a reverse one.
_MOST_FORWARD_V = 1.5


def prepare_pin(measurements: Sequence[Measurement], controls: Controls) -> FitData:
    """A PIN diode's capacitance is too flat to tell its anode, so the size of the bias must."""
    iv, cv, rf = ([m for m in measurements if m.kind == kind] for kind in ("iv", "cv", "sparams"))
    if not (iv or cv or rf or any(m.kind == "recovery" for m in measurements)):
        raise file_error(
            measurements[0].name, "a PIN diode's fit needs S-parameters at several bias currents"
        )
    kelvins = [k for m in (*iv, *cv, *rf) if (k := m.conditions.temperature_k)] or [
        ROOM_TEMPERATURE_K
    ]
    if np.ptp(kelvins) > DISTINCT_K:
        raise InputError("the PIN law holds at one temperature; fit each temperature apart")
    data = FitData(controls.stated_mount or "series", kelvins[0])
    if iv:
        data = prepare_data(iv, controls)
    if rf:
        as_stated = replace(controls, reversed_polarity=bool(controls.reversed_polarity))
        prepared = prepare(cast(list[SParameters], rf), data.nominal_k, as_stated)
        data.sweeps, data.mount = prepared.sweeps, prepared.mount
        data.notes += prepared.notes
        data.findings += prepared.findings
    for forced in (False, True) if controls.reversed_polarity is None else ():
        highest = max(
            (g.bias.max() for g in data.sweeps if g.forced_current == forced), default=0.0
        )
        if highest < 0 if forced else highest > _MOST_FORWARD_V:
            data.sweeps = [
                replace(g, bias=0.0 - g.bias, turned=True) if g.forced_current == forced else g
                for g in data.sweeps
            ]
            data.notes.append(
                "S-parameters: "
                + (
                    "the bias currents were taken as forward"
                    if forced
                    else "positive bias voltages were taken as reverse"
                )
            )
    for one in cast(list[CVCurve], cv):
        curve = Curve.of(one.name, data.nominal_k, one.voltage_v, one.capacitance_f)
        turn = (
            curve.voltage_v[-1] > _MOST_FORWARD_V
            if controls.reversed_polarity is None
            else controls.reversed_polarity
        )
        curve = curve.mirrored(1).noting("its bias was taken as reverse") if turn else curve
        curve = curve.excluding(curve.voltage_v > 0, "in forward bias")
        curve = curve.excluding(curve.y <= 0, "not a positive capacitance").as_asked(controls, "cv")
        if not curve.used.any():
            raise curve.unusable("holds no positive capacitance at a reverse bias in the window")
        data.cv.append((curve, one.conditions.frequency_hz))
        data.notes += [f"{curve.name}: {note}" for note in curve.notes]
    return data
