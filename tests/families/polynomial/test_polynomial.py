"""C(V) as a series. Every harmonic here is an ngspice transient's, or a published reading."""

from dataclasses import replace

import numpy as np
import pytest

import extract
from tests.support import closed_form, ngspice
from tests.support.models import DATA, card_of
from tests.support.tunnel import Tunnel, random_tunnel

QUARTIC = Tunnel((1.5e-12, 0.25e-12, -0.45e-12, -0.06e-12, 0.1e-12), peak_a=2e-3, peak_v=0.4)
SHUNT = {"device": "polynomial", "mount": "shunt", "fit_harmonics": True}


def error(found, truth, swing):
    volts = np.linspace(*swing, 101)
    return np.abs(found.capacitance(volts) / truth.capacitance(volts) - 1)


def test_with_phases_one_linear_solve_is_the_answer():
    truth = replace(QUARTIC, lead_h=0.3e-9)
    lines, swing = truth.harmonics((0.0, 0.2), (3, 8), phases=True)
    found = extract.matrix_method([truth.iv(), lines], 4, series_inductance="0.3nH")
    assert error(found, truth, swing).max() < 0.005
    assert found.swing_v == pytest.approx(swing, abs=0.005)
    assert found.capacitance_series == pytest.approx(truth.farads, rel=0.03, abs=0)
    assert found.charge_series[2] == pytest.approx(truth.farads[2] / 3, rel=0.03, abs=0)
    assert 1 < found.condition_number < 100
    with pytest.raises(extract.InputError, match="too few lines"):
        extract.matrix_method(truth.harmonics((0.0,), (3,), phases=True, orders=2)[0], 6)
    with pytest.raises(extract.InputError, match="no phase"):
        extract.matrix_method(replace(lines, phase_deg=None), 4)


def test_the_matrix_method_with_a_current_series_and_a_fixture():
    truth = replace(QUARTIC, peak_a=0.0)
    lines, swing = truth.harmonics((0.1,), (7,), phases=True)
    turned = lines.phase_deg - 360 * lines.frequency_hz * 37e-12
    bench = {"output_parts": ["line 50 37ps"]}
    found = extract.matrix_method(
        replace(lines, phase_deg=turned), 4, current=[0, 0, 1e-3], bench=bench
    )
    assert error(found, truth, swing).max() < 0.005


@pytest.fixture(scope="module")
def example():
    return extract.fit(DATA / "tunnel-diode", **SHUNT)


def test_levels_at_three_biases(example):
    law = example.series
    assert np.sqrt(np.mean(error(law, QUARTIC, law.covered_v) ** 2)) < 0.02
    volts = np.linspace(*law.covered_v, 21)
    assert np.all(
        np.abs(law.capacitance(volts) - QUARTIC.capacitance(volts)) < 3 * law.stderr(volts)
    )
    assert (law.order, law.rivals(volts), law.mirror_ambiguous) == (4, [], False)
    assert law.validation.rms_db < 0.2
    assert {row.input_dbm for row in law.validation.rows} == {5.0}
    assert not example.check.independent


def test_a_minimum_with_the_highest_harmonic_turned_is_left():
    """This device has one that is 1.2 % and nine standard errors from the truth."""
    rng = np.random.default_rng(42)
    truth = random_tunnel(rng)
    lines, swing = truth.harmonics((-0.3, 0.0, 0.3), (-1, 2, 5, 8), rng)
    law = extract.fit([truth.iv(rng), lines], budget="ideal", order=10, **SHUNT).series
    volts = np.linspace(*swing, 41)
    assert np.all(np.abs(law.capacitance(volts) - truth.capacitance(volts)) < 3 * law.stderr(volts))


def test_the_library_gives_our_curves_and_harmonics_in_ngspice(example):
    model, library, volts = example.model, extract.export(example.model), np.linspace(-2, 2, 20)
    assert ngspice.current(library, volts) == pytest.approx(model.current(volts), rel=1e-4)
    assert ngspice.capacitance(library, volts) == pytest.approx(
        model.capacitance(volts), rel=1e-4, abs=0
    )
    theirs = ngspice.dbm(ngspice.load_phasors(f"{library}\nX1 p1 p2 dut_2port", 2e9, 8))
    ours = [row.power_dbm for row in extract.simulate(model, 2e9, 8, harmonics=5).rows]
    assert ours == pytest.approx(theirs, abs=0.02)


def test_no_bias_leaves_the_mirror_image():
    rng = np.random.default_rng(0)
    lines, _ = QUARTIC.harmonics((0.0,), (2, 5, 8), rng, orders=5)
    result = extract.fit([QUARTIC.iv(rng), lines], **SHUNT)
    volts = np.linspace(-0.65, 0.65, 9)
    law = result.series
    truth = QUARTIC.capacitance(volts * np.sign(result.model.values["CT1"]))
    assert np.all(np.abs(law.capacitance(volts) - truth) < 3 * law.stderr(volts))
    assert law.rivals(-volts)[0] == pytest.approx(law.capacitance(volts), rel=0.01, abs=0)
    assert result.parameters["CT1"].status == "undetermined"
    assert any("mirror" in note and "bias" in note for note in result.model.notes)


def test_weak_drive_gives_the_linear_part():
    hertz = np.array([2e9, 5e9, 9e9, 14e9])
    ohm = 2j * np.pi * hertz * 0.25e-9 + 1 / (4e-3 + 2j * np.pi * hertz * 1.2e-12)
    dbm = -30 + 20 * np.log10(np.abs(ohm / (ohm + 25)))
    lines = extract.Harmonics(frequency_hz=hertz, power_dbm=dbm, order=[1] * 4, input_dbm=[-30] * 4)
    values = extract.fit(lines, **SHUNT).model.values
    found = [values[name] for name in ("LS", "GT0", "CT0")]
    assert found == pytest.approx([0.25e-9, 4e-3, 1.2e-12], rel=0.01, abs=0)


def test_a_spice_diode_stands_in_for_the_current():
    card = {"IS": 1e-8, "N": 1.2, "RS": 6.0, "CJO": 1e-12, "VJ": 0.9, "M": 0.5}
    volts = np.linspace(-1.5, 0.5, 81)
    iv = closed_form.iv_curve(volts, closed_form.noisy(closed_form.current(card, volts), 0.003))
    circuit = f"D1 p1 0 d\nVT p1 p2 0\n{card_of(card)}"
    phasors = np.concatenate([ngspice.load_phasors(circuit, 3e9, dbm) for dbm in (-8, -4, 0)])
    lines = extract.Harmonics(
        frequency_hz=np.tile(3e9 * np.arange(1, 6), 3),
        order=np.tile(np.arange(1, 6), 3),
        input_dbm=np.repeat([-8, -4, 0], 5),
        power_dbm=ngspice.dbm(phasors),
        phase_deg=np.angle(phasors, deg=True),
    )
    result = extract.fit([iv, lines], **SHUNT)
    volts = np.linspace(*result.series.covered_v, 11)
    assert result.model.values["N"] == pytest.approx(1.2, rel=0.01)
    assert result.series.capacitance(volts) == pytest.approx(
        closed_form.capacitance(card, volts), rel=0.005, abs=0
    )


@pytest.mark.parametrize("order", [None, 14])
def test_a_series_through_ordinary_cv_data(order):
    volts = np.linspace(-20, -2, 120)
    farads = closed_form.capacitance({"CJO": 2e-14, "VJ": 0.7, "M": 0.5}, volts)
    curve = extract.CVCurve(voltage_v=volts, capacitance_f=closed_form.noisy(farads, 1e-3))
    result = extract.fit(curve, device="polynomial", order=order)
    assert result.series.order == order or 4 < result.series.order < 12
    assert result.model.capacitance(volts) == pytest.approx(farads, rel=2.5e-3, abs=0)


def test_a_series_through_sparameters():
    hertz, data = np.linspace(1e9, 15e9, 30), []
    for bias in np.linspace(-0.8, 0.8, 9):
        ohm = (
            3
            + 2j * np.pi * hertz * 2e-10
            + 1 / (2e-3 + 2j * np.pi * hertz * QUARTIC.capacitance(bias / 1.006))
        )
        s = (ohm - 50) / (ohm + 50) + closed_form.noisy(0 * hertz, 0, 1e-3, len(data))
        conditions = extract.Conditions(bias=extract.Bias("voltage", bias))
        data.append(
            extract.SParameters(frequency_hz=hertz, s=s[:, None, None], conditions=conditions)
        )
    result = extract.fit(data, device="polynomial")
    assert error(result.series, QUARTIC, (-0.75, 0.75)).max() < 0.005
    assert result.model.values["LS"] == pytest.approx(2e-10, rel=0.01)


def test_the_published_table_determines_nothing(cli, tmp_path):
    words = "fit", DATA / "published-rtd", "--device=polynomial", "--mount=shunt", "--fit-harmonics"
    found = cli(*words, "-o", tmp_path, "--json").json
    assert [row["order"] for row in found["check"]["rows"]] == [1, 2, 3, 4, 5, 6, 7]
    assert all(p["stderr"] is None for name, p in found["parameters"].items() if name[:2] == "CT")
    assert any("no evidence" in warning for warning in found["warnings"])
    assert "partly to SIMULATED" in (tmp_path / "report.html").read_text()
    cli(*words, "-o", tmp_path, "--order", 9).assert_refused("too few lines", "order 9")


def test_lines_in_an_unmarked_floor_do_not_spoil_the_fit():
    (lines,) = extract.read(DATA / "tunnel-diode/harmonics.csv")
    noise = (
        10 ** (-95 / 20) * np.random.default_rng(0).normal(0, 1, (lines.order.size, 2)) @ [1, 1j]
    )
    floored = replace(lines, power_dbm=20 * np.log10(np.abs(10 ** (lines.power_dbm / 20) + noise)))
    result = extract.fit([DATA / "tunnel-diode/iv.csv", floored], order=4, **SHUNT)
    assert error(result.series, QUARTIC, (-0.9, 0.9)).max() < 0.02
    assert result.check.passed
    assert any("show a floor" in warning for warning in result.warnings)


def test_the_profile_of_a_lone_parameter():
    volts = np.linspace(-1, 1, 50)
    curve = extract.CVCurve(
        voltage_v=volts, capacitance_f=closed_form.noisy(1e-12 + 0 * volts, 0.01)
    )
    result = extract.fit(curve, device="polynomial", order=0, profile=True)
    low, high = result.intervals["CT0"]
    assert high - low == pytest.approx(2 * 1.96 * result.parameters["CT0"].stderr, rel=0.05, abs=0)
