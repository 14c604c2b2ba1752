"""The page's pieces of HTML. Every text that goes into one is escaped here."""

from collections.abc import Iterable
from html import escape
from typing import Any

from bokeh.models import CustomJS, Div

from extract.shown import Table

# Dark enough for text on white, and never the only sign of anything.
ALERT, QUIET = "#a33a00", "#555555"
QUALITIES = {"good": "#00674b", "doubtful": "#8a5a00", "poor": ALERT}
_TABLE = (
    "table{border-collapse:collapse} th,td{text-align:left;padding:2px 14px 2px 0;"
    "border-bottom:1px solid #ddd} li{margin-bottom:4px} :host{overflow-wrap:anywhere}"
)
# Any change of a Div itself would make Bokeh measure and paint every plot of the page again.
_REWRITE = """
block.setv({text: cb_obj.tags[0]}, {silent: true, sync: false})
const element = Bokeh.index.find_one(block)?.markup_el
if (element) element.innerHTML = block.text
"""


def block(html: str = "", **options: Any) -> Div:
    options = {
        "sizing_mode": None if "width" in options else "stretch_width",
        "margin": (2, 5),
    } | options
    return Div(text=html, disable_math=True, stylesheets=[_TABLE], **options)


class Live:
    """A block whose HTML changes often."""

    def __init__(self, **options: Any) -> None:
        self._carrier = CustomJS(code="")
        self.layout = block(tags=[self._carrier], **options)
        self._carrier.js_on_change("tags", CustomJS(code=_REWRITE, args={"block": self.layout}))

    def show(self, html: str) -> None:
        if self.layout.document is None or not self._carrier.tags:
            self.layout.text = html
        self._carrier.tags = [html]


def text(plain: str, colour: str = "inherit", *, bold: bool = False, hint: str = "") -> str:
    style = f"color:{colour};font-weight:{'bold' if bold else 'normal'}"
    return f'<span style="{style}" title="{escape(hint)}">{escape(plain)}</span>' * bool(plain)


def alert(plain: str) -> str:
    return f'<span role="alert">{text(f"⚠ {plain}", ALERT)}</span>' * bool(plain)


def items(lines: Iterable[str]) -> str:
    listed = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul style="margin:0;padding-left:18px">{listed}</ul>'


def table(shown: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return (
        f"<table>{row(shown.titles, 'th')}{''.join(row(own, 'td') for own in shown.rows)}</table>"
    )
