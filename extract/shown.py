"""How results and measurements show themselves, in a notebook or on a Matplotlib Axes."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shown:
    """The drawing lives in `outputs`, far above most heirs, so it is looked up when wanted."""

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the first of `plot_names`, or the one named, on `ax` or on a new pyplot figure."""
        axes: Axes = import_module("extract.outputs.plots.figures").plot(self, name, ax)
        return axes

    def plot_names(self) -> list[str]:
        return [view.name for view in import_module("extract.outputs.plots.figures").views(self)]

    def _repr_html_(self) -> str:
        return str(import_module("extract.outputs.notebook").to_html(self))
