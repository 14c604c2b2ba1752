"""The fit that belongs to each kind of device."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from extract.analyses.cases import Case
from extract.circuits.model import Model
from extract.fitting.diode import Fitted, fit_diode
from extract.fitting.problem import Choices
from extract.measurements import Measurement

# Gives the large-signal sweeps to fit. A bench that is designed around the device needs its model.
Cases = Callable[[Model | None], list[Case]]


def fit_device(
    measurements: Sequence[Measurement], choices: Choices, cases: Cases | None
) -> Fitted:
    fitted = fit_diode(measurements, choices, cases(None) if cases else ())
    unused = [
        f"left out {m.name}: storage times need --device varactor"
        for m in measurements
        if m.kind == "recovery"
    ]
    return replace(fitted, warnings=(*fitted.warnings, *unused))
