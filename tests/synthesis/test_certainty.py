"""The band, the yield and the report."""

import json
from dataclasses import replace

import numpy as np
import pytest

import extract
from extract.circuits.model import Covariance
from tests.support.models import model_of

VALUES = {"IS": 1e-14, "RS": 2.0, "CJO": 4e-12, "VJ": 0.8, "M": 0.5}
TASK = {"frequency": 1e9, "power": 10, "harmonic": 2, "highest": 2}
STATISTICS = """
.param dies_dut=20
.param gauss1_dut=agauss(0,1,1)
.param normal1_dut={gauss1_dut}
.param dut_RS={2+0.3*normal1_dut}
"""
MODEL = model_of(VALUES, mount="one-port")


def with_errors(**errors):
    return replace(MODEL, covariance=Covariance(tuple(errors), np.diag([*errors.values()]) ** 2))


def efficiencies(result, folder, name, values):
    (bench,) = result.save_bench(folder / "bench.toml")
    runs = (extract.simulate(MODEL, 1e9, 10, bench=bench, set={name: own}) for own in values)
    return np.array([10 ** (own.power_dbm(2)[0] / 10 - 1) for own in runs])


def test_the_band_has_the_detuning_that_a_slope_would_miss(tmp_path):
    result = extract.design(with_errors(CJO=0.2e-12, RS=0.002), **TASK)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    each = efficiencies(result, tmp_path, "CJO", 4e-12 * np.exp(0.05 * nodes))
    expected = np.sqrt(weights @ (each - result.efficiency) ** 2 / weights.sum())
    band = result.lead.band
    assert band.stderr == pytest.approx(expected, rel=0.2)
    assert result.efficiency - band.low > 5 * (band.high - result.efficiency)
    assert band.shares[0].name == "CJO"
    assert "C-V" in band.shares[0].remedy


def test_the_yield_counts_the_devices_that_pass(tmp_path):
    """With RS one standard deviation up just passing, 84 % do."""
    (spread := tmp_path / "statistics.lib").write_text(STATISTICS)
    (least,) = efficiencies(extract.design(MODEL, **TASK), tmp_path, "RS", [2.3])
    result = extract.design(MODEL, **TASK, statistics=spread, min_efficiency=f"{100 * least}%")
    found = result.to_dict()
    assert found["yield"]["fraction"] == pytest.approx(0.841, abs=3 * found["yield"]["stderr"])
    assert found["efficiency_band"] is None
    assert "yield" in result.plot_names()


@pytest.mark.plots
def test_the_command_writes_its_files_and_says_where_it_extrapolates(cli, tmp_path):
    model = replace(
        with_errors(RS=0.2), coverage={"capacitance_bias_v": (-2.0, 0.0)}, notes=("<b>\nquit",)
    )
    (path,) = model.save(tmp_path / "model.json")
    words = [f"--{name}={value}" for name, value in TASK.items()]
    found = cli("design", path, *words, "-o", tmp_path, "--json").json
    assert found["efficiency"] == pytest.approx(10 ** (found["output_dbm"] / 10 - 1))
    assert found["extrapolated"]
    assert found["efficiency_band"][0] < found["efficiency"] < found["efficiency_band"][1]
    assert json.loads((tmp_path / "design.json").read_text()) == found
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") == 5
    assert "&lt;b&gt;" in page and "leaves the fitted range" in page
    assert (tmp_path / "design.cir").read_text().splitlines().count("quit") == 1
