"""The spread from made-up dies, and libraries of every family at a chosen draw. All simulated."""

import itertools
import re

import numpy as np
import pytest
from scipy.optimize import minimize

import extract
from extract.circuits.statistics import Statistics, read_statistics
from extract.families.polynomial.series import Series
from extract.outputs.export.spice import model_to_spice
from extract.outputs.wafer.deconvolution import deconvolved
from extract.outputs.wafer.evidence import Evidence
from extract.outputs.wafer.population import Die, population_of
from extract.outputs.wafer.rows import DeviceRow
from extract.outputs.wafer.spread import spread_of
from tests.support import ngspice, operating_points
from tests.support.models import DATA, model_of
from tests.support.operating_points import KINDS
from tests.support.sized import sized


def dies_of(table, errors, stem="d", assumed=(), leaning=(), kelvin=300.15):
    dies = []
    for k, row in enumerate(zip(*table.values(), strict=True)):
        values = dict(zip(table, map(float, row), strict=True))
        fitted = [name for name in values if name not in assumed]
        own = DeviceRow(
            device=f"{stem}{k}", status="ok", quality="good", undetermined=assumed,
            values={n: values[n] for n in fitted}, stderrs={n: errors[n] for n in fitted},
        )  # fmt: skip
        evidence = Evidence(
            family="diode", mount="series", temperature_k=kelvin, values=values, felt=(*values,),
            leaning=leaning, fixed=(), figures={}, ranges={}, names=(*fitted,), scatter=(),
        )  # fmt: skip
        dies.append(Die(own, evidence, np.diag([errors[n] ** 2 for n in fitted])))
    return dies


def spread(dies):
    return spread_of(population_of(dies, {}, ()), lambda name: name == "IS")


def test_unequal_and_correlated_errors_and_missing_values():
    """Against the likelihood's maximum as SciPy finds it."""
    rng = np.random.default_rng(0)
    true, noise = np.array([[1.0, 0.5], [0.5, 1.0]]), np.array([[1.0, -0.9], [-0.9, 1.0]])
    sizes = rng.choice([0.7, 5.0], 1000)
    values = rng.multivariate_normal([5, 0], true, 1000)
    values += sizes[:, None] * rng.multivariate_normal([0, 0], noise, 1000)
    values[:300, 1], errors = np.nan, sizes[:, None, None] ** 2 * noise

    def deviance(x):
        totals, gaps = x[[[2, 3], [3, 4]]] + errors, values - x[:2]
        alone = gaps[:300, 0] ** 2 / totals[:300, 0, 0] + np.log(totals[:300, 0, 0])
        both = gaps[300:] * np.linalg.solve(totals[300:], gaps[300:, :, None])[..., 0]
        return alone.sum() + both.sum() + np.linalg.slogdet(totals[300:])[1].sum()

    best = minimize(
        deviance, [5, 0, 1, 0.5, 1], bounds=[(4, 6), (-1, 1), (0.7, 2), (0, 0.7), (0.7, 2)]
    )
    found, kept = deconvolved(values, errors)
    assert kept.all() and found.covariance == pytest.approx(best.x[[[2, 3], [3, 4]]], abs=0.01)


def test_without_errors_it_is_the_sample_covariance():
    values = np.random.default_rng(1).normal([1e-12, 8], [1e-13, 0.5], (6, 2))
    found = deconvolved(values, np.zeros((6, 2, 2)))[0]
    assert found.covariance == pytest.approx(np.cov(values.T), rel=1e-4, abs=0)


def test_a_die_that_is_odd_only_in_its_values_together():
    values = np.random.default_rng(2).multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 100)
    values[:2] = [2.5, -2.5], [-2.5, 2.5]
    found, kept = deconvolved(values, np.tile(1e-4 * np.eye(2), (100, 1, 1)))
    assert np.flatnonzero(~kept).tolist() == [0, 1]
    assert found.covariance == pytest.approx(np.cov(values[2:].T), rel=0.01)


def test_every_draw_is_physical_and_keeps_the_moments():
    rng = np.random.default_rng(3)
    table = {"RS": rng.uniform(0.05, 2, 200), "FC": rng.uniform(0.7, 0.94, 200)}
    table["TRS"] = rng.normal(1e-4, 1e-3, 200) + 5e-4 * table["RS"]
    draws = spread(dies_of(table, dict.fromkeys(table, 1e-6))).statistics.draws(20000)
    drawn = {name: np.array([own[name] for own in draws]) for name in table}
    assert drawn["RS"].min() > 0 > drawn["TRS"].min() and drawn["FC"].max() < 1
    assert drawn["RS"].mean() == pytest.approx(table["RS"].mean(), rel=0.02)
    ours, true = (np.cov(own["RS"], 1e3 * own["TRS"]) for own in (drawn, table))
    assert ours == pytest.approx(true, rel=0.08)


def test_dies_whose_other_parts_change_a_meaning_or_that_are_warmer():
    rng, errors = np.random.default_rng(4), {"RS": 0.01, "RMOD": 0.1, "RSH": 1e5}
    dies = dies_of({"RS": rng.normal(8, 0.3, 12)}, errors)
    dies += dies_of({"RS": rng.normal(3, 0.3, 7), "RMOD": [5] * 7}, errors, "split")
    dies += dies_of({"RS": rng.normal(8, 0.3, 4), "RSH": [1e7] * 4}, errors, "leaky")
    dies += dies_of({"RS": [8.0]}, errors, "warm", kelvin=310.0)
    found = spread(dies)
    assert set(found.left_out) == {"warm0", *(f"split{k}" for k in range(7))}
    assert "(RMOD) change RS" in found.left_out["split0"] and found.parameters["RS"].sigma < 0.5


@pytest.mark.parametrize("assuming", [8, 20])
def test_values_that_rest_on_an_assumed_one(assuming):
    """Those dies hold VJ at 1 V, which moves their M."""
    rng, errors = np.random.default_rng(5), {"VJ": 1e-3, "M": 1e-4}
    dies = dies_of({"VJ": rng.normal(0.7, 0.02, 12), "M": rng.normal(0.4, 0.01, 12)}, errors)
    table = {"VJ": [1.0] * assuming, "M": rng.normal(0.47, 0.01, assuming)}
    found = spread(dies + dies_of(table, errors, "held", ("VJ",), ("M",)))
    assert found.parameters["M"].sigma < 0.015
    assert found.values["M"] == pytest.approx(0.4 if assuming < 12 else 0.47, abs=0.01)
    assert ("VJ" in found.parameters) == (assuming < 12)
    assert any("--share VJ" in note for note in found.notes) == (assuming > 12)


POLYNOMIAL = Series([1e-12, 2e-13, -1e-13, 3e-14], -1.0, 0.5).card("C")
POLYNOMIAL |= Series([2e-3, 1e-3, 1.5e-3], -1.2, 0.6).card("G") | {"RS": 3.0, "IS": 1e-9, "N": 2.0}
FORMULA = (
    ".subckt p a k params: G=1m U=0.3 C=1p\nR1 a j 2\nC1 j k {2*C}\n"
    "B1 j k I=G*U*sinh(V(j,k)/U)\n.ends\n"
)


def model_named(kind, folder):
    if kind == "formula":
        (folder / "part.lib").write_text(FORMULA)
        return extract.load_model(folder / "part.lib", mount="one-port")
    if kind == "polynomial":
        return model_of(POLYNOMIAL, "polynomial", "one-port")
    if kind == "sized":
        return sized(operating_points.random_model(KINDS.index("generation")))
    return operating_points.random_model(KINDS.index(kind))


@pytest.mark.parametrize("kind", [*KINDS, "polynomial", "formula", "sized"])
def test_a_draw_in_ngspice_is_the_model_with_those_values(kind, tmp_path):
    model = model_named(kind, tmp_path)
    names = [n for n in model.values if n not in ("AREA", "PJ") and not n.endswith(("LO", "HI"))]
    formulas = {n: f"{model.values[n]!r}*exp(0.03*normal{k + 1}_dut)" for k, n in enumerate(names)}
    statistics = Statistics(formulas, len(names), 10)
    normals = np.random.default_rng(0).choice([-2.0, 2.0], len(names))
    chosen, celsius = iter(normals), 60 if model.device == "diode" else 27
    library = model_to_spice(model, statistics=statistics)
    library = re.sub(r"agauss\(0,1,1\)", lambda _: str(next(chosen)), library)
    size = {"AREA": 5e-12, "PJ": 9e-6} if kind == "sized" else {}
    drawn = model.with_values(**statistics.at(normals[None])[0], **size)
    instance = "X1 a 0 dut " + " ".join(f"{key}={x}" for key, x in size.items())
    drives = [("I1 0 a", "v(a)", 2e-2 if kind == "avalanche" else 1e-3)]
    drives += [("V1 a 0", "i(V1)", -0.9)] * (kind != "avalanche")
    for source, vector, drive in drives:
        netlist = f"{library}{instance}\n{source} DC {drive} AC 1\n.temp {celsius}"
        steps = f"ac lin 1 100Meg 100Meg\nwrdata out {vector}"
        steps = f"op\nwrdata out v(a) v(a)\n{steps}"
        dc, ac = ngspice.run(netlist, steps, ".options reltol=1e-5")[:, 1:]
        bias, kelvin = f"{drive}{'A' if vector == 'v(a)' else 'V'}", celsius + 273.15
        s = drawn.sparameters([1e8], bias=bias, temperature_k=kelvin)[0, 0, 0]
        ohm = complex(*ac) if vector == "v(a)" else -1 / complex(*ac)
        # ngspice 39's own small-signal conductance of ISR is not the slope of its current.
        if not (kind == "recombination" and vector == "v(a)"):
            assert ohm == pytest.approx(50 * (1 + s) / (1 - s), rel=5e-3)
        if vector == "v(a)":
            assert dc[0] == pytest.approx(
                operating_points.own_volts(drawn, [drive], kelvin)[0], rel=1e-3
            )


def test_a_draw_beyond_what_ngspice_s_own_diode_takes():
    """It would cap M at 0.9 without a word."""
    model = model_of({"IS": 1e-12, "CJO": 1e-12, "VJ": 0.8, "M": 0.85})
    statistics = Statistics({"M": "0.85+0.05*normal1_dut"}, 1, 10)
    library = model_to_spice(model, statistics=statistics).replace("agauss(0,1,1)", "4")
    assert ngspice.capacitance(library, [-4.0]) == pytest.approx(1e-12 / 6**1.05, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("{2*exp(normal2_dut)}", "NORMAL2_DUT is not defined"),
        ("{__import__('os')}", "cannot be simulated"),
        ("{sin(normal1_dut)}", "may use only"),
        ("{2*(", "not a number or a formula"),
    ],
)
def test_a_damaged_library_is_refused_by_its_line(tmp_path, formula, cause):
    lines = itertools.chain(Statistics({}, 1, 9).spice_lines(), [f".param dut_RS={formula}"])
    (path := tmp_path / "statistics.lib").write_text("\n".join(lines))
    with pytest.raises(extract.InputError, match=f"line 5: dut_RS: .*{cause}"):
        read_statistics(path)


def test_another_file_holds_no_statistics():
    with pytest.raises(extract.InputError, match="holds no statistics"):
        read_statistics(DATA / "wafer/README.md")
