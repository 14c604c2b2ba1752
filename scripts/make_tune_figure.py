"""docs/figures/tune.png: the tuner on the simulated tripler, with one value set by hand.

Run from the repository's root, with Chromium installed: python -m scripts.make_tune_figure
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

import extract
from tests.support.browser import chromium, served, type_into

ROOT = Path(__file__).resolve().parent.parent
COLOURS = 128


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "out")
        extract.fit(ROOT / "data/gan-tripler/shunt", device="pair").save(folder)
        with served(folder) as (_, address), chromium() as page:
            page.set_viewport_size({"width": 1366, "height": 712})
            page.goto(address)
            type_into(page, "value of CJO", "1 pF")
            page.get_by_text("set by hand").wait_for()
            page.wait_for_timeout(2000)
            image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    small = image.quantize(COLOURS, Image.Quantize.FASTOCTREE)
    small.save(ROOT / "docs/figures/tune.png", optimize=True)


if __name__ == "__main__":
    main()
