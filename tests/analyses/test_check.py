import numpy as np
import pytest

import extract
from tests.support.models import GAN, GAN_PADS, TRIPLER, card_of, model_of

BARE_PAIR = model_of(GAN, "pair")
# ngspice transients of the bare pair at 1.2 GHz.
DRIVES, THIRD = [10.0, 15.0, 20.0], np.array([-29.909, -20.569, -12.001])


def table(*rows, **columns):
    """Harmonics from (input dBm, order, dBm) rows."""
    drive, order, level = np.transpose(rows)
    columns = {"frequency_hz": 1.2e9 * order, "input_dbm": drive} | columns
    return extract.Harmonics(order=order, power_dbm=level, **columns)


def thirds(offset_db=0.0):
    return [(drive, 3, level) for drive, level in zip(DRIVES, THIRD + offset_db, strict=True)]


@pytest.mark.parametrize("mount", GAN_PADS)
def test_the_true_circuit_passes_against_the_example(mount):
    model = model_of(GAN | GAN_PADS[mount], "pair", mount)
    result = extract.check(model, TRIPLER / mount / "harmonics.csv")
    assert result.passed
    assert result.rms_db == pytest.approx(0.05, abs=0.015)


def test_worst_and_rms_errors():
    result = extract.check(BARE_PAIR, table(*thirds(np.array([0, 0.6, -1.2]))))
    assert [row.error_db for row in result.rows] == pytest.approx([0, -0.6, 1.2], abs=0.01)
    assert (result.worst_db, result.rms_db) == pytest.approx((1.2, 0.6**0.5), abs=0.01)
    assert not result.passed
    assert extract.check(BARE_PAIR, table(*thirds(1.2)), tolerance="1.5dB").passed


def test_an_upper_bound_fails_only_a_model_above_it():
    bounds = [False, False, True]
    assert extract.check(BARE_PAIR, table(*thirds([0, 0, 9]), upper_bound=bounds)).passed
    assert not extract.check(BARE_PAIR, table(*thirds([0, 0, -9]), upper_bound=bounds)).passed
    with pytest.raises(extract.InputError, match="no line to judge"):
        extract.check(BARE_PAIR, table(*thirds(), upper_bound=[True] * 3))


def test_even_lines_of_a_pair_count_only_when_strong():
    weak = extract.check(BARE_PAIR, table(*thirds(), (20, 2, -70)))
    assert weak.passed and not weak.rows[-1].judged and "not judged" in weak.warnings[0]
    strong = table(*thirds(), (20, 2, -15))
    assert not extract.check(BARE_PAIR, strong).passed
    assert extract.check(BARE_PAIR, strong, orders=[3]).passed


def test_a_marker_reading_takes_its_drive_frequency_from_the_fundamental():
    data = table((10, 1, 5.833), (10, 3, THIRD[0]), frequency_hz=[1.2e9, 3.65e9])
    assert [row.fundamental_hz for row in extract.check(BARE_PAIR, data).rows] == [1.2e9] * 2


def test_an_unstated_drive_names_the_option():
    data = table(thirds()[0], input_dbm=None, frequency_hz=[np.nan])
    with pytest.raises(extract.InputError, match="--power"):
        extract.check(BARE_PAIR, data)
    with pytest.raises(extract.InputError, match="--frequency"):
        extract.check(BARE_PAIR, data, power=10)
    assert extract.check(BARE_PAIR, data, power=10, frequency="1.2GHz").worst_db < 0.01


def test_command_line_on_a_vendor_card(cli, tmp_path):
    (tmp_path / "gan.lib").write_text(card_of(GAN))
    for offset_db, status in ((0, 0), (4, 1)):
        rows = [f"{drive},3,3.6,{level}" for drive, _, level in thirds(offset_db)]
        path = tmp_path / "levels.csv"
        path.write_text("\n".join(["Pin (dBm),Order,Frequency (GHz),Pout (dBm)", *rows, ""]))
        outcome = cli("check", tmp_path / "gan.lib", path, "--device", "pair", "--json")
        assert (outcome.status, outcome.json["passed"]) == (status, status == 0)
        assert outcome.json["worst_db"] == pytest.approx(offset_db, abs=0.01)
    assert "FAIL" in cli("check", tmp_path / "gan.lib", path, "--device", "pair").out
    cli("check", tmp_path / "gan.lib", TRIPLER / "series/iv.csv").assert_refused(
        "iv.csv", "iv data"
    )
