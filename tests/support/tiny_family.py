"""A whole family, as another package would write it: i = G v + K v^3."""

from dataclasses import replace

from extract.circuits.law import Law
from extract.circuits.parameters import REQUIRED, Spec, Unknown
from extract.equations import Equation
from extract.fitting.curve import Curve
from extract.fitting.engine import refine
from extract.fitting.family import Fittable
from extract.fitting.fitted import bare_solution, conclude
from extract.fitting.problem import Problem
from extract.fitting.terms.iv import IVTerm
from extract.fitting.uncertainty import assess


def cubic(v, c):
    return v, c.G * v + c.K * v**3, 0 * v


class CubicLaw(Law):
    PARAMETERS = {  # noqa: RUF012
        "G": Spec("conductance at 0 V", "S", REQUIRED, Unknown(1e-9, 1e3, None)),
        "K": Spec("cubic coefficient", "A/V^3", REQUIRED, Unknown(1e-9, 1e3, None)),
    }

    def __init__(self, card, temperature_k, nominal_k):
        self.equation = Equation(cubic, dict(card))


class Varistor(Fittable):
    name, title, law = "varistor", "a varistor", CubicLaw
    polarity, kinds = "symmetric", ("iv",)

    def fit(self, measurements, choices, cases):
        curves = [Curve.of(m.name, 300.0, m.voltage_v, m.current_a) for m in measurements]
        terms = tuple(IVTerm(curve, two_sided=True) for curve in curves)
        start = replace(bare_solution(Problem(choices, "series", 300.0), {}), terms=terms)
        start = start.freeing({"G": 1e-3, "K": 1e-3})
        return conclude(assess(refine(start)), measurements, [])


VARISTOR = Varistor()
