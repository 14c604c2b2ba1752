"""pandas, scikit-rf, lmfit and Matplotlib at the edges of the API."""

import numpy as np
import pandas as pd
import pytest
import skrf
from matplotlib.figure import Figure

import extract
from tests.support.models import DATA, TRIPLER

TWO_TONE = extract.TwoTone(
    input_dbm=[0, 5], levels_dbm={"fundamental": [1, 6], "im3": [-40, np.nan]}
)


@pytest.fixture(scope="module")
def fitted():
    return extract.fit([DATA / "varactor/iv.csv", DATA / "varactor/cv.csv"], budget="ideal")


def test_every_kind_returns_from_pandas():
    for own in [*extract.read([DATA / "varactor", TRIPLER / "shunt"]), TWO_TONE]:
        (back,) = extract.read(own.to_pandas())
        pd.testing.assert_frame_equal(back.to_pandas(), own.to_pandas())
        assert (back.kind, back.conditions, back.source) == (own.kind, own.conditions, own.source)


def test_a_frame_with_its_own_titles():
    frame = pd.DataFrame({"Bias [mV]": [100, 200, 300], "I (uA)": [1, 9, 80]})
    (curve,) = extract.read(frame.set_index("Bias [mV]"))
    assert curve.voltage_v == pytest.approx([0.1, 0.2, 0.3])
    assert curve.current_a == pytest.approx([1e-6, 9e-6, 80e-6])


def test_networks():
    (own,) = extract.read(TRIPLER / "shunt/sparams/dut_-2.0V.s2p")
    (back,) = extract.read(own.to_network())
    assert (back.conditions, back.s.tolist()) == (own.conditions, own.s.tolist())
    load = skrf.Network(f=[1, 2], f_unit="GHz", s=[0, 0], z0=75, name="dut_0.5V")
    (read,) = extract.read(load)
    assert read.at_50_ohm()[:, 0, 0] == pytest.approx([0.2, 0.2])
    assert read.conditions.bias.value == 0.5


def test_the_lmfit_result_is_in_si_units(fitted):
    for name in ("IS", "RS", "CJO"):
        theirs, ours = fitted.lmfit_result.params[name], fitted.parameters[name]
        assert theirs.value == pytest.approx(ours.value, abs=0.1 * ours.stderr)
        assert theirs.stderr == pytest.approx(ours.stderr, rel=0.1, abs=0)


def test_plots_go_on_the_axes_given(fitted):
    left, right = Figure().subplots(1, 2)
    assert fitted.plot_names() == ["iv", "cv"]
    assert fitted.plot("cv", ax=right) is right
    assert not left.lines
    assert right.lines[0].get_ydata() == pytest.approx(
        extract.read(DATA / "varactor/cv.csv")[0].capacitance_f, rel=1e-6, abs=0
    )
    with pytest.raises(extract.InputError, match="no plot 'smith'"):
        fitted.plot("smith", ax=left)


def test_every_public_name_loads():
    assert all(getattr(extract, name) is not None for name in extract.__all__)
