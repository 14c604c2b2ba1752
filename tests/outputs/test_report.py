"""The report in a real browser."""

import json
import re
import shutil
import subprocess
from html import unescape

import pytest

import extract
from tests.support.models import DATA

NAME = "<img src=x onerror=document.title=1>$x^$.csv"
PROBE = """<script>addEventListener("load", () => { document.body.dataset.seen = JSON.stringify({
  title: document.title, text: document.body.innerText,
  widths: [...document.images].map(image => image.naturalWidth),
  overflow: document.documentElement.scrollWidth - innerWidth }) })</script></body>"""


@pytest.mark.plots
def test_the_report_on_a_laptop_and_in_print(tmp_path):
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    shutil.copy(DATA / "troubled-iv/iv.csv", tmp_path / NAME)
    report = extract.fit([tmp_path / NAME, DATA / "varactor/cv.csv"]).save(tmp_path / "out")[-1]
    assert not re.search(r"""(src|href)=["'](?!data:)""", report.read_text()), (
        "it is self-contained"
    )
    (probed := tmp_path / "probed.html").write_text(report.read_text().replace("</body>", PROBE))

    def chromium(*words):
        flags = (
            "--headless --no-sandbox --disable-gpu --disable-background-networking --no-first-run"
        )
        command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=100).stdout

    page = chromium("--window-size=1280,800", "--dump-dom", probed.as_uri())
    seen = json.loads(unescape(re.search(r'data-seen="([^"]*)"', page)[1]))
    assert NAME in seen["text"]
    assert seen["title"].endswith("Model of a diode")
    assert len(seen["widths"]) == 3 and all(seen["widths"]), "the schematic and two plots"
    assert seen["overflow"] <= 0
    chromium(f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri())
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 4
