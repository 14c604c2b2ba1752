"""A dataset with no diode in it, for cases whose least squares are known exactly.

Its shapes are orthonormal cosines, and its noise is orthogonal to them. So a shape of size s that a
model lacks adds s^2 to the sum of squares, and the noise adds one for each point.
"""

from copy import copy

import numpy as np

from extract.circuits.parameters import FitBounds
from extract.fitting.candidate import Candidate
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Controls
from extract.fitting.convergence import converge
from extract.fitting.dataset import Dataset, Section
from extract.fitting.fit import Fit
from extract.fitting.problem import Problem
from extract.fitting.selection import Selection

NAMES = ("A", "B", "C", "D")
LIMIT = 1e4


def shape(k, points=400):
    """The first ten are slow enough to count as a misfit."""
    return np.sqrt(2 / points) * np.cos(np.pi * k * (np.arange(points) + 0.5) / points)


def noise(points=400):
    """White, from the shapes over 10."""
    signs = np.random.default_rng(0).choice([-1, 1], points)
    total = sum(signs[k] * shape(k, points) for k in range(11, points - 1))
    return total * np.sqrt(points / (total @ total))


def size_for(gain, points=400):
    """Of the shape whose fit gains this deviance over noise alone."""
    return np.sqrt(points * np.expm1(gain / points))


class Regression(Dataset):
    """`law` gives the model from the values A to D, each 0 if absent. An error of 1 is `unit`."""

    kind = "cv"

    def __init__(self, y, law, name="y", unit=0.01, shared=False):
        self.y, self.law, self.name, self.unit, self.sigma = y, law, name, unit, 1.0
        self.sources = lambda size: [("scatter", size), *[("analyser", 0)] * shared]

    def errors(self, values):
        return self.law(*(values.get(name, 0.0) for name in NAMES)) - self.y

    def residual(self, circuit, values):
        return self.errors(values) / self.sigma

    def depends_on(self, circuit):
        return NAMES

    def estimate_noise(self, circuit, values):
        dataset = copy(self)
        dataset.sigma = np.sqrt(np.mean(self.errors(values) ** 2))
        return dataset

    def sections(self, residual):
        deviance = residual @ residual + 2 * residual.size * np.log(self.sigma)
        return [Section(residual.size, float(deviance), [residual])]

    def compare(self, circuit, values):
        errors, every = self.unit * self.errors(values), np.ones(self.y.size, dtype=bool)
        points = {"x": np.arange(self.y.size), "measured": self.y, "modelled": self.y + errors}
        marks = {"reasons": np.full(self.y.size, "", dtype=object), "judged": every}
        return [Comparison(kind="cv", name=self.name, label="", error=errors, **points, **marks)]


def part(name, start=1.0, **options):
    return Candidate(name, "cv", (name,), lambda fit: [fit.vary({name: start})], **options)


def select(datasets, candidates, start=None):
    """The titles of the parts that are kept, and the selection."""
    bounds = dict.fromkeys(NAMES, FitBounds(-LIMIT, LIMIT, 0.0, 1.0))
    fit = Fit(Problem(Controls(), "series", 300.0, scaled=bounds), tuple(datasets), {"IS": 1e-14})
    selection = Selection(candidates)
    fit = selection.select(converge(fit.vary(start or {}).estimate_noise()), "cv")
    return "".join(c.title for c in candidates if c.is_in(fit)), selection
