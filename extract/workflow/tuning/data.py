"""The data of a tuned fit beside any values of its model, with the user's masks on them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.circuits.model import Model
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Span
from extract.fitting.curve import EXCLUDED, SPIKE, inside
from extract.fitting.dataset import Dataset
from extract.fitting.result import Fitted
from extract.plot_data import Series
from extract.workflow.comparing import large_signal_datasets
from extract.workflow.inputs import JobInputs
from extract.workflow.job import Job
from extract.workflow.tuning.steering import Steering


class LargeSignal:
    """The large-signal data that a fit did not take as a detector's, with none of them masked."""

    def __init__(self, fitted: Fitted, inputs: JobInputs, job: Job) -> None:
        taken = {c.name for c in fitted.comparisons if c.kind == "detector"}
        others = replace(inputs, large=[m for m in inputs.large if m.name not in taken])
        self._datasets: list[Dataset] = [
            *large_signal_datasets(fitted.model, others, fitted._fit.controls, job)
        ]

    def comparisons(self, model: Model) -> list[Comparison]:
        return [c for own in self._datasets for c in own.compare(model.circuit, model.values)]


def masked(data: Comparison, steering: Steering) -> Comparison:
    """As the next fit would take it. A point that comes back is judged if it has an error."""
    out = inside(data.x, *steering.masks.get(data.name, ())) | (data.name in steering.left_out)
    back = ~out & np.isin(data.reasons, [EXCLUDED, *[SPIKE] * (data.name in steering.kept)])
    if not (out.any() or back.any()):
        return data
    reasons = np.where(out, EXCLUDED, np.where(back, "", data.reasons)).astype(object)
    has_error = np.isfinite(data.error.reshape(data.x.size, -1)).all(axis=1)
    return replace(data, reasons=reasons, judged=(data.judged | back & has_error) & ~out)


def ranges_in(
    box: tuple[Span, Span], series: Sequence[Series], comparisons: Sequence[Comparison]
) -> dict[str, Span]:
    """For each file with points of these series in the box, the range of what it sweeps there."""
    by_name, found = {c.name: c for c in comparisons if c.kind != "recovery"}, dict[str, Span]()
    for own in series:
        x, y = np.asarray(own.x, float), np.asarray(own.y, float)
        caught = (x >= box[0][0]) & (x <= box[0][1]) & (y >= box[1][0]) & (y <= box[1][1])
        for point in np.flatnonzero(caught).tolist():
            if (source := own.source(point)) and (data := by_name.get(source[0])):
                for swept in _swept(data, source[1], float(x[point])):
                    low, high = found.get(data.name, (swept, swept))
                    found[data.name] = min(low, swept), max(high, swept)
    return found


def _swept(data: Comparison, row: int, x: float) -> Iterator[float]:
    """A point's place in its sweep: by its row or, if it has none, as it is plotted."""
    rows = data._origin.rows if data._origin else [-1]
    places = np.arange(data.x.size) if rows is None else np.asarray(rows)
    yield from data.x[places == row].tolist() if row >= 0 else [x] * (x in data.x)
