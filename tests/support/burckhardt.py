"""Burckhardt's ideal varactor as a SPICE card, driven as his tables say."""

import csv
import math
from pathlib import Path

import extract
from tests.support.models import model_of

TABLE = Path(__file__).parents[1] / "published" / "burckhardt.csv"
# The input frequency over the cutoff, at which his alpha holds.
RATIO = 0.01
_CONTACT_V, _SPAN_V, _OHM, _FARAD = 1.0, 100.0, 1.0, 1e-11


def efficiencies():
    """Of his abrupt and graded doublers and triplers, by scheme, gamma and drive.

    His table has no alpha for an abrupt junction at a drive of 1, so those two are recomputed.
    """
    alphas = {("1-2", 0.5, 1.0): 9.699, ("1-2-3", 0.5, 1.0): 11.12}
    for row in csv.DictReader(line for line in TABLE.read_text().splitlines() if line[0] != "#"):
        scheme, gamma = row["multiplier"], float(row["gamma"])
        if scheme in ("1-2", "1-2-3") and gamma in (0.5, 0.333333) and row["alpha"]:
            alphas[scheme, gamma, float(row["drive"])] = float(row["alpha"])
    return {key: math.exp(-alphas[key] * int(key[0][-1]) * RATIO) for key in sorted(alphas)}


def designed(scheme, gamma, drive, his_tuning=False):
    """With his idlers, and the input power, bias and peak voltage that his drive level means.

    The card's power law holds almost to the contact potential, where charge is stored for a
    million periods. With `his_tuning` the idler has his reactance too, and is not left free.
    """
    hertz = RATIO / (2 * math.pi * _OHM * _FARAD * (_CONTACT_V / _SPAN_V) ** gamma)
    values = {"IS": 1e-22, "RS": _OHM, "CJO": _FARAD, "VJ": _CONTACT_V, "M": gamma, "FC": 0.999}
    model = model_of(values | {"TT": 1e6 / hertz}, mount="shunt")
    reverse_v = _SPAN_V - _CONTACT_V
    theory = extract.multiplier(
        scheme, model=model, drive=drive, frequency=hertz, breakdown=reverse_v
    ).design
    idler = {2: "open", "source:2": theory.impedances()[2]} if his_tuning else {}
    return extract.design(
        model,
        hertz,
        theory.input_dbm,
        int(scheme[-1]),
        bias=theory.bias_v,
        max_reverse=reverse_v,
        hold={"rest": "open", **idler},
    )
