"""The examples give the numbers that the first release gave. That file is never regenerated."""

import json
from pathlib import Path

import pytest

from tests.support.models import DATA

SAMPLES = Path(__file__).parent / "samples" / "v1"
RECORDED = json.loads((SAMPLES / "results.json").read_text())


@pytest.mark.parametrize("command", RECORDED, ids=lambda command: "-".join(command.split()[:2]))
def test_an_example(command, cli, tmp_path):
    words = [word.format(data=DATA, samples=SAMPLES, out=tmp_path) for word in command.split()]
    document = cli(*words, *["--budget", "ideal"] * (words[0] == "fit"), "--json").json
    for path, recorded in RECORDED[command].items():
        found = document
        for step in path.split("/"):
            found = found[int(step) if isinstance(found, list) else step]
        assert found == pytest.approx(recorded, rel=1e-3, abs=0), path
