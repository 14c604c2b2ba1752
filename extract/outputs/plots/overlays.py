"""Several models over the same data."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from extract.arrays import BoolArray
from extract.fitting.comparison import AXES, KIND_NAMES, Comparison
from extract.outputs.model_comparison import ModelComparison
from extract.outputs.plots import style
from extract.shown import View

_KEY = "Circles are data. Each model has a colour, for its lines and for its errors below."
_MOST_SWEEPS, _MOST_MARKERS = 4, 60
_DASHES = ("-", "--", "-.", ":")
_ERRORS = {"sparams": "|ΔS|", "harmonics": "error (dB)"}


def overlay_views(result: ModelComparison) -> Iterator[View]:
    for kind, title in KIND_NAMES.items():
        if not (data := _of_kind(result.models[0].comparisons, kind)):
            continue
        draw = partial(_draw, result, kind)
        lowest, highest = min(c.x.min() for c in data), max(c.x.max() for c in data)
        if kind == "sparams":
            yield View("smith", "S11 on the Smith chart", _KEY, partial(_smith, result))
            name = f"S{data[0].measured.shape[-1]}1"
            yield View(name.lower(), name, _KEY, partial(draw, 0))
        elif kind == "iv" and highest > 0 and lowest < -2.5 * highest:
            yield View("iv", "Forward I-V", _KEY, partial(draw, 1))
            yield View("reverse", "Reverse I-V", _KEY, partial(draw, -1))
        else:
            yield View(kind, title[0].upper() + title[1:], _KEY, partial(draw, 0))


def _of_kind(comparisons: Sequence[Comparison], kind: str) -> list[Comparison]:
    """Of many S-parameter sweeps, a few that span the biases."""
    data = [c for c in comparisons if c.kind == kind]
    if kind != "sparams" or len(data) <= _MOST_SWEEPS:
        return data
    return [data[k] for k in np.linspace(0, len(data) - 1, _MOST_SWEEPS).round().astype(int)]


def _looks(result: ModelComparison, axes: Axes) -> list[dict[str, Any]]:
    """Each model's lines, which this enters in the legend."""
    looks = []
    for k, colour in enumerate(style.colours(len(result.models))):
        looks.append({"color": colour, "linestyle": _DASHES[k % len(_DASHES)], "linewidth": 1.3})
        axes.plot([], [], label=f" {result.models[k].name[-40:]}", **looks[-1])
    return looks


def _lines(data: Comparison, side: int) -> Iterator[BoolArray]:
    """The points of each line to draw: one for a curve, and one for each harmonic."""
    names = np.array([line for _, line in data._lines] or [""] * data.x.size)
    for name in dict.fromkeys(names):
        yield (names == name) & data.used & (side * data.x >= 0)


def _heights(data: Comparison, values: NDArray[Any]) -> NDArray[Any]:
    if data.kind == "sparams":
        return np.asarray(20 * np.log10(np.maximum(np.abs(values[:, -1, 0]), 1e-9)))
    return np.where(values == 0, np.nan, np.abs(values)) if data.kind == "iv" else values


def _draw(result: ModelComparison, kind: str, side: int, main: Axes) -> None:
    strip, axes, seen = style.residual_strip(main), AXES[kind], []
    for model, look in zip(result.models, _looks(result, main), strict=True):
        for data in _of_kind(model.comparisons, kind):
            error = data.error if kind == "harmonics" else 100 * data.error
            if kind == "sparams":
                error = np.abs(data.modelled - data.measured)[:, -1, 0]
            for line in _lines(data, side):
                main.plot(data.x[line], _heights(data, data.modelled)[line], **look)
                judged = line & data.judged
                strip.plot(data.x[judged], error[judged], color=look["color"], **style.RESIDUAL)
                if model is result.models[0] and line.any():
                    x, y = data.x[line], _heights(data, data.measured)[line]
                    every = slice(None, None, -(-x.size // _MOST_MARKERS))
                    main.plot(x[every], y[every], color="#444444", **style.MEASURED)
                    name = data._lines[int(line.argmax())][1] if data._lines else ""
                    main.annotate(name, (x[-1], y[-1]), (4, -3), textcoords="offset points", size=7)
                    seen += y[np.isfinite(y) & ((x != 0) | (kind != "iv"))].tolist()
    # The data set the scale, since a model may be far off it.
    if kind in ("iv", "detector", "recovery") and (seen := [y for y in seen if y > 0]):
        main.set(yscale="log", ylim=(min(seen) / 20, max(seen) * 20))
    elif kind == "harmonics" and seen:
        main.set_ylim(min(seen) - 15, max(seen) + 10)
    if kind in _ERRORS:
        main.set_ylabel("magnitude (dB)" if kind == "sparams" else "output (dBm)")
    else:
        main.set_ylabel("|current|" if kind == "iv" else axes.quantity)
        style.engineering(main.yaxis, axes.unit)
    unit = f" ({axes.x_unit})" * (axes.x_unit in ("V", "dBm"))
    strip.set(xlabel=axes.swept + unit, ylabel=_ERRORS.get(kind, "error (%)"))
    style.engineering(strip.xaxis, "Hz" * (kind == "sparams"))
    style.finish(main, simulated=result.simulated)


def _smith(result: ModelComparison, axes: Axes) -> None:
    sweeps = _of_kind(result.models[0].comparisons, "sparams")
    style.smith_chart(axes, max(1.0, *(float(np.abs(c.measured[:, 0, 0]).max()) for c in sweeps)))
    for data in sweeps:
        s11 = data.measured[:: -(-2 * data.x.size // _MOST_MARKERS), 0, 0]
        axes.plot(s11.real, s11.imag, color="#444444", **style.MEASURED)
    for model, look in zip(result.models, _looks(result, axes), strict=True):
        for data in _of_kind(model.comparisons, "sparams"):
            axes.plot(data.modelled[:, 0, 0].real, data.modelled[:, 0, 0].imag, **look)
    style.finish(axes, simulated=result.simulated)
