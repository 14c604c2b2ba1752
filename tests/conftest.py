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


def strict_approx(expected, rel=None, abs=None, approx=pytest.approx, **options):
    """Refuses a comparison that the default tolerance of 1e-12, a picofarad, would decide."""
    import numpy as np

    if abs is None:
        sizes = np.abs([*expected.values()] if isinstance(expected, dict) else expected).ravel()
        least = sizes[sizes > 0].min(initial=np.inf) if isinstance(expected, dict) else sizes.max()
        assert not 0 < least * (rel or 1e-6) < 1e-12, f"give abs=0 to compare {least:g}"
    return approx(expected, rel, abs, **options)


pytest.approx = strict_approx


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
