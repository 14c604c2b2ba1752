"""A fit as a least-squares problem: scaled variables, residuals and their Jacobian."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from extract import progress
from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.errors import ExtractError
from extract.fitting.axis import Axis
from extract.fitting.dataset import Residuals
from extract.fitting.fit import Fit, prior_residuals

# In the scaled variable. Central differences take a step a hundred times as long.
_STEP = 1e-7
# A value stays this far inside its bounds, since at exactly zero a law loses the whole term.
_MARGIN = 1e-10


class Objective:
    """The weighted residuals of a fit, as a function of the scaled variables of `names`.

    With `merged`, datasets of one type are evaluated together, in whatever order is quickest.
    """

    def __init__(self, fit: Fit, names: Iterable[str], *, merged: bool = False) -> None:
        self._fit = fit
        self.axes = {name: Axis(fit.problem.bounds(name), fit.values[name]) for name in names}
        self._datasets: Sequence[Residuals] = fit.datasets
        if merged:
            types = dict.fromkeys(type(dataset) for dataset in fit.datasets)
            groups = [[dataset for dataset in fit.datasets if type(dataset) is t] for t in types]
            self._datasets = [data for group in groups for data in group[0].for_search(group)]
        self._circuits = [fit.device(dataset)[0] for dataset in self._datasets]
        self._sizes: list[int] = []

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        low, high = np.array([(axis.low, axis.high) for axis in self.axes.values()]).T
        return np.minimum(low + _MARGIN, 0.0), np.maximum(high - _MARGIN, 0.0)

    def values(self, x: FloatArray) -> dict[str, float]:
        """All the fit's values, in SI units."""
        moved = zip(self.axes.items(), x.tolist(), strict=True)
        return {**self._fit.values, **{name: axis.value(at) for (name, axis), at in moved}}

    def residual(self, x: FloatArray) -> FloatArray | None:
        try:
            values = self.values(x)
            parts = self._residuals(values)
        except (ExtractError, OverflowError, ZeroDivisionError):
            return None
        stacked = self._stacked(parts, prior_residuals(self._fit.problem, values))
        return stacked if math.isfinite(stacked @ stacked) else None

    def jacobian(self, x: FloatArray) -> FloatArray:
        progress.step(f"{x.size} unknowns")
        return self._stacked([block.T for block in self.jacobians(x)], self.prior_slopes().T).T

    def prior_slopes(self) -> FloatArray:
        """The Jacobian of `Fit.prior_residuals`, taken at the origin."""
        fit = self._fit
        priors = {name: prior for name, prior in fit.problem.priors.items() if name in fit.values}
        slopes = np.zeros((len(priors), len(self.axes)))
        for column, (name, axis) in enumerate(self.axes.items()):
            if name in priors:
                slopes[[*priors].index(name), column] = axis.slope() / priors[name].sigma
        return slopes

    def jacobians(self, x: FloatArray, *, central: bool = False) -> list[FloatArray]:
        """Each dataset's unweighted Jacobian: exact where it can be, and else by differences."""
        values, blocks = self.values(x), []
        scales = {name: axis.slope(values[name]) for name, axis in self.axes.items()}
        for place, dataset in enumerate(self._datasets):
            block = _exact_slopes(dataset, self._circuits[place], values, scales)
            if block is None:
                block = self._differences(place, x, values, range(len(scales)), central)
            elif not math.isfinite(block.sum()):
                lacking = np.flatnonzero(~np.isfinite(block.sum(axis=1))).tolist()
                block[lacking] = self._differences(place, x, values, lacking, central)
            blocks.append(block.T)
        return blocks

    def _differences(
        self, place: int, x: FloatArray, values: Values, columns: Sequence[int], central: bool
    ) -> FloatArray:
        """About the dataset's solved operating points, for the variables at these places."""
        dataset, axes, moves = self._datasets[place], [*self.axes.items()], []
        names = self._fit.depends_on(dataset)
        if not self._sizes:
            self._residuals(values)
        for row, column in enumerate(columns):
            name, axis = axes[column]
            step = _STEP * max(abs(at := float(x[column])), 1.0)
            both = central and axis.low < at - 100 * step and at + 100 * step < axis.high
            steps = (
                (100 * step, -100 * step) if both else (step if at + step < axis.high else -step,)
            )
            if name in names:
                moves += [(row, name, axis.value(at + h), 1 / (h * len(steps))) for h in steps]
        of_specimen = dataset.specimen.values
        varied = [of_specimen({**values, name: value}) for _, name, value, _ in moves]
        block = np.zeros((len(columns), self._sizes[place]))
        if moves:
            changes = dataset.changes(self._circuits[place], of_specimen(values), varied)
            for (row, _, _, share), change in zip(moves, changes, strict=True):
                block[row] += share * change
        block[~np.isfinite(block)] = 0.0
        return block

    def _residuals(self, values: Values) -> list[FloatArray]:
        parts = [
            dataset.residual(circuit, dataset.specimen.values(values))
            for dataset, circuit in zip(self._datasets, self._circuits, strict=True)
        ]
        self._sizes = [part.size for part in parts]
        return parts

    def _stacked(self, parts: Sequence[FloatArray], priors: FloatArray) -> FloatArray:
        """Along the last axis."""
        weighted = [
            part if dataset.weight == 1 else math.sqrt(dataset.weight) * part
            for dataset, part in zip(self._datasets, parts, strict=True)
        ]
        if len(weighted) == 1 and not priors.size:
            return weighted[0]
        return np.concatenate([*weighted, priors], axis=-1)


def _exact_slopes(
    dataset: Residuals, circuit: Circuit, values: Values, scales: Values
) -> FloatArray | None:
    """Through a specimen's own values by the chain rule. Those are plain, so differences serve."""
    if (derive := dataset.specimen.derive) is None:
        return dataset.slopes(circuit, values, scales)
    own = derive(values)
    by = {**scales, **dict.fromkeys(own, 1.0)}
    if (slopes := dataset.slopes(circuit, {**values, **own}, by)) is None:
        return None
    rows = dict(zip(by, slopes, strict=True))
    chained = np.array([np.zeros_like(rows[n]) if n in own else rows[n] for n in scales])
    for row, (name, scale) in zip(chained, scales.items(), strict=True):
        if own and (name in dataset.specimen.shared or name in own):
            for key, moved in derive({**values, name: values[name] + _STEP * scale}).items():
                if moved != own[key]:
                    row += rows[key] * ((moved - own[key]) / _STEP)
    return chained
