"""residuals.csv: every point of a fit's data, beside the model."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.fitting.comparison import AXES, Comparison
from extract.outputs.csv_files import Cell, to_csv

_TITLES = (
    *("source", "kind", "conditions", "x", "x_unit", "quantity", "unit"),
    *(
        "measured",
        "measured_im",
        "model",
        "model_im",
        "error",
        "used",
        "judged",
        "reason",
        "origin",
    ),
)


def residuals_csv(comparisons: Sequence[Comparison], *, simulated: bool) -> str:
    """A row for each point, and for each S-parameter at a point. `error` is as in `Comparison`."""
    origin = "simulated" * simulated
    return to_csv(_TITLES, ([*row, origin] for data in comparisons for row in _rows(data)))


def _rows(data: Comparison) -> Iterator[list[Cell]]:
    axes, entries = AXES[data.kind], data.entries()
    for k, x in enumerate(data.x.tolist()):
        state = [int(data.reasons[k] == ""), int(data.judged[k]), data.reasons[k]]
        for quantity, measured, modelled, error in entries:
            parts = [
                part
                for z in (measured[k], modelled[k])
                for part in (z.real, z.imag if np.iscomplexobj(z) else None)
            ]
            name, line = data._lines[k] if data._lines else (data.name, quantity)
            place = [name, data.kind, data.label, x, axes.x_unit, line, axes.unit]
            yield [*place, *parts, error[k], *state]
