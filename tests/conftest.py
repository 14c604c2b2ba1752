import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from extract.cli import run

# Before NumPy loads: its threads only slow small matrices down, and the tests run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def corpus():
    """Other people's real instrument files, which never enter the repository."""
    if not os.environ.get("EXTRACT_CORPUS"):
        pytest.skip("EXTRACT_CORPUS does not name the folder of real measurement files")
    return Path(os.environ["EXTRACT_CORPUS"])


@pytest.fixture(autouse=True)
def plots_only_where_wanted(request, monkeypatch):
    """Drawing a report's plots takes longer than most fits."""
    if not request.node.get_closest_marker("plots"):
        monkeypatch.setattr("extract.outputs.page.report_image", lambda view: b"")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))

    def assert_refused(self, *phrases, status=2):
        assert (self.status, self.out) == (status, ""), self.err
        assert len(self.err.splitlines()) == 1, self.err
        for phrase in phrases:
            assert phrase in self.err


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def invoke(*words):
        status = run([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return invoke
