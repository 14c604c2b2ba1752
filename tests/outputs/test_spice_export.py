"""model.lib, run in ngspice, against our own curves."""

from dataclasses import replace

import numpy as np
import pytest

import extract
from extract.measurements import Source
from extract.outputs.export.spice import model_to_spice
from tests.support import ngspice
from tests.support.models import GAN, GAN_PADS, model_of

PACKAGED = {"IS": 3e-8, "N": 1.08, "RS": 6.0, "CJO": 7e-13, "VJ": 0.6, "M": 0.45, "LS": 2e-9}
MODELS = {
    "series tripler": model_of(GAN | GAN_PADS["series"], "pair", "series"),
    "shunt tripler": model_of(GAN | GAN_PADS["shunt"], "pair", "shunt"),
    "bare shunt": model_of(GAN, "diode", "shunt"),
    "packaged": model_of(PACKAGED | {"CP": 8e-14, "BV": 2.5, "IBV": 1e-4}, mount="one-port"),
    "hyperabrupt": model_of(PACKAGED | {"M": 1.7, "VJ": 3.1, "TT": 1e-11}),
    "grading of one": model_of(PACKAGED | {"M": 1.0, "VJ": 0.5}),
    "wide gap": model_of(PACKAGED | {"IS": 1e-34, "N": 1.2, "BV": 2.8, "IBV": 1e-5, "RSH": 1e9}),
    "two paths": model_of(PACKAGED | {"IS_2": 1e-6, "N_2": 3.0, "RS_2": 900.0, "RSH": 1e6}),
    "mismatched": model_of(GAN | {"IS_R": 1e-6, "N_R": 9.5, "RS_R": 70.0}, "pair"),
}
VOLTS = np.linspace(-3, 3, 40)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_dut_gives_our_current_and_capacitance(model):
    library = model_to_spice(model)
    assert ngspice.current(library, VOLTS) == pytest.approx(model.current(VOLTS), rel=1e-4, abs=0)
    ours = model.capacitance(VOLTS, frequency_hz=1e6)
    assert ngspice.capacitance(library, VOLTS) == pytest.approx(ours, rel=1e-4, abs=0)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_mount_gives_our_sparameters_and_harmonics(model):
    one_port = model.mount == "one-port"
    circuit = model_to_spice(model) + ("X1 p1 0 dut" if one_port else "X1 p1 p2 dut_2port")
    hertz, s = ngspice.sparameters(circuit, model.mount, [-1.0, 0.3], 1e8, 1e10, 12)
    assert model.sparameters(hertz, bias=-1) == pytest.approx(s[0], abs=1e-5)
    assert model.sparameters(hertz, bias=0.3) == pytest.approx(s[1], abs=1e-5)

    # The reflected wave is the port's voltage less the incident wave.
    volts = ngspice.load_phasors(circuit, 1.2e9, 20, output="v(p1)-v(s)/2" if one_port else "v(p2)")
    ours = extract.simulate(model, 1.2e9, 20, harmonics=5).rows
    strong = [(row, v) for row, v in zip(ours, volts, strict=True) if ngspice.dbm(v) > -50]
    assert len(strong) >= 3
    for row, phasor in strong:
        assert row.power_dbm == pytest.approx(ngspice.dbm(phasor), abs=0.02)
        assert abs(np.angle(phasor / np.exp(1j * np.radians(row.phase_deg)), deg=True)) < 0.2


def test_a_model_of_one_temperature_keeps_its_curve_at_any_circuit_temperature():
    model = replace(model_of(PACKAGED, nominal_k=358.15), coverage={"temperature_k": (358.15,) * 2})
    amps = ngspice.current(model_to_spice(model), [0.1, 0.3], celsius=27)
    assert amps == pytest.approx(model.current([0.1, 0.3]), rel=1e-4)


def test_file_names_stay_in_comments():
    name = "a\n.control\nshell touch x\n.endc\n*#echo " + "#x " * 80
    library = model_to_spice(replace(model_of(GAN), inputs=(Source(name),)))
    header = library[: library.index(".subckt")].splitlines()
    assert all(line.startswith("* ") for line in header if line)
    assert ngspice.current(library, [1.0]) == pytest.approx(model_of(GAN).current([1.0]), rel=1e-4)
