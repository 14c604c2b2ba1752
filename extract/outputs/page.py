"""One self-contained HTML page. Everything that came from a user is escaped."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from datetime import date

from jinja2 import Environment, PackageLoader, StrictUndefined

from extract.outputs.plots.style import report_image
from extract.shown import Table, View
from extract.version import __version__


def render_page(
    *,
    title: str,
    provenance: str,
    verdict: str,
    leading: Sequence[tuple[str, Table]],
    plots_heading: str,
    views: Iterable[View],
    about: Sequence[tuple[str, str]] = (),
    outcome: str = "",
    findings: Sequence[str] = (),
    warnings: Sequence[str] = (),
    schematic: bytes = b"",
    trailing: Sequence[tuple[str, Table]] = (),
    notes: Sequence[str] = (),
    spice: str = "",
) -> str:
    """`leading` and `trailing` are the tables before and after the plots, with their headings."""
    environment = Environment(
        loader=PackageLoader("extract.outputs"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template("report.html").render(
        title=title,
        provenance=provenance,
        verdict=verdict,
        outcome=outcome,
        leading=leading,
        findings=findings,
        warnings=warnings,
        schematic=b64encode(schematic).decode(),
        plots_heading=plots_heading,
        plots=[(view, b64encode(report_image(view)).decode()) for view in views],
        trailing=trailing,
        notes=notes,
        spice=spice,
        about=[*about, ("Made", f"{date.today().isoformat()}, by diode-extract {__version__}")],
    )
