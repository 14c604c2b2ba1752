"""Draws docs/design.png from the simulated example `varactor`, as docs/design.md designs it."""

from pathlib import Path

import extract
from extract.outputs.plots.style import figure_of, rendered

ROOT = Path(__file__).parent.parent

fitted = extract.fit(ROOT / "data" / "varactor", device="varactor")
tripler = extract.design(fitted, "500MHz", 17, 3, max_reverse="20V", hold={"rest": "open"})
views = [view for view in tripler._views() if view.name != "source"]
(ROOT / "docs" / "design.png").write_bytes(rendered(figure_of(views), dpi=80))
