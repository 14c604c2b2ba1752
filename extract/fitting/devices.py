"""The fit that belongs to each kind of device."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from extract.analyses.cases import Case
from extract.circuits.model import Model
from extract.families.avalanche.fit import fit_avalanche
from extract.families.diode.fit import fit_diode
from extract.fitting.fitted import Fitted
from extract.families.polynomial.fit import fit_polynomial
from extract.fitting.problem import Choices
from extract.families.varactor.fit import fit_varactor
from extract.measurements import Measurement

# Gives the large-signal sweeps to fit. A bench that is designed around the device needs its model.
Cases = Callable[[Model | None], list[Case]]


def fit_device(
    measurements: Sequence[Measurement], choices: Choices, cases: Cases | None
) -> Fitted:
    if choices.device == "avalanche":
        return fit_avalanche(measurements, choices, cases)
    sweeps = cases(None) if cases else []
    if choices.device == "varactor":
        return fit_varactor(measurements, choices, sweeps)
    fit = fit_polynomial if choices.device == "polynomial" else fit_diode
    fitted = fit(measurements, choices, sweeps)
    unused = [
        f"left out {m.name}: storage times need --device varactor"
        for m in measurements
        if m.kind == "recovery"
    ]
    return replace(fitted, warnings=(*fitted.warnings, *unused))
