"""The diode law against ngspice's, on cards written by hand."""

import numpy as np
import pytest

from extract.families.diode.law import SpiceDiode
from tests.support import ngspice
from tests.support.models import GAN, dut_of, model_of

PLAIN = {"IS": 2e-9, "N": 1.3, "RS": 4.0, "CJO": 2e-12, "VJ": 0.7, "M": 0.4}
CARDS = {
    "plain": PLAIN,
    "gan": GAN,
    "transit": PLAIN | {"TT": 5e-9, "FC": 0.8},
    "breakdown": PLAIN | {"BV": 4.0, "IBV": 1e-4},
    "soft breakdown": PLAIN | {"BV": 4.0, "IBV": 1e-4, "NBV": 4.0},
    "IBV under the leakage": PLAIN | {"BV": 4.5, "IBV": 1e-9},
    "knee": PLAIN | {"IKF": 0.01},
    # No RS: ngspice 39's AC conductance for ISR is not the slope of its own DC current, and
    # behind a resistance that error would reach the capacitance.
    "recombination": PLAIN | {"ISR": 1e-7, "NR": 2.2, "IKF": 0.01, "RS": 0.0},
    "schottky": PLAIN | {"EG": 0.69, "XTI": 2.0, "TRS": 4e-3},
}
VOLTS = np.r_[-5:-0.3:0.45, -0.21:1.3:0.07]


@pytest.mark.parametrize("celsius", [27, -40, 125])
@pytest.mark.parametrize("card", CARDS.values(), ids=CARDS)
def test_current_and_capacitance_match_ngspice(card, celsius):
    model, kelvin = model_of(card), celsius + 273.15
    amps = ngspice.current(dut_of(card), VOLTS, celsius)
    # ngspice finds a small current as the difference of two voltages over RS.
    assert model.current(VOLTS, temperature_k=kelvin) == pytest.approx(amps, rel=1e-5, abs=2e-15)
    farads = ngspice.capacitance(dut_of(card), VOLTS, 1e6, celsius)
    ours = model.capacitance(VOLTS, frequency_hz=1e6, temperature_k=kelvin)
    assert ours == pytest.approx(farads, rel=1e-4, abs=0)


@pytest.mark.parametrize("card", [*CARDS.values(), PLAIN | {"M": 1.0}, PLAIN | {"M": 2.5}])
def test_slopes_are_the_functions_derivatives(card):
    law, step = SpiceDiode(card, 300.15, 300.15), 1e-6
    volts = np.linspace(-4.61, 0.83, 57)
    difference = (law.evaluate(volts + step)[0] - law.evaluate(volts - step)[0]) / (2 * step)
    assert law.evaluate(volts)[1] == pytest.approx(difference, rel=1e-5, abs=1e-17)


def test_tiny_currents_survive_the_nodal_solver():
    model = model_of({"IS": 1e-20, "N": 1.0, "RS": 10.0, "RPAD": 3.0})
    volts = np.array([0.01, 0.05, 0.1])
    shockley = 1e-20 * np.expm1(volts / 0.025864917)
    assert model.current(volts) == pytest.approx(shockley, rel=1e-6, abs=0)


@pytest.mark.parametrize("mount", ["one-port", "series", "shunt"])
def test_a_current_bias_finds_the_voltage_that_carries_it(mount):
    model = model_of(PLAIN | {"RPAD": 2.0, "LS": 1e-9}, mount=mount)
    by_current = model.sparameters([1e9], bias=f"{model.current(0.55):.12e}A")
    assert by_current == pytest.approx(model.sparameters([1e9], bias=0.55), abs=1e-8)
