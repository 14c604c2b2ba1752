"""Two tones, real benches, load-pull, jumps and hard circuits, against ngspice where it can."""

import numpy as np
import pytest

import extract
from extract.balance import level_dbm
from tests.support import ngspice
from tests.support.models import GAN, card_of, model_of
from tests.support.random_circuits import balanced, random_case, worst_error_db

PAIR = model_of(GAN, "pair")
BARE = f"D1 a k d\nD2 k a d\n{card_of(GAN)}"


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits(seed):
    case = random_case(seed)
    assert worst_error_db(case, balanced(case), 8192) < 0.05


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_with_effects_converge_from_cold(seed):
    case = random_case(seed, effects=True)
    watts = 10 ** (level_dbm(balanced(case).load_waves[0]) / 10)
    assert watts.sum() > 0 and (case.bias or watts.sum() < 10 ** (case.drive_dbm / 10))


def test_unequal_tones_against_a_transient():
    """At 1.0 and 1.3 GHz the tones repeat every 10 ns."""
    netlist = (
        f"{BARE}\nV1 s t SIN(0 {np.sqrt(0.4 * 10**1.4)} 1G)\nV2 t 0 SIN(0 "
        f"{np.sqrt(0.4 * 10**0.6)} 1.3G)\nR1 s a 50\nR2 k 0 50"
    )
    commands = "tran 0.5p 20n 10n 0.5p\nlinearize\nwrdata out v(k)"
    volts = ngspice.run(netlist, commands, ".options reltol=1e-6")[:20000, 1]
    theirs = ngspice.dbm(2 * np.fft.rfft(volts, norm="forward"))
    ours = extract.simulate(PAIR, "1GHz", 14, second_tone="1.3GHz", second_power=6)
    for product, line in {"f1": 10, "f2": 13, "2f1-f2": 7, "2f2-f1": 16, "3f1-2f2": 4}.items():
        assert ours.power_dbm(product)[0] == pytest.approx(theirs[line], abs=0.02), product


def test_intercepts_of_a_cubic_conductance():
    """v = e - 25 (g v + a v^3) has the textbook third-order intercept."""
    siemens, cubic = 4e-3, 2e-2
    card = {"GT0": siemens + cubic / 2, "GT2": cubic / 2}
    model = model_of(card, "polynomial", "shunt")
    figures = extract.simulate(model, 1e9, -20, second_tone=1.01e9).figures
    loaded = 1 + 25 * siemens
    thevenin_v = np.sqrt(4 * loaded**3 / (3 * 25 * cubic))
    assert figures["iip3_dbm"] == pytest.approx(ngspice.dbm(thevenin_v), abs=0.01)


def test_check_takes_two_tone_data(cli, tmp_path):
    """The levels are those of an ngspice transient."""
    (card := tmp_path / "d.lib").write_text(card_of(GAN))
    words = (
        "check",
        card,
        tmp_path / "two.csv",
        "--device=pair",
        "--frequency=1.2GHz",
        "--second-tone=1.21GHz",
    )
    for im3, status in ((-27.674, 0), (-27.5, 1)):
        (tmp_path / "two.csv").write_text(f"Pin (dBm),Pout (dBm),IM3 (dBm)\n10,5.895,{im3}\n")
        assert cli(*words, "--tolerance=0.02dB").status == status


def test_parts_and_terminations_against_the_same_circuit_in_ngspice():
    circuit = f"{BARE}\nC1 p1 m 10p\nT1 m 0 a 0 40 0 TD=120p\nR9 a 0 300\nL1 k 0 4n\nR8 k p2 20"
    circuit = circuit.replace("40 0 TD", "Z0=40 TD")
    theirs = ngspice.dbm(ngspice.load_phasors(circuit, 1.2e9, 20, periods=40))
    bench = {
        "input_parts": ["series C 10pF", "line 40 120ps", "shunt R 300"],
        "output_parts": ["shunt L 4nH"],
    }
    ours = extract.simulate(PAIR, 1.2e9, 20, load=70, bench=bench)
    shares = [ours.power_dbm(k)[0] + 10 * np.log10(50 / 70) for k in (1, 3, 5)]
    assert shares == pytest.approx(theirs[::2], abs=0.02)


def test_load_pull_finds_the_conjugate_match_at_weak_drive():
    result = extract.load_pull(PAIR, 1.2e9, -20)
    s11 = extract.load_model(PAIR, mount="one-port").sparameters([3.6e9])[0, 0, 0]
    ohm = 50 + 50 * (1 + s11) / (1 - s11)
    assert result.best_ohm == pytest.approx(ohm.conjugate(), rel=0.01)
    gained = abs(ohm + 50) ** 2 / (4 * 50 * ohm.real)
    assert result.best_dbm - result.untuned_dbm == pytest.approx(10 * np.log10(gained), abs=0.005)


def test_a_jump_is_reported():
    model = model_of({"IS": 1e-20, "CJO": 4e-12, "VJ": 1.0, "M": 0.5, "RS": 0.5})
    bench = {"bias": "-15V", "source": "1+154j, 2:short, 3:short", "load": "1"}
    found = extract.simulate(model, 1e9, "-25:5:2", harmonics=2, bench=bench)
    (jump,) = found.to_dict()["jumps"]
    assert jump["down_dbm"] < jump["up_dbm"]
    assert any("several steady states" in warning for warning in found.warnings)


def test_a_problem_past_the_stated_size_is_refused():
    with pytest.raises(extract.InputError, match="unknowns"):
        extract.simulate(PAIR, 1e9, 0, second_tone=1.1e9, harmonics=63)


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        ({"lod": 50}, "did you mean 'load'"),
        ({"load": "-3+2j"}, "not a passive"),
        ({"input_parts": ["series X 3"]}, "series C 10pF"),
        ({"source": "short"}, "resistance above 0"),
    ],
)
def test_bad_benches(bench, cause):
    with pytest.raises(extract.InputError, match=cause):
        extract.simulate(PAIR, 1e9, 0, bench=bench)
