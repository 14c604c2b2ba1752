"""Families are found by name, in this package or in another, and nothing else knows them."""

import ast
import os
import shutil
import subprocess
import sys
from json import loads
from pathlib import Path

import numpy as np
import pytest

import extract
from extract import registry
from tests.support import ngspice, tiny_family
from tests.support.closed_form import noisy
from tests.support.models import write_curve


def test_a_family_from_another_package(tmp_path):
    site = tmp_path / "site"
    (record := site / "tiny-1.0.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n")
    offered = "varistor = tiny:VARISTOR\ndiode = tiny:VARISTOR\nbroken = tiny:NOTHING"
    (record / "entry_points.txt").write_text(f"[{registry.ENTRY_POINTS}]\n{offered}\n")
    shutil.copy(tiny_family.__file__, site / "tiny.py")
    path = os.pathsep.join([str(site), str(Path(extract.__file__).parents[1])])

    def command(words):
        line = [sys.executable, "-m", "extract", *words.split(), "--json"]
        environment = os.environ | {"PYTHONPATH": path}
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)

    volts = np.linspace(-2, 2, 40)
    write_curve(tmp_path / "iv.csv", volts, noisy(2e-3 * volts + 5e-4 * volts**3, 1e-3))
    fitted = command("fit iv.csv --device varistor -o out")
    assert fitted.returncode == 0, fitted.stderr
    values = {name: own["value"] for name, own in loads(fitted.stdout)["parameters"].items()}
    assert values == pytest.approx({"G": 2e-3, "K": 5e-4}, rel=3e-3)

    rows = loads(command("simulate out/model.json --frequency 1GHz --power 10").stdout)["rows"]
    library = f"{(tmp_path / 'out' / 'model.lib').read_text()}\nX1 p1 p2 dut"
    theirs = ngspice.dbm(ngspice.load_phasors(library, 1e9, 10, [3], 3, 512))
    assert [row["power_dbm"] for row in rows if row["frequency_hz"] == 3e9] == pytest.approx(
        theirs, abs=0.02
    )
    assert "cannot be loaded from tiny:NOTHING" in command("fit iv.csv --device broken -o x").stderr
    with pytest.raises(extract.InputError, match="varistor"):
        extract.load_model(tmp_path / "out" / "model.json")


@pytest.mark.parametrize("layer", ["balance", "analyses", "fitting", "outputs", "workflow"])
def test_no_layer_tests_for_a_family_by_name(layer):
    names = set(registry.built_in())
    for path in (Path(extract.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare):
                texts = {own.value for own in ast.walk(node) if isinstance(own, ast.Constant)}
                assert not texts & names, f"{path}:{node.lineno}"
