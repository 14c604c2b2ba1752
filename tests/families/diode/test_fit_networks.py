"""Fits of simulated S-parameters, de-embedding, and recipes."""

import numpy as np
import pytest
import skrf

import extract
from tests.support import closed_form

CARD = {"IS": 3e-13, "N": 1.2, "RS": 6.0, "CJO": 3e-13, "VJ": 0.8, "M": 0.45}
HERTZ = np.linspace(0.2e9, 20e9, 60)
BIASES = [-4, -2, -1, -0.3, 0, 0.3, 0.6, 0.7]
VOLTS = np.linspace(0.2, 1.0, 41)


def write_network(path, s):
    network = skrf.Network(frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"), s=s, z0=50)
    path.write_text(network.write_touchstone("x", return_string=True))


@pytest.mark.parametrize(
    ("mount", "parasitics"),
    [
        ("one-port", {"LPAD": 3e-10, "CP": 8e-14}),
        ("shunt", {"LPAD": 1e-10, "RPAD": 1.5, "CP": 8e-14}),
        ("series", {"LPAD": 1e-10, "CPAD": 4e-14, "CP": 5e-14}),
    ],
)
def test_mounts(mount, parasitics):
    truth = CARD | parasitics
    dc = CARD | {"RS": CARD["RS"] + parasitics.get("RPAD", 0)}
    curve = closed_form.iv_curve(VOLTS, closed_form.noisy(closed_form.current(dc, VOLTS), 2e-3))
    result = extract.fit([curve, *closed_form.bias_sweep(truth, mount, BIASES, HERTZ)])
    assert result.model.mount == mount and set(result.parameters) == {*truth, "FC"}
    for name, value in truth.items():
        assert abs(result.parameters[name].value - value) < 4 * result.parameters[name].stderr, name


def test_each_way_of_deembedding():
    device = closed_form.scattering(CARD, "series", 0.0, HERTZ)
    jw, one = 2j * np.pi * HERTZ[:, None, None], np.eye(2)
    pads, leads = jw * np.array([[3e-14, -4e-15], [-4e-15, 2e-14]]), (0.5 + jw * 4e-11) * one
    inner = skrf.network.s2y(device + 1e-9 * one, 50)

    def measured(admittance):
        return closed_form.network(HERTZ, skrf.network.y2s(admittance, 50))

    in_leads = inner @ np.linalg.inv(one + leads @ inner)
    dummies = {"open_dummy": measured(pads), "short_dummy": measured(pads + np.linalg.inv(leads))}
    turn = np.exp(-jw * 12e-12)
    line = closed_form.network(HERTZ, turn * one[::-1])
    for raw, options in (
        (measured(pads + inner), {"open_dummy": measured(pads)}),
        (measured(pads + in_leads), dummies),
        (closed_form.network(HERTZ, device * turn**2), {"port_extension": "12ps"}),
        (
            closed_form.network(HERTZ, device * turn**2),
            {"left_fixture": line, "right_fixture": line},
        ),
    ):
        assert extract.deembed(raw, **options)[0].s == pytest.approx(device, abs=1e-5)


def test_active_data_are_warned_of():
    s = 1.1 * closed_form.scattering(CARD, "one-port", 0.0, HERTZ)
    result = extract.fit(closed_form.network(HERTZ, s, 0.0, 1e-3))
    assert any("not passive" in warning for warning in result.warnings)


RECIPE = '''
files = [
  "rf/*.s1p", {path = "dc.txt", columns = {voltage = 2, current = 1}, units = {current = "mA"}},
]
temperature = "27C"
netlist = """
Lbond port1 a LBOND
Cpkg a 0 CPKG
D1 a 0
"""
[parameters]
N = 1.2
LBOND = {min = "10pH", max = "2nH"}
[windows]
frequency = ["1GHz", "18GHz"]
[weights]
iv = 2.0
'''


def test_a_recipe_with_its_own_netlist(tmp_path):
    (tmp_path / "rf").mkdir()
    truth = CARD | {"LPAD": 3e-10, "CP": 8e-14}
    for sweep in closed_form.bias_sweep(truth, "one-port", BIASES, HERTZ):
        write_network(tmp_path / "rf" / f"{sweep.source.name}.s1p", sweep.s)
    milliamps = 1e3 * closed_form.noisy(closed_form.current(CARD, VOLTS), 2e-3)
    np.savetxt(tmp_path / "dc.txt", np.c_[milliamps, VOLTS])
    (tmp_path / "recipe.toml").write_text(RECIPE)
    result = extract.fit(tmp_path)
    values = result.model.values
    found = [values[name] for name in ("LBOND", "CPKG", "CJO", "IS")]
    assert found == pytest.approx([3e-10, 8e-14, 3e-13, 3e-13], rel=0.02, abs=0)
    assert result.parameters["N"].status == "fixed"
    assert result.model.coverage["frequency_hz"][1] <= 18e9
    result.save(tmp_path / "out")
    assert extract.load_model(tmp_path / "out/model.json").values == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('devcie = "pair"', "did you mean 'device'"),
        ("[check]\ntolerence = 1", "did you mean 'tolerance'"),
        ("tolerance = 1", r"belongs under \[check\]"),
        ('files = [{path = ".", bais = 1}]', "did you mean 'bias'"),
        ('files = ["nothing*.csv"]', "nothing matches"),
        ('netlist = "D1 port1 0\\nX1 a b c"', "netlist line 2"),
        ("version = 99", "version 99"),
        ("[[", "not valid TOML"),
    ],
)
def test_recipe_errors(tmp_path, text, cause):
    (tmp_path / "recipe.toml").write_text(text)
    with pytest.raises(extract.InputError, match=f"recipe.toml.*{cause}"):
        extract.fit(tmp_path / "recipe.toml")
