"""The RF resistance against the bias current."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from extract.families.pin.law import resistance_ohm
from extract.fitting.modes import rf_resistance
from extract.fitting.result import Fitted
from extract.outputs.plots import style
from extract.shown import View


def resistance_views(fitted: Fitted) -> Iterator[View]:
    model = fitted.model
    sweeps = (c for c in fitted.comparisons if c.kind == "sparams" and c.used.any())
    forward = [c for c in sweeps if (c.bias_v or 0.0) > 0]
    if len(forward) < 2:
        return

    def draw(axes: Axes) -> None:
        amps, colour = model.current([c.bias_v or 0.0 for c in forward]), style.PALETTE[0]
        measured = [rf_resistance(c.measured[c.used], model.circuit.mount) for c in forward]
        span = np.geomspace(amps.min() / 2, 2 * amps.max(), 100)
        axes.loglog(amps, measured, color=colour, **style.MEASURED | {"markersize": 6})
        axes.loglog(
            span,
            model.values["RS"] + resistance_ohm(span, model.values),
            color=colour,
            **style.MODELLED,
        )
        axes.set(xlabel="bias current", ylabel="RF resistance")
        style.engineering(axes.xaxis, "A")
        style.engineering(axes.yaxis, "ohm")
        style.finish(axes, simulated=model.simulated)

    caption = (
        "Circles are Re Z over the lowest quarter of the band. The line is RS and the I-region."
    )
    yield View("resistance", "RF resistance", caption, draw)
