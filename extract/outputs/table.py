"""A table of text, which the terminal, the report and notebooks each show in their own way."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple


class Table(NamedTuple):
    titles: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            style = 'style="text-align:left"'
            return f"<tr>{''.join(f'<{tag} {style}>{escape(c)}</{tag}>' for c in cells)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table>{row(self.titles, 'th')}{body}</table>" if self.rows else ""
