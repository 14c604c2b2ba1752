"""An install carries the kernel where there is a compiler, and works without one."""

import os
import shutil
import subprocess
import sys

import pytest

from extract import kernel
from tests.support.kernel import needs_kernel
from tests.support.models import DATA, FAULTS

ROOT = DATA.parent


def python(*words, cwd, **settings):
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | settings
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A fresh one, so that no library that was built in this checkout can come along."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("extract", "data/wafer/x0_y0"):
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__")
        )
    for name in ("pyproject.toml", "hatch_build.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = "-c", "user.name=test", "-c", "user.email=test@example.com"
    for words in (("init", "-q"), ("add", "."), (*author, "commit", "-qm", "All")):
        subprocess.run(["git", *words], cwd=folder, check=True)
    return folder


@needs_kernel
@pytest.mark.parametrize(("compiler", "shown"), [("", "C kernel"), ("no-such-cc", "NumPy kernel")])
def test_an_install_from_a_git_url(repository, tmp_path, compiler, shown):
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--no-compile"
    url, site = f"git+{repository.as_uri()}", str(tmp_path / "site")
    python("-m", "pip", "install", *offline, "--target", site, url, cwd=tmp_path, CC=compiler)
    assert shown in python("-m", "extract", "--version", cwd=tmp_path, PYTHONPATH=site)
    (wheel,) = tmp_path.glob("site/*.dist-info/WHEEL")
    assert ("py3-none-any" in wheel.read_text()) == bool(compiler)


@needs_kernel
def test_a_library_built_from_other_source_is_not_used(monkeypatch):
    monkeypatch.setattr(kernel, "checksum", lambda: 1)
    assert kernel.library.__wrapped__() is None


def test_the_user_can_ask_for_numpy():
    assert "NumPy" in python("-m", "extract", "--version", cwd=ROOT, EXTRACT_KERNEL="numpy")


def test_ctrl_c_stops_a_fit_with_no_traceback_and_no_files(tmp_path):
    script = (
        "import os, signal, extract.cli, extract.progress as progress\n"
        "progress.step = lambda _: os.kill(os.getpid(), signal.SIGINT)\n"
        "extract.cli.main()"
    )
    words = [sys.executable, "-c", script, "fit", FAULTS / "lab", "-o", tmp_path / "out"]
    done = subprocess.run(words, capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr, [*tmp_path.iterdir()]) == (130, "", [])
