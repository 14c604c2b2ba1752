"""Each quick way to a steady state, against the plain one."""

from unittest.mock import patch

import numpy as np
import pytest

import extract
from extract.balance import DrivenCircuit, chord, newton, sidebands, solve
from extract.circuits.bench import Bench
from tests.support.circuits import LIBRARY, RING, SUBHARMONIC
from tests.support.kernel import needs_kernel, numpy_only
from tests.support.models import GAN, GAN_PADS, model_of


@needs_kernel
@pytest.mark.parametrize("unlike", [{}, {"IS_R": 1e-6, "BV": 12.0}])
def test_newton_s_method_in_the_kernel_is_numpy_s(unlike):
    model = model_of(GAN | GAN_PADS["series"] | unlike, "pair")

    def waves():
        driven = DrivenCircuit(model.circuit, model.values, Bench(), [1.2e9])
        return solve(driven, driven.emf([-10, 10, 28]), [(1,), (3,), (5,)], order=20).load_waves

    with numpy_only():
        expected = waves()
    with patch.object(newton, "_iterate", side_effect=AssertionError):
        assert waves() == pytest.approx(expected, rel=1e-7, abs=1e-14)


@needs_kernel
@pytest.mark.parametrize("setup", [RING, SUBHARMONIC], ids=lambda own: own.name)
def test_the_chord_from_the_pump_gives_the_lines_of_newton_s_method_from_cold(setup):
    powers = np.array([4.0, 8.0])
    with patch.object(chord.Chord, "iterate", autospec=True, side_effect=chord.Chord.iterate) as by:
        found = setup.simulate(power=powers)._runs[0].levels_dbm
    with numpy_only(), patch("extract.balance.sweep._from_the_pump", return_value=None):
        expected = setup.simulate(power=powers)._runs[0].levels_dbm
    # Weaker lines have their orders' truncation errors, which may be 120 dB under the drive.
    shown = expected > powers[:, None] - 90
    assert by.called and found[shown] == pytest.approx(expected[shown], abs=0.02)


@pytest.mark.parametrize("setup", [RING, SUBHARMONIC], ids=lambda own: own.name)
def test_a_mixer_mode_by_mode_is_the_whole_mixer(setup, tmp_path):
    (lo_hz, _), (rf_hz, _) = setup.tones
    library = tmp_path / "noisy.lib"
    library.write_text(LIBRARY.read_text().replace("M=0.4", "M=0.4 KF=1e-9"))

    def points():
        found = extract.mixer(library, rf_hz, lo_hz, [3, 7], circuit=setup.name, ports="rf,lo,if")
        return [{k: x for k, x in own.to_dict().items() if x is not None} for own in found.points]

    with patch.object(sidebands, "_common_modes", return_value=None) as tried:
        expected = points()
    modes = [sidebands._common_modes(*call.args) for call in tried.call_args_list]
    assert modes and all(own is not None for own in modes)
    for found, whole in zip(points(), expected, strict=True):
        assert found == pytest.approx(whole, rel=1e-7, abs=1e-7)


def test_a_revalued_circuit_keeps_its_network_only_while_that_holds():
    model = model_of(GAN | GAN_PADS["series"], "pair")
    driven = DrivenCircuit(model.circuit, model.values, Bench(), [1.2e9])
    for name, kept in (("CJO", True), ("LPAD", False)):
        values = model.values | {name: 1.5 * model.values[name]}
        moved, fresh = (
            solve(own, driven.emf([20]), [(3,)])
            for own in (driven.revalued(values), driven.like(values))
        )
        assert (moved.driven._network is driven._network) == kept
        assert moved.load_waves == pytest.approx(fresh.load_waves, rel=1e-9)
