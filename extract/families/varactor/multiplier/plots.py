"""The plots of a multiplier."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from extract.families.varactor.multiplier.optimum import Multiplier
from extract.outputs.plots import style
from extract.shown import View


def multiplier_views(result: Multiplier) -> Iterator[View]:
    for across in ("frequency", "drive"):
        caption = "With the most efficient load at each point, and a constant Rs."
        yield View(across, f"Against {across}", caption, partial(_multiplier, result, across))


def _multiplier(result: Multiplier, across: str, axes: Axes) -> None:
    design, twin = result.design, axes.twinx()
    own = result.against_drive if across == "drive" else result.against_frequency
    x = own["drive"] if across == "drive" else own["w"] * (design.cutoff_hz if design else 1.0)
    unit_w = design.unit_w if design else 1.0
    axes.plot(x, 100 * own["efficiency"], ".-", color=style.PALETTE[0])
    twin.plot(x, unit_w * own["power"], ".--", color=style.PALETTE[1])
    axes.set_ylabel("efficiency (%)", color=style.PALETTE[0])
    twin.set_ylabel(
        f"output power{'' if design else ' over (VB - φ)²/Rs'}, dashed", color=style.PALETTE[1]
    )
    axes.set_xlabel(
        "drive" if across == "drive" else f"input frequency{'' if design else ' over cutoff'}"
    )
    if across == "frequency":
        axes.set_xscale("log")
    if design:
        style.engineering(twin.yaxis, "W")
    if design and across == "frequency":
        style.engineering(axes.xaxis, "Hz")
    style.finish(axes, simulated=True)
