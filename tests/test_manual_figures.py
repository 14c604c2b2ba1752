"""The pictures that the manual shows are the ones that scripts/make_figures.py draws."""

import io
import re
from xml.etree import ElementTree

import pytest
from PIL import Image

from scripts import make_figures

ROOT = make_figures.ROOT
FOLDER = ROOT / "docs/figures"
PICTURE = re.compile(r'!\[[^\]]*\]\(([^) ]+)|<img [^>]*?src="([^"]+)"')
# Their pictures have scripts of their own.
OTHERS = ("tune", "design", "statistics")


def is_ours(path):
    return not (path.name.startswith(OTHERS) or path.parent.name.startswith(OTHERS))


def shown():
    return {
        (page.parent / (markdown or html)).resolve()
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
        for markdown, html in PICTURE.findall(page.read_text())
    }


def names_in(svg):
    """The parameters and ports of a schematic. The values' last digits vary between machines."""
    texts = ElementTree.fromstring(svg).itertext()
    return sorted(text.split()[0] for text in texts if text.strip()[:1].isalpha())


@pytest.fixture(scope="module")
def made():
    return make_figures.figures()


def test_each_picture_exists_and_each_figure_is_shown():
    assert not [path for path in shown() if not path.is_file()]
    assert set(filter(is_ours, FOLDER.iterdir())) == set(filter(is_ours, shown()))


def test_the_script_draws_the_figures_that_are_kept(made):
    assert {FOLDER / name for name in made} == set(filter(is_ours, shown()))
    for name, content in made.items():
        kept = (FOLDER / name).read_bytes()
        assert len(kept) < 50_000, name
        if name.endswith(".svg"):
            assert "RS" in names_in(content), name
            assert names_in(content) == names_in(kept), name
        else:
            assert Image.open(io.BytesIO(content)).size == Image.open(io.BytesIO(kept)).size, name
