"""The package as a Python user meets it. All data are simulated."""

import inspect
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
import skrf

import extract
from extract import InputError
from tests.support.models import DATA

SHUNT = DATA / "gan-tripler" / "shunt"
VOLTS = np.linspace(0.1, 0.5, 41)
AMPS = 1e-9 * np.expm1(VOLTS / (1.2 * 0.025865))


@pytest.fixture(scope="module")
def result():
    return extract.fit(SHUNT, device="pair", plain=True, budget="ideal")


@pytest.fixture(scope="module")
def avalanche(tmp_path_factory):
    path = tmp_path_factory.mktemp("card") / "a.lib"
    path.write_text(".model a avalanche(LAMBDA=157p TAU=11.2p R=11.35 CD=0.44p RS=1.3)")
    return extract.amplifier(path, "9.9GHz", bias="38mA", gain=17.6)


@pytest.mark.parametrize("kind", [np.array, list, tuple, pd.Series])
def test_two_arrays_are_a_curve(kind):
    values = extract.fit((kind(VOLTS), kind(AMPS)), plain=True).model.values
    assert (values["IS"], values["N"]) == pytest.approx((1e-9, 1.2), rel=1e-3)


def test_arrays_take_the_options_of_a_file():
    (curve,) = extract.read(
        (-VOLTS, 2 / np.sqrt(1 + VOLTS)), kind="cv", units={"capacitance": "pF"}
    )
    assert curve.capacitance_f == pytest.approx(2e-12 / np.sqrt(1 + VOLTS), rel=1e-9, abs=0)


def test_networks_by_bias_and_back(result):
    frequency = skrf.Frequency(0.1, 8, 40, "GHz")
    bare = {
        bias: skrf.Network(frequency=frequency, s=result.to_network(frequency, bias).s)
        for bias in (0, "0.3V", 0.6, "-1V")
    }
    read = extract.read([(VOLTS, AMPS), bare])[1:]
    assert [own.conditions.bias.value for own in read] == [0, 0.3, 0.6, -1]
    assert len({own.name for own in read}) == 4


def test_a_network_of_the_model_is_its_closed_form(tmp_path):
    (card := tmp_path / "d.lib").write_text(".model d D(IS=1e-20 RS=5 CJO=1p VJ=1 M=0.5)")
    network = extract.load_model(card, mount="one-port").to_network("1GHz:3GHz:1GHz", bias="-3V")
    ohm = 5 + 1 / (2j * np.pi * np.array([1e9, 2e9, 3e9]) * 0.5e-12)
    assert network.z[:, 0, 0] == pytest.approx(ohm, rel=1e-6)
    assert extract.read(network)[0].conditions.bias.value == -3


def test_a_result_serves_as_its_model(result, tmp_path):
    saved, _ = result.model.save(tmp_path / "out")
    assert extract.export(result) == extract.export(saved) == saved.with_suffix(".lib").read_text()
    assert extract.check(result, SHUNT / "harmonics.csv").passed
    assert result.current("0.5V") == extract.load_model(saved).current(0.5)
    again = extract.fit(SHUNT / "iv.csv", start=result, refit="IS")
    assert again.parameters["IS"].value == pytest.approx(result.parameters["IS"].value, rel=0.02)
    assert "endmodule" in result.model.save(tmp_path / "d.va")[0].read_text()


def test_patterns_are_expanded(cli, tmp_path, monkeypatch):
    pattern, count = SHUNT / "sparams" / "*.s2p", len([*SHUNT.glob("sparams/*.s2p")])
    assert len(extract.read(pattern)) == len(cli("read", pattern, "--json").json["measurements"])
    assert len(extract.read(str(SHUNT / "**" / "*.s?p"))) == count
    cli("read", SHUNT / "*.s9p").assert_refused("nothing matches", "*.s9p")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "iv[1].csv").write_bytes((SHUNT / "iv.csv").read_bytes())
    assert extract.read("iv[1].csv")[0].kind == "iv"


@pytest.mark.parametrize(
    ("line", "opens"),
    [
        (r"files = ['new\iv.csv']", True),
        (r'files = ["new\iv.csv"]', False),
        (r'files = ["C:\Users\iv.csv"]', False),
        (r'files = ["data\new.csv"]', False),
        ("files = ['new']\n[deembed]\n" + r'open = "dummies\thru.s2p"', False),
    ],
)
def test_backslashes_in_a_recipe(line, opens, tmp_path):
    (tmp_path / "new").mkdir()
    pd.DataFrame({"V (V)": VOLTS, "I (A)": AMPS}).to_csv(tmp_path / "new" / "iv.csv", index=False)
    (recipe := tmp_path / "recipe.toml").write_text(line)
    if opens:
        assert extract.fit(recipe, plain=True).quality == "good"
    else:
        with pytest.raises(InputError, match="single quotes"):
            extract.fit(recipe)


RESULTS = {
    "fit": lambda fit, _: fit,
    "fit with parts": lambda *_: extract.fit(DATA / "troubled-iv"),
    "varactor": lambda *_: extract.fit(DATA / "varactor", device="varactor"),
    "avalanche": lambda *_: extract.fit(DATA / "avalanche/sweep", device="avalanche"),
    "series": lambda *_: extract.fit(DATA / "varactor/cv.csv", device="polynomial"),
    "model": lambda fit, _: fit.model,
    "check": lambda fit, _: fit.check,
    "curve": lambda *_: extract.read(SHUNT / "iv.csv")[0],
    "simulation": lambda fit, _: extract.simulate(fit, "1GHz", [10, 20]),
    "on a bench": lambda fit, _: extract.simulate(fit, "1GHz", 10, load="50,2:open", bias="-1V"),
    "mixer": lambda fit, _: extract.mixer(fit, "2.1GHz", "1GHz", 15),
    "load-pull": lambda fit, _: extract.load_pull(fit, "1GHz", 15),
    "amplifier": lambda _, amplifier: amplifier,
    "multiplier": lambda *_: extract.multiplier("1-2", 1, gamma=0.5),
    "pump": lambda *_: extract.pump(DATA / "pumped-varactor/distributed.toml"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_results_pickle_tabulate_and_print_briefly(name, result, avalanche):
    own = RESULTS[name](result, avalanche)
    copy, frame = pickle.loads(pickle.dumps(own)), own.to_pandas()
    assert frame.size > 1
    pd.testing.assert_frame_equal(copy.to_pandas(), frame)
    assert list(copy._tables()) == list(own._tables())
    assert 20 < len(repr(own)) < 280
    assert pickle.loads(pickle.dumps(own)).plot_names() == own.plot_names()


def test_the_tables_of_a_fit(result):
    assert result.to_pandas().loc["RS", "stderr"] == result.parameters["RS"].stderr
    assert set(result.to_pandas("data").kind) == {"iv", "sparams"}
    assert result.to_pandas("figures_of_merit").value.dtype == float


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda r: extract.fit(SHUNT, devise="pair"), "did you mean 'device'"),
        (lambda r: extract.fit(VOLTS, AMPS), "Give inputs in that order"),
        (lambda r: extract.fit(None), "the two arrays"),
        (lambda r: extract.fit(VOLTS), "the two arrays"),
        (lambda r: extract.fit((VOLTS, AMPS[1:])), "not 41 and 40"),
        (lambda r: extract.fit({"voltage": VOLTS}), "must be a bias"),
        (lambda r: extract.fit({0.5: (VOLTS, AMPS)}), "outside the dict"),
        (lambda r: extract.fit(SHUNT, fix="N=1"), "fix must be a dict"),
        (lambda r: extract.fit(SHUNT, bounds={"N": 2}), "a pair of values"),
        (lambda r: extract.simulate(r, "1GHz"), "missing a required argument: 'power'"),
        (lambda r: extract.simulate(3, "1GHz", 0), "a Model, a FitResult, text or a path"),
        (lambda r: r.to_network("fast"), "fast"),
        (lambda r: r.to_network([-1]), "not negative"),
        (lambda r: r.to_pandas("part"), "there is no table"),
        (lambda r: r.model.save("model.xls"), "must end in one of .json"),
        (lambda r: r.plot(3), "name must be text"),
        (lambda r: r.plot("iv", ax="left"), "ax must be"),
        (lambda r: r.to_pandas(3), "must be text|there is no table"),
        (lambda r: extract.simulate(r, "1GHz", 0).waveforms("first"), "must be"),
        (lambda r: r.save(None), "folder must be text or a path"),
    ],
)
def test_wrong_arguments_get_a_remedy(call, remedy, result):
    with pytest.raises(InputError, match=remedy):
        call(result)


@pytest.mark.parametrize("wrong", [object(), [object()], {"a": object()}, 1 + 2j])
def test_no_argument_gives_a_raw_error(wrong, result, avalanche, tmp_path):
    curve, card = (VOLTS, AMPS), extract.load_model(result)
    sound = {
        extract.fit: {"inputs": curve, "plain": True},
        extract.read: {"inputs": curve},
        extract.deembed: {"inputs": card.to_network([1e9, 2e9])},
        extract.simulate: {"model": card, "frequency": 1e9, "power": 0},
        extract.mixer: {"model": card, "rf": 2.1e9, "lo": 1e9, "lo_power": 10},
        extract.check: {"model": card, "measured": extract.read(SHUNT / "harmonics.csv")},
        extract.export: {"model": card},
        extract.load_model: {"model": card},
        extract.check_figures: {"result": avalanche, "quoted": {"iip3": 0}},
        extract.copy_example: {"name": "varactor", "destination": tmp_path},
        extract.multiplier: {"scheme": "1-2", "gamma": 0.5},
        card.capacitance: {"voltage_v": 0},
        card.to_network: {"frequency": 1e9},
    }
    refused = 0
    for function, given in sound.items():
        for name in inspect.signature(function).parameters:
            try:
                function(**given | {name: wrong})
            except InputError:
                refused += 1
    assert refused > 130


def test_the_report_says_what_it_is_and_what_was_assumed(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "my <diode>").mkdir()
    pd.DataFrame({"V (V)": VOLTS, "I (A)": AMPS}).to_csv(folder / "iv.csv", index=False)
    assert cli("fit", folder.name, "--plain", "-o", "out").status == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<h1>my &lt;diode&gt;/iv: " in page
    assert "diode-extract fit &#39;my &lt;diode&gt;&#39; --plain -o out" in page
    assert f"{date.today().year}-" in page and extract.__version__ in page
    assert "27 C (assumed" in page and "series (assumed" in page
    extract.fit(folder, plain=True, temperature="27C", mount="shunt").save("stated")
    page = (tmp_path / "stated" / "report.html").read_text()
    assert "(assumed" not in page and "temperature=&#39;27C&#39;" in page


@pytest.mark.parametrize("words", [[], ["fit"], ["batch"]])
def test_help_lists_every_exit_status(words, cli):
    text = " ".join(cli(*words, "--help").out.split())
    assert all(f" {status} " in text.partition("Exit status:")[2] for status in range(5))
