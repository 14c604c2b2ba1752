"""I-V curves that are solved together give what each gives alone."""

import numpy as np
import pytest

import extract
from extract.circuits.dc import operating_points
from extract.fitting.residuals.bias import JointSweep
from tests.support import closed_form

SWEEPS = [
    (np.linspace(-3, 0, 7), 250.0),
    (np.linspace(0, 1.2, 13), 250.0),
    (np.linspace(-3, 1.2, 9), 300.15),
    (np.linspace(0.1, 1, 5), 390.0),
]
CARDS = {
    "plain": "D(IS=1n N=1.1 RS=5 CJO=1p)",
    "effects": "D(IS=1n RS=5 IKF=10m IGEN=1n RTH=300 IMAX=0.1 BV=2.5 TRS=2m EG=0.7)",
    "another form at 27 C": "D(IS=1p RS=5 ISR=1n NR=2 CJO=1p)",
}


def model_of(card, tmp_path, **options):
    (path := tmp_path / "card.lib").write_text(f".model d {card}\n")
    return extract.load_model(path, **options)


def apart(model, values):
    circuit = model.circuit
    solved = (operating_points(circuit, values, circuit.laws(values, k), v) for v, k in SWEEPS)
    return np.concatenate([own.current_a for own in solved])


@pytest.mark.parametrize("device", ["diode", "pair"])
@pytest.mark.parametrize("card", CARDS.values(), ids=CARDS)
def test_currents_and_their_slopes(card, device, tmp_path):
    model = model_of(card, tmp_path, device=device)
    values = dict(model.values)
    names = [name for name, value in values.items() if value]
    moved = [[values | {n: values[n] * (1 + step)} for n in names] for step in (1e-7, 1e-5, -1e-5)]
    here, *near = JointSweep(SWEEPS).currents(model.circuit, [values, *moved[0]])
    assert here == pytest.approx(apart(model, values), rel=1e-9, abs=1e-22)
    for name, amps, above, below in zip(names, near, *moved[1:], strict=True):
        slope = (apart(model, above) - apart(model, below)) / 2e-5
        gap = np.abs((amps - here) / 1e-7 - slope)
        assert np.all(gap <= 1e-4 * (np.abs(slope) + np.abs(here)) + 1e-20), name


def test_forward_currents_against_the_closed_form(tmp_path):
    model = model_of("D(IS=1n N=1.1 RS=5)", tmp_path)
    halves = np.linspace(0.05, 0.4, 8), np.linspace(0.5, 1, 6)
    sweep = JointSweep([(volts, 300.15) for volts in halves])
    amps = sweep.solve(model.circuit, model.values)[1].current_a
    assert amps == pytest.approx(
        closed_form.current(model.values, np.concatenate(halves)), rel=1e-5
    )
