"""What a release saved must open, whole, in every later one. The samples are never regenerated."""

import json
import tomllib
from pathlib import Path

import pytest

import extract
from tests.support import anodes

V1 = Path(__file__).parents[1] / "samples" / "v1"


@pytest.mark.parametrize(
    ("name", "bias", "s11"),
    [
        ("pair", -5, 0.390824494 - 0.134348596j),
        ("avalanche", "30mA", 0.855934113 - 0.773770773j),
        ("varactor", -5, 0.020413704 - 0.091695805j),
        ("polynomial", -5, 0.009210874 - 0.095530278j),
        ("table", -5, 0.020427409 - 0.091768337j),
    ],
)
def test_version_1_models(name, bias, s11):
    model = extract.load_model(V1 / f"{name}.json")
    assert model.sparameters([5e9], bias=bias)[0, 0, 0] == pytest.approx(s11, abs=1e-8)
    saved, again = (
        json.loads((V1 / f"{name}.json").read_text()),
        json.loads(extract.export(model, "json")),
    )
    assert again.pop("spread") is None
    assert all(entry.pop("budget") == {} for entry in again["parameters"].values())
    assert again | {"written_by": "", "format_version": 1} == saved | {"written_by": ""}


def test_the_band_of_a_version_1_model_is_as_released():
    row = extract.simulate(V1 / "pair.json", "1.2GHz", 25).rows[2]
    assert row.stderr_db == pytest.approx(0.0119806, rel=1e-3)


def test_a_version_2_model():
    """Fitted to simulated data: it has skin loss and errors by source."""
    model = extract.load_model(V1.parent / "v2" / "lab.json")
    saved = json.loads((V1.parent / "v2" / "lab.json").read_text())
    assert json.loads(extract.export(model, "json")) | {"written_by": ""} == saved | {
        "written_by": ""
    }
    assert model.sparameters([5e9], bias=0.5)[0, 0, 0] == pytest.approx(
        0.118364218 - 0.006820543j, abs=1e-8
    )
    assert extract.simulate(model, "2GHz", 10).rows[2].stderr_db == pytest.approx(0.1141, rel=0.01)


def test_a_version_2_package():
    """An invented part: coupled coils, a line with a third node, its own TNOM, and effects."""
    model = extract.load_model(V1.parent / "v2" / "package.json")
    assert model.sparameters([5e9], bias=-4)[0, 0, 0] == pytest.approx(
        0.004103607 + 0.001722057j, abs=1e-8
    )


def test_version_1_recipes():
    result = extract.fit(V1 / "recipe.toml")
    assert result.model.values["LPAD"] == pytest.approx(130e-12, rel=0.02)
    assert (result.check.passed, result.check.tolerance_db) == (True, 0.5)
    assert 1e6 * extract.pump(V1 / "pump.toml").admittance_s[0] == pytest.approx(
        -25.08 - 27.14j, rel=0.005
    )


def test_a_version_1_replay():
    """Of simulated data, with an excluded range, an outlying sweep and a near tie."""
    result = extract.fit(V1 / "replay.toml")
    saved = tomllib.loads((V1 / "replay.toml").read_text())["replay"]["stages"]["final"]["fitted"]
    del saved["lab.leads"]
    assert result.model.values == pytest.approx(saved | {"FC": 0.5}, rel=1e-3, abs=0)
    # The tie moves RS by less than its error, and so is read but gives no warning.
    tie = result._fit.controls.replay.ties["pad resistance"]
    assert tie["RS"] == pytest.approx(0.5596, rel=1e-3) and not result.ties


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 7', "upgrade"),
        ('"device": "pair"', '"device": "triode"', "unknown device"),
        ('"RS": "RS"', '"RS": "RX"', "RX"),
        ('"name": "D1"', '"name": "D1\\n.control"', "circuit.0"),
        ('"notes": []}', '"notes": [', "cut short"),
    ],
)
def test_damaged_models(cli, tmp_path, old, new, cause):
    (path := tmp_path / "model.json").write_text((V1 / "pair.json").read_text().replace(old, new))
    cli("export", path).assert_refused("model.json", cause)


def test_a_scalable_model_of_version_3_still_takes_its_size():
    path = V1.parent / "v3/scalable.json"
    true = anodes.Process().current(0.8, anodes.circle(4.5))
    model = extract.load_model(path, size=anodes.circle(4.5))
    assert model.current(0.8) == pytest.approx(true, 0.005, abs=0)
    assert "params: area=" in extract.export(path)
