"""How results and measurements show themselves, in a notebook or on a Matplotlib Axes."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Table(NamedTuple):
    titles: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            style = 'style="text-align:left"'
            return f"<tr>{''.join(f'<{tag} {style}>{escape(c)}</{tag}>' for c in cells)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table>{row(self.titles, 'th')}{body}</table>" if self.rows else ""


class View(NamedTuple):
    """One plot, which `draw` puts on an Axes. `name` is what users ask for it by."""

    name: str
    title: str
    caption: str
    draw: Callable[["Axes"], object]


class Presenter(Protocol):
    def plot(self, shown: "Shown", name: str | None, ax: "Axes | None") -> "Axes": ...
    def views(self, shown: object) -> list[View]: ...
    def tables(self, shown: object) -> list[Table]: ...
    def to_html(self, shown: "Shown") -> str: ...


class Shown:
    """A result that lies above `outputs` gives its own `_views` and `_tables`.

    Those below it cannot import the drawing, so the package hands them a presenter on import.
    """

    _presenter: ClassVar[Callable[[], Presenter]]

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the first of `plot_names`, or the one named, on `ax` or on a new pyplot figure."""
        return Shown._presenter().plot(self, name, ax)

    def plot_names(self) -> list[str]:
        return [view.name for view in self._views()]

    def _repr_html_(self) -> str:
        return Shown._presenter().to_html(self)

    def _views(self) -> Iterable[View]:
        return Shown._presenter().views(self)

    def _tables(self) -> Iterable[Table]:
        return Shown._presenter().tables(self)
