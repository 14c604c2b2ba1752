"""A whole family, as another package would write it: i = G v + K v^3."""

from dataclasses import replace

from extract.circuits.law import Law
from extract.circuits.parameters import REQUIRED, FitBounds, Spec
from extract.equations import Equation
from extract.fitting.convergence import converge
from extract.fitting.curve import Curve
from extract.fitting.diagnostics.decisions import Outcome
from extract.fitting.family import Fittable
from extract.fitting.problem import Problem
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.result import conclude, empty_fit
from extract.fitting.uncertainty import assess


def cubic(v, c):
    return v, c.G * v + c.K * v**3, 0 * v


class CubicLaw(Law):
    PARAMETERS = {  # noqa: RUF012
        "G": Spec("conductance at 0 V", "S", REQUIRED, FitBounds(1e-9, 1e3, None)),
        "K": Spec("cubic coefficient", "A/V^3", REQUIRED, FitBounds(1e-9, 1e3, None)),
    }

    def __init__(self, card, temperature_k, nominal_k):
        self.equation = Equation(cubic, dict(card))


class Varistor(Fittable):
    name, title, law = "varistor", "a varistor", CubicLaw
    polarity, kinds = "symmetric", ("iv",)

    def fit(self, measurements, controls, cases):
        curves = [Curve.of(m.name, 300.0, m.voltage_v, m.current_a) for m in measurements]
        datasets = tuple(IVDataset(curve, two_sided=True) for curve in curves)
        start = replace(empty_fit(Problem(controls, "series", 300.0), {}), datasets=datasets)
        start = start.vary({"G": 1e-3, "K": 1e-3})
        return conclude(assess(converge(start)), measurements, Outcome())


VARISTOR = Varistor()
