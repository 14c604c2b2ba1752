"""The manual's commands and the notebooks run, and a wheel works away from the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.models import DATA

ROOT = DATA.parent
BLOCK = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)
COMMAND = re.compile(r".*<<END\n(?:.*\n)*?END|.+")
PAGES = [
    page
    for page in sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *DATA.glob("*/README.md")])
    if any(
        kind == "python" or "diode-extract " in text
        for kind, text in BLOCK.findall(page.read_text())
    )
]


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.plots] * (page.parent.parent == DATA))
        for page in PAGES
    ],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_commands_in_the_manual(page, cli, tmp_path, monkeypatch):
    if page.parent.parent == DATA:
        shutil.copytree(page.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(text, names)
            continue
        for line in COMMAND.findall(text.replace("\\\n", " ")):
            if line.startswith("diode-extract "):
                outcome = cli(*shlex.split(line, comments=True)[1:])
                assert outcome.status == ("# exit status 1" in line), (line, outcome.err)
            else:
                subprocess.run(line, shell=True, check=True)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<img" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert not [output.text for output in outputs if "Traceback" in output.get("text", "")]
    assert all(output.output_type != "error" for output in outputs)


def test_a_wheel_in_a_folder_with_spaces_and_accents(tmp_path):
    def python(*words, **options):
        done = subprocess.run(
            [sys.executable, *map(str, words)], capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    site, folder = tmp_path / "site", tmp_path / "mesures d'été"
    folder.mkdir()
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        ROOT,
    )
    away = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import extract; print(extract.__file__)", **away)
    python(site / "bin" / "diode-extract", "example", "troubled-iv", "-o", "diode n°1", **away)
    python("-m", "extract", "fit", "diode n°1", "-o", "résultat", **away)
    assert "diode n°1" in (folder / "résultat" / "report.html").read_text(encoding="utf-8")
