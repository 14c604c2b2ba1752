"""Real instrument files against the values that their manifest lists."""

import csv
import re

import numpy as np
import pytest

import extract

NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"
# Files that cannot be read as they stand: the line and cause, and the options that settle it.
AMBIGUOUS = {
    "iv/ZD3V9_real_neu.txt": ("line 20.*--sense-resistor", {"sense_resistor": 199.1}),
    "spectrum/1M-11M.csv": ("line 137.*dBuVPerMeter.*--unit", {"units": {"power": "dBm"}}),
    "spectrum/E4411DATA.CSV": ("line 14.*no unit.*--unit", {"units": {"power": "dBm"}}),
    "touchstone/missing_pair.s2p": ("line 11.*7 values", None),
}


def numbers(pattern, text):
    return [float(group) for group in re.search(pattern.replace("#", NUMBER), text).groups()]


def compare(found, expect):
    first = found[0]
    x, y = list(first.columns().values())[:2]
    assert x.size == numbers(r"# points", expect)[0]
    if first.kind in ("iv", "cv"):
        assert len(found) == numbers(r"# curve", expect)[0]
        ends = numbers(r"first \(SI\) #; #, last #; #", expect)
        assert [x[0], y[0], x[-1], y[-1]] == pytest.approx(ends, rel=2e-6, abs=0)
        return
    assert [x[0], x[-1]] == pytest.approx(numbers("# to # Hz", expect), rel=1e-9)
    if first.kind == "sparams":
        assert first.s[0, 0, 0] == pytest.approx(complex(*numbers("re=# im=#", expect)), abs=2e-7)
        assert len(found) == (numbers("first of #", expect)[0] if "first of" in expect else 1)
    else:
        hertz, level = numbers("peak f=# Hz; level=#", expect)
        if "dBm at 50 ohm" in expect:
            level = numbers(r"\(=# dBm", expect)[0]
        assert (x[y.argmax()], y.max()) == pytest.approx((hertz, level), rel=1e-9, abs=0.006)


def test_every_file_gives_its_listed_values_or_names_its_fault(corpus):
    with (corpus / "manifest.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 54
    for row in rows:
        cause, options = AMBIGUOUS.get(row["file"], (None, {}))
        if cause:
            with pytest.raises(extract.InputError, match=cause):
                extract.read(corpus / row["file"])
        if options is not None:
            print(row["file"])
            compare(extract.read(corpus / row["file"], **options), row["expect"])


def test_conditions(corpus):
    kelvins = [m.conditions.temperature_k for m in extract.read(corpus / "iv/Diode IV.dat")]
    assert kelvins == pytest.approx(273.15 + np.array([4, *range(10, 100, 10)]))
    hertz = [m.conditions.frequency_hz for m in extract.read(corpus / "cv/cv.dat")]
    assert hertz == [500, 1000, 10000]
    biases = [m.conditions.bias.value for m in extract.read(corpus / "ihp-rf/spar_vc.mdm")]
    assert biases == pytest.approx(np.linspace(1.8, -0.6, 25), abs=1e-12)
    assert extract.read(corpus / "spectrum/N9038A_OneTrace.csv")[0].conditions.bias is None


def test_the_highest_peak_is_not_the_fundamental(corpus, cli):
    trace = corpus / "spectrum/I2_13dBm_300MHz.CSV"
    for words in (("--fundamental", "300MHz"), ("--kind", "harmonics")):
        (found,) = cli("read", trace, *words, "--json").json["measurements"]
        assert found["data"]["order"] == [1, 2, 3, 4, 5]
        assert found["data"]["power_dbm"] == [-31.20, -54.40, -24.77, -48.70, -54.67]
        assert not any(found["data"]["upper_bound"][k] for k in (0, 2, 3))
        assert found["conditions"]["input_dbm"] == 13
