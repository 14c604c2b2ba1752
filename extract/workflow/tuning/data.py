"""The data of a tuned fit beside any values of its model, with the user's masks on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.model import Model
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Span
from extract.fitting.curve import EXCLUDED, SPIKE, inside
from extract.fitting.result import Fitted
from extract.plot_data import Series
from extract.workflow.comparing import large_signal_datasets
from extract.workflow.inputs import JobInputs
from extract.workflow.job import Job
from extract.workflow.large_signal import cases_for
from extract.workflow.tuning.steering import Steering

_DRIVEN = ("harmonics", "detector")


class Sweeps:
    """What the files of a fit sweep. `inputs` are read with no masks, so that all can come back."""

    def __init__(self, fitted: Fitted, inputs: JobInputs, job: Job) -> None:
        model, taken = (
            fitted.model,
            {file_of(c) for c in fitted.comparisons if c.kind == "detector"},
        )
        others = replace(inputs, large=[m for m in inputs.large if m.name not in taken])
        self._datasets = [*large_signal_datasets(model, others, fitted._fit.controls, job)]
        # Plots show the drive at the device, and a mask names the generator's, as the file does.
        referred = inputs.references.refer(inputs.large) if inputs.thrus else None
        self._drives = {m.name: dict[float, float]() for m in inputs.large}
        for one in (m for m in inputs.large if getattr(m, "input_dbm", None) is not None):
            for case in cases_for(model, [one], job.bench, referred):
                self._drives[one.name] |= {
                    own.input_dbm: round(own.input_dbm + (own.loss_db or 0.0), 9)
                    for own in case.readings
                }

    def large_signal(self, model: Model) -> list[Comparison]:
        """Of the data that the fit did not take as a detector's."""
        return [c for own in self._datasets for c in own.compare(model.circuit, model.values)]

    def swept(self, data: Comparison) -> FloatArray:
        """Each point's place as a mask names it, or NaN if no mask can."""
        if data.kind in _DRIVEN:
            drives = self._drives.get(file_of(data), {})
            return np.array([drives.get(x, np.nan) for x in data.x.tolist()])
        return np.full(data.x.size, np.nan) if data.kind == "recovery" else data.x

    def every_point(self, data: Comparison) -> list[float]:
        """Of its file, since a fit of a detector drops the points that are masked."""
        drives = self._drives.get(file_of(data))
        return data.x.tolist() if drives is None else [*drives.values()]

    def masked(self, data: Comparison, steering: Steering) -> Comparison:
        """As the next fit would take it. A point that comes back is judged if it has an error."""
        name = file_of(data)
        out = np.full(data.x.size, name in steering.left_out)
        out |= name in steering.masks and inside(self.swept(data), *steering.masks[name])
        back = ~out & np.isin(data.reasons, [EXCLUDED, *[SPIKE] * (name in steering.kept)])
        if not (out.any() or back.any()):
            return data
        reasons = np.where(out, EXCLUDED, np.where(back, "", data.reasons)).astype(object)
        has_error = np.isfinite(data.error.reshape(data.x.size, -1)).all(axis=1)
        return replace(data, reasons=reasons, judged=(data.judged | back & has_error) & ~out)

    def ranges_in(
        self, box: tuple[Span, Span], series: Sequence[Series], comparisons: Sequence[Comparison]
    ) -> dict[str, Span]:
        """For each file with points of these series in the box, the range that it sweeps there."""
        found: dict[str, Span] = {}
        for own in series:
            x, y = np.asarray(own.x, float), np.asarray(own.y, float)
            caught = (x >= box[0][0]) & (x <= box[0][1]) & (y >= box[1][0]) & (y <= box[1][1])
            for point in np.flatnonzero(caught).tolist():
                name, row = own.source(point) or ("", -1)
                for data in (c for c in comparisons if file_of(c) == name):
                    swept = self.swept(data)[_rows(data) == row if row >= 0 else data.x == x[point]]
                    if ends := [*swept[np.isfinite(swept)].tolist(), *found.get(name, ())]:
                        found[name] = min(ends), max(ends)
        return found


def file_of(data: Comparison) -> str:
    """Its measurement's name. A detector's file has a comparison for each frequency."""
    return data._origin.file if data._origin and isinstance(data._origin.file, str) else data.name


def _rows(data: Comparison) -> FloatArray:
    rows = data._origin.rows if data._origin else np.full(data.x.size, -1)
    return np.asarray(np.arange(data.x.size) if rows is None else rows, float)
