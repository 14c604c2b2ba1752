import numpy as np
import pytest

import extract
from tests.support import ngspice

CARD = """* A made-up part
.MODEL DX1 D (Is=22n, Rs = 600m N=1.05  ; forward
* a comment between continuation lines
+ Cj0=1.8pF PB=.6 MJ=.35 BV=15 IBV=100U TT=5ps
+ EG=.69 XTI=2)
"""


def load(tmp_path, text, **options):
    (tmp_path / "part.mod").write_text(text)
    return extract.load_model(tmp_path / "part.mod", **options)


def test_a_card_means_what_it_does_to_ngspice(tmp_path):
    model, volts = load(tmp_path, CARD), np.array([-15.1, -3, 0.1, 0.4, 0.8])
    library = f"{CARD}\n.subckt dut a k\nD1 a k DX1\n.ends"
    assert model.current(volts) == pytest.approx(ngspice.current(library, volts), rel=1e-5)
    ours = model.capacitance(volts, frequency_hz=1e6)
    assert ours == pytest.approx(ngspice.capacitance(library, volts), rel=1e-4, abs=0)


def test_labels_pass_and_unmodelled_parameters_are_named(tmp_path):
    model = load(tmp_path, ".model a D(IS=1n mfg=Some Maker Iave=1 CJSW=1p ISR=1n)")
    assert model.values == {"IS": 1e-9, "ISR": 1e-9, "NR": 2}
    assert "CJSW" in model.notes[0] and "NR" in model.notes[1]


def test_several_cards_need_a_choice(tmp_path):
    text = ".model a D IS=1n\n.model q NPN(BF=100)\n.model b D IS=2n"
    with pytest.raises(extract.InputError, match="A, B; pick one with --card"):
        load(tmp_path, text)
    assert load(tmp_path, text, card="b").values == {"IS": 2e-9}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Voltage,Current\n0,0", "not a model"),
        ("*\n.model a D(IS=1n N=1.", "line 2.*cut short"),
        (".model a D(IS=-1n)", "IS = -1e-09 is not physical"),
        (".model a D(IS={k*2})", "not a number"),
        (".model a D(Ron=1 Vfwd=.4)", "level-1"),
        (".subckt p 1 2\nL1 1 3 1n\nD1 3 2 a\n.model a D(IS=1n)\n.ends", "subcircuit"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(extract.InputError, match=f"part.mod.*{cause}"):
        load(tmp_path, text)
