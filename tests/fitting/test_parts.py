"""Optional parts, on simulated devices that the model cannot describe."""

import numpy as np
import pytest

import extract
from extract.outputs.export.spice import model_to_spice
from tests.support import closed_form, ngspice
from tests.support.closed_form import iv_curve, noisy, vt
from tests.support.models import FAULTS


def strange_device(seed):
    """Two or three temperatures of a barrier that falls, tunnels, generates or heats."""
    rng = np.random.default_rng(seed)
    barrier_ev, n, ohm = rng.uniform(0.55, 0.85), rng.uniform(1.02, 1.3), rng.uniform(2, 30)
    lowering_ev, tunnel_v, generation, kelvin_per_w = np.eye(4)[seed % 4] * [
        rng.uniform(0.03, 0.08),
        rng.uniform(20, 60),
        10 ** rng.uniform(-10, -8),
        rng.uniform(1e3, 3e3),
    ]
    junction_v = np.r_[-np.geomspace(rng.uniform(5, 20), 0.1, 24), np.linspace(0.05, 1, 70)]
    curves = []
    for ambient in rng.choice([260, 300, 330, 360], 2, replace=False).tolist():
        kelvin, depth = np.full(junction_v.size, float(ambient)), np.maximum(-junction_v, 1e-9)
        for _ in range(30):
            height = barrier_ev - lowering_ev * ((1 + depth) ** 0.25 - 1)
            amps = 1e-3 * kelvin**2 * np.exp(-height / vt(kelvin))
            amps = amps * np.expm1(junction_v / (n * vt(kelvin)))
            amps -= generation * (np.sqrt(1 + depth / 0.7) - 1)
            amps -= 1e-4 * depth * np.exp(-tunnel_v / np.sqrt(depth)) * bool(tunnel_v)
            capped = np.minimum(amps, 0.02)
            kelvin = ambient + kelvin_per_w * capped * (junction_v + ohm * capped)
        keep = amps < 0.02
        volts, amps = (junction_v + ohm * amps)[keep], noisy(amps[keep], 3e-3, 1e-14, seed)
        curves.append(iv_curve(volts, amps, f"iv_{ambient}K", temperature_k=ambient))
    return curves


@pytest.mark.parametrize("seed", range(8))
def test_parts_are_physical_and_never_make_the_error_worse(seed):
    curves = strange_device(seed)
    result, plain = extract.fit(curves), extract.fit(curves, plain=True)
    worst, without = (own.to_dict()["worst"]["iv"]["rms_error"] for own in (result, plain))
    assert worst <= 1.02 * without
    assert result.quality != "good" or worst < 0.03
    values = result.model.values
    assert max(values.get(name, 0) for name in ("EG", "EG_2", "EG_R")) < 6.3
    assert values.get("BV", 1) >= 1 and "TT" not in values
    for name in set(values) - set(plain.model.values):
        assert result.parameters[name].status != "at_bound" or values[name] == 0, name
    if result.richardson is not None:
        assert 0.4 < result.richardson.barrier_ev < 1
    assert abs(ngspice.current(model_to_spice(result.model), [-5.0], 125)[0]) < 0.1


def test_no_false_parts_for_a_falling_barrier():
    result = extract.fit(FAULTS / "barrier_lowering")
    assert not {"BV", "N_R", "EG_R"} & set(result.parameters)


def test_the_barrier_of_a_heated_diode_rests_on_no_false_diode():
    assert extract.fit(FAULTS / "heated").richardson.barrier_ev == pytest.approx(0.79, abs=0.015)


def test_no_transit_time_from_reverse_bias():
    assert "TT" not in extract.fit(FAULTS / "epilayer").parameters


def test_a_transit_time_that_the_data_show_is_kept():
    card = {"IS": 2e-9, "N": 1.15, "RS": 12.0, "CJO": 4e-13, "VJ": 0.75, "M": 0.42, "TT": 5e-11}
    biases, hertz = [-4, -2, 0, 0.2, 0.3, 0.35], np.linspace(2e8, 1e10, 40)
    result = extract.fit(closed_form.bias_sweep(card, "one-port", biases, hertz))
    assert result.model.values["TT"] == pytest.approx(5e-11, rel=0.05, abs=0)
