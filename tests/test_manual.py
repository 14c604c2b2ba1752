"""The manual's commands run and print what it shows; so do the notebooks, and a wheel.

A block `text title="output"` is part of what the block before it printed, and one with another
title is part of that file. In both, `...` stands for lines that are left out.
"""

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

from extract import kernel
from tests.support.models import DATA

ROOT = DATA.parent
BLOCK = re.compile(r'```(sh|python|text title="[^"]+")\n(.*?)```', re.DOTALL)
NUMBER = re.compile(r"(\d+(?:\.(\d+))?)")
COMMAND = re.compile(r".*<<END\n(?:.*\n)*?END|.+")
PAGES = [
    page
    for page in sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *DATA.glob("*/README.md")])
    if any(
        kind == "python" or "diode-extract " in text
        for kind, text in BLOCK.findall(page.read_text())
    )
]


def reads_as(shown, actual):
    """Spacing aside, and with a decimal's last digit free to differ by one."""
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown, actual))
    if ours[::3] != theirs[::3]:
        return False
    numbers = zip(ours[1::3], ours[2::3], theirs[1::3], strict=True)
    return all(
        abs(float(a) - float(b)) <= (1.01 * 10 ** -len(decimals) if decimals else 0)
        for a, decimals, b in numbers
    )


def missing_from(actual, shown):
    """The first run of shown lines that the text lacks, in their order; None if it has all."""
    lines = actual.splitlines()
    for run in filter(None, (part.strip("\n").splitlines() for part in shown.split("...\n"))):
        for at in range(len(lines) - len(run) + 1):
            if all(map(reads_as, run, lines[at:])):
                lines = lines[at + len(run) :]
                break
        else:
            return run
    return None


def test_an_outdated_output_is_noticed():
    printed = "RS   8.018 ohm\nN 1.09\nGOOD"
    assert not missing_from(printed, "RS 8.019 ohm\n...\nGOOD\n")
    for shown in "RS 8.021 ohm\n", "RS 8.018 kohm\n", "GOOD\n...\nN 1.09\n", "RS 8.018 ohm\nGOOD\n":
        assert missing_from(printed, shown)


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
    names, printed = {}, ""
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(text, names)
        elif kind == "sh":
            lines = COMMAND.findall(text.replace("\\\n", " "))
            printed = "".join(typed(line, cli) for line in lines)
        else:
            title = kind.split('"')[1]
            actual = printed if title == "output" else Path(title).read_text()
            assert not missing_from(actual, text), actual


def typed(line, cli):
    words = shlex.split(line, comments=True)
    if words[0] == "cd":
        os.chdir(words[1])
        return ""
    if words[0] == "diode-extract":
        outcome = cli(*words[1:])
        assert outcome.status == ("# exit status 1" in line), (line, outcome.err)
        return outcome.out
    if words[0] == "ngspice" and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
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
    assert kernel.in_use() in python("-m", "extract", "--version", **away)
    python(site / "bin" / "diode-extract", "example", "troubled-iv", "-o", "diode n°1", **away)
    python("-m", "extract", "fit", "diode n°1", "-o", "résultat", **away)
    assert "diode n°1" in (folder / "résultat" / "report.html").read_text(encoding="utf-8")
