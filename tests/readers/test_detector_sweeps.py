"""Detector sweeps as people write them down."""

import math

import pytest

import extract
from tests.support.models import FAULTS

DBM, MV = [-30, -20, -10, 0], [0.5, 4.6, 38, 210]


@pytest.fixture
def read(tmp_path):
    def run(head, row, name="sweep.csv", **options):
        rows = [
            form.format(p=p, mv=mv, v=mv / 1e3, mw=10 ** (p / 10))
            for form in row.split(" / ")
            for p, mv in zip(DBM, MV, strict=True)
        ]
        (tmp_path / name).write_text("\n".join([head, *rows]))
        return extract.read(tmp_path / name, **options)

    return run


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Pin (dBm),Vout (mV)", "{p},{mv}"),
        ("input_dbm,output_v", "{p},{v}"),
        ("Power (dBm);Vdc (V)", "{p};{v}"),
        ("Vout [V]\tPin [mW]", "{v}\t{mw}"),
        ("Pin (dBm),Vdc (V),Idc (mA),Efficiency (%)", "{p},{v},{mv},{mv}"),
        ("Input power (dBm),Vin (V),Output (mV)", "{p},{mw},{mv}"),
        ("RF level (dBm),Detector (mV)", "{p},{mv}"),
        ("Pin (dBm),Vout (mV),Vout sim (mV)", "{p},{mv},{mw}"),
        ("Pin,Vout", "{p},{v}"),
    ],
)
def test_titles(read, head, row):
    (sweep,) = read(head, row)
    assert sweep.kind == "detector"
    assert sweep.input_dbm == pytest.approx(DBM)
    assert 1e3 * sweep.output_v == pytest.approx(MV)


def test_the_user_names_the_columns(read):
    (sweep,) = read(
        "x,y",
        "{p},{mv}",
        kind="detector",
        columns={"input": 1, "voltage": 2},
        units={"voltage": "mV"},
    )
    assert 1e3 * sweep.output_v == pytest.approx(MV)
    assert read("Pin (dBm),Output", "{p},{v}", kind="detector")[0].output_v[-1] == 0.21


@pytest.mark.parametrize(
    ("name", "ohm"),
    [
        ("d_open.csv", math.inf),
        ("d_50ohm.csv", 50),
        ("d_2.4GHz_4k7ohm.csv", 4700),
        ("d-1Mohm.csv", 1e6),
        ("d_10 kOhm.txt", 1e4),
        ("d_RL10k.csv", 1e4),
        ("sms7630_470R.csv", 470),
        ("opening_bat62.csv", None),
    ],
)
def test_the_load_in_a_name(read, name, ohm):
    (sweep,) = read("Pin (dBm),Vout (mV)", "{p},{mv}", name)
    assert sweep.conditions.video_load_ohm == ohm
    assert sweep.conditions.frequency_hz == (2.4e9 if "GHz" in name else None)
    assert sweep.conditions.temperature_k is None


@pytest.mark.parametrize(
    ("head", "row", "ohms"),
    [
        ("# video load: 10 kohm\nPin (dBm),Vout (mV)", "{p},{mv}", [1e4]),
        ("# load 100 pF\nPin (dBm),Vout (mV)", "{p},{mv}", [None]),
        ("Pin (dBm),Vout (mV),Load (kohm)", "{p},{mv},1 / {p},{mv},47", [1e3, 47e3]),
        ("video_load_ohm,input_dbm,output_v", "50,{p},{v} / 1e6,{p},{v}", [50, 1e6]),
        ("Load,Pin (dBm),Vout (mV)", "open,{p},{mv} / 50,{p},{mv}", [math.inf, 50]),
        ("Pin (dBm),Vout (mV),RL", "{p},{mv},50 / {p},{mv},open", [50, math.inf]),
        ("Pin (dBm),Vout (mV),RL (ohm)", "{p},{mv},50 / {p},{mv},inf", [50, math.inf]),
        ("Pin (dBm),Vout open (mV),Vout 50 ohm (mV)", "{p},{mv},{mv}", [math.inf, 50]),
    ],
)
def test_the_load_in_a_table(read, head, row, ohms):
    sweeps = read(head, row)
    assert [own.conditions.video_load_ohm for own in sweeps] == ohms
    assert all(1e3 * own.output_v == pytest.approx(MV) for own in sweeps)


def test_an_option_overrides_and_a_conflict_is_said(read):
    head = "# RL = 1k\nPin (dBm),Vout (mV)"
    (sweep,) = read(head, "{p},{mv}", "d_open.csv")
    assert sweep.conditions.video_load_ohm == 1e3 and "the name says" in sweep.warnings[0]
    (sweep,) = read(head, "{p},{mv}", "d_open.csv", video_load="50ohm")
    assert sweep.conditions.video_load_ohm == 50 and not sweep.warnings


def test_frequencies_and_biases(read):
    (sweep,) = extract.read(FAULTS.parent / "tables" / "detector_sweep.csv")
    assert sweep.frequency_hz.tolist() == [0.9e9] * 3 + [1.8e9] * 3
    assert extract.read(sweep.to_pandas())[0].output_v == pytest.approx(sweep.output_v)
    wide = read("Pin (dBm),Vout 900 MHz (mV),Vout 2.4 GHz (mV)", "{p},{mv},{mv}")
    assert [own.columns()["frequency_hz"][0] for own in wide] == [0.9e9, 2.4e9]
    biased = read("Pin (dBm),Bias (uA),Vout (mV)", "{p},0,{mv} / {p},20,{mv}")
    assert [own.conditions.bias.value for own in biased] == pytest.approx([0, 20e-6])


def test_an_infinite_reading_is_a_gap(read):
    (sweep,) = read("Pin (dBm),Load,Vout (mV)\n-40,open,inf", "{p},open,{mv}")
    assert sweep.input_dbm.tolist() == DBM and "left out" in " ".join(sweep.notes)
