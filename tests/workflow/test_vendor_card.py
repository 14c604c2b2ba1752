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
    model = load(tmp_path, ".model a D(IS=1n mfg=Some Maker Iave=1 TM1=1m ISR=1n)")
    assert model.values == {"IS": 1e-9, "ISR": 1e-9, "NR": 2}
    assert "TM1" in model.notes[0] and "NR" in model.notes[1]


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
        (".model a D(IS={k*2})", "K is not defined"),
        (".model a D(Ron=1 Vfwd=.4)", "level-1"),
        (".model a D(IS= N=1)", "IS has no value"),
        (".model a D(IS=1 n)", "'n' is not NAME=VALUE"),
        (".model a D(IS={1/0})", "no finite value"),
        (".model a D(IS={__import__('os')})", "function __import__"),
        (".param a={b} b={a}\n.model a D(IS={a})", "depends on itself"),
        (".model a AKO:a D(IS=1n)", "not defined"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(extract.InputError, match=f"part.mod.*{cause}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (".model e D(IS=1n N=1.2 RS=3 CJ0=1p)\n.model d AKO:e D(RS=20)", ""),
        (".options tnom=25\n.model d D(IS=1n RS=2 CJO=1p)", ""),
        (".param n=2 s={1n*n^2/4}\n.model d D(IS={s} RS='2*(1+n)' CJO={max(1p,2p)})", ""),
        (".model d D(IS 1n RS 5 CJO=1p BV=6 IBV=0)", ""),
        (".model d D(IS=1n RS=5 CJO=1p AREA=3 IKF=1m ISR=2n NR=2 BV=6)", ""),
        (".model d D(IS=1n RS=5 CJO=1p VB=6 NZ=3 IKR=1m TCV=4m)", ""),
        (".model d D(IS=1n N=1.3 RS=5 CJO=1p BV=6 JSW=1n CJSW=1p PJ=2 PHP=0.6 MJSW=0.2)", ""),
        (".model d D(IS=1n RS=5 CJO=1p JSW=1u NS=2 PJ=2 IKF=1m)", ""),
        (".model d D(IS=1n RS=5 CJO=1p BV=6 CJSW=1p)", "area=2.5 pj=3"),
        (".model d D(LEVEL=3 IS=1n RS=5 CJO=1p BV=6 TLEV=1 TCV=1m)", "area=4"),
    ],
)
def test_cards_at_two_temperatures_in_ngspice(tmp_path, text, options):
    library = f"{text}\n.subckt dut a k\nD1 a k d {options}\n.ends"
    model = load(tmp_path, library, card="dut" if options else "d")
    # ngspice 39 lacks these spellings.
    for theirs, ours in (("AKO:e D(", "D(IS=1n N=1.2 CJO=1p "), ("VB=", "BV="), ("NZ=", "NBV=")):
        library = library.replace(theirs, ours)
    volts = np.array([-6.3, -3, 0.1, 0.4, 0.8])
    for celsius in (27, 90):
        at = {"temperature_k": celsius + 273.15} if celsius != 27 else {}
        theirs = ngspice.current(library, volts, celsius)
        assert model.current(volts, **at) == pytest.approx(theirs, rel=2e-4)
        assert model.capacitance(volts[1:3], frequency_hz=1e6, **at) == pytest.approx(
            ngspice.capacitance(library, volts[1:3], celsius=celsius), rel=2e-4, abs=0
        )


def test_m_is_so_many_in_parallel(tmp_path):
    def part(lines):
        return load(tmp_path, f".subckt p a k\n{lines}\n.ends\n.model d D(RS=5 BV=6 IKF=1m)")

    volts = [-6.1, -1, 0.9]
    both = part("D1 a k d 3\nD2 a k d 3").current(volts)
    assert part("D1 a k d 3 m=2").current(volts) == pytest.approx(both, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ("CJO=500a IS=1e-14A IKF=2A", {"CJO": 5e-16, "IS": 1e-14, "IKF": 2}),
        ("mfg=On Semi 2000 RS 5 type=x", {"RS": 5}),
        ("(RS=5 LOT 10% DEV/GAUSS=2% N=2) * a comment, N=3", {"RS": 5, "N": 2}),
        ("IS=0 FC=1 NR=0 Vpk=high pkg=SOD323", {"IS": 1e-28, "FC": 0.95}),
        ("LEVEL=2 RS={2 *\n+ 3 * 2} $ N=3", {"RS": 12}),
    ],
)
def test_other_spellings(tmp_path, settings, values):
    assert load(tmp_path, f".model d D {settings}").values == pytest.approx(values, abs=0)


@pytest.mark.parametrize(
    ("settings", "words", "said"),
    [
        ("IBVL=1u NBVL=3", "", "IBVL, NBVL not modelled"),
        ("CJO=1p M=1.5", "", "caps M at 0.9"),
        ("ISR=1n NR=2", "", "before version 46"),
        ("CJSW=1p", "", "no perimeter"),
        ("VJ=0.34 M=0.4 CJO=0.14p", "--temperature=140C", "VJ to zero"),
    ],
)
def test_the_terminal_says_what_a_simulator_would_do_otherwise(
    cli, tmp_path, settings, words, said
):
    (path := tmp_path / "d.lib").write_text(f".model d D({settings})")
    for outcome in (
        cli("simulate", path, "--frequency=1GHz", "--power=0", *words.split()),
        cli("export", path, *["-o", tmp_path / "out.lib"] * (not words)),
    ):
        assert said in " ".join((outcome.out + outcome.err).split())
