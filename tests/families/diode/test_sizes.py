"""Fits of several sizes, against closed forms, ngspice and IHP's measurements."""

from pathlib import Path

import numpy as np
import pytest

import extract
from extract import InputError
from extract.fitting.objective import Objective
from tests.support import anodes, ngspice
from tests.support.anodes import Process, circle, rectangle

DATA = Path(__file__).parents[3] / "data"
SHAPES = [rectangle(4, 4), rectangle(40, 1), rectangle(10, 10), rectangle(20, 2)]
CURVES = ("iv", "cv")


def written(folder, sizes, process=None, kinds=CURVES, **options):
    rng = np.random.default_rng(31)
    for k, size in enumerate(sizes):
        (process or Process()).write(folder / f"s{k}", size, rng, kinds, **options)
    return folder


def labelled(size):
    return f"Area: {1e12 * size[0]:.6g} um2, perimeter: {1e6 * size[1]:.6g} um"


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.fixture(scope="module")
def fitted():
    return extract.fit(DATA / "anodes")


def test_the_parts_are_the_true_ones(fitted):
    found = Process().beside(fitted)
    assert (len(found), fitted.quality, codes(fitted)) == (12, "good", [])
    for name, (true, value, stderr) in found.items():
        assert abs(value - true) < min(2 * stderr, 0.05 * true), name


def test_ngspice_predicts_a_size_that_was_not_measured(fitted):
    current, swing = anodes.misses(Process(), extract.export(fitted), circle(4.5))
    assert current < 0.015 and swing < 0.02


def test_each_size_is_predicted_by_the_others(fitted):
    record = fitted.to_dict()["sizes"]
    assert record["tested"] and len(record["structures"]) == 3
    for own in record["structures"]:
        assert own["rms_error"]["iv"] < own["predicted_rms_error"]["iv"] < 0.03


def test_slopes_through_the_scaling_are_those_of_differences(fitted):
    fit = fitted._fit
    objective, x = Objective(fit, fit.free), np.zeros(len(fit.free))
    steps = 1e-6 * np.eye(x.size)
    slopes = np.array([objective.residual(h) - objective.residual(-h) for h in steps]).T / 2e-6
    assert np.abs(objective.jacobian(x) - slopes).max() < 1e-5 * np.abs(slopes).max()


def test_a_saved_model_and_its_export_take_a_size(fitted, tmp_path):
    fitted.save(tmp_path)
    volts, size = np.array([0.5, 0.7, 0.9]), circle(4.5)
    for name in ("model.json", "model.lib"):
        model = extract.load_model(tmp_path / name, size="15.9043um2,14.1372um")
        assert model.current(volts) == pytest.approx(Process().current(volts, size), 0.01, abs=0)
        assert not [note for note in model.notes if "outside" in note]
    one = extract.export(tmp_path / "model.json", size=size)
    assert "params:" not in one
    assert ngspice.current(one, volts) == pytest.approx(model.current(volts), 1e-4, abs=0)


def test_a_size_outside_the_measured_ones_warns(fitted):
    result = extract.simulate(fitted, size=circle(12), frequency="10GHz", power=-20)
    assert any("outside the measured" in line for line in result.warnings)


def test_a_size_needs_a_scalable_model():
    with pytest.raises(InputError, match="needs a scalable model"):
        extract.load_model(DATA / "lab-day/dut.lib", size="7um2,10um")


def test_compare_takes_each_file_at_its_size(fitted):
    def worst(**options):
        (own,) = extract.compare(fitted, DATA / "anodes", **options).models
        return max(c.rms_error for c in own.comparisons)

    assert worst() < 0.005 and worst(size=circle(3)) > 0.5


def test_large_signal_data_are_taken_at_their_size(fitted, tmp_path):
    levels = extract.simulate(fitted, "50GHz", "-4:4:4", size=circle(3), harmonics=2).power_dbm(2)
    rows = (f"{dbm},2,100,{level}" for dbm, level in zip((-4, 0, 4), levels, strict=True))
    titles = "# Anode diameter: 3 um\nPin (dBm),Order,Frequency (GHz),Pout (dBm)"
    (path := tmp_path / "harmonics.csv").write_text("\n".join([titles, *rows]))
    assert extract.check(fitted, path).passed
    assert not extract.check(fitted, path, size=circle(6)).passed
    both = extract.fit([DATA / "anodes", path], fit_harmonics=True)
    assert both.check.passed and both.sizes.structures[0].size == pytest.approx(
        circle(3), 1e-9, abs=0
    )


def test_the_doping_is_of_the_reference_alone(tmp_path):
    folder, flat = written(tmp_path, SHAPES[:3], Process(CJSW=0), ["cv"]), {"material": "GaAs"}
    every, alone = extract.fit(folder, **flat).doping, extract.fit(folder / "s2", **flat).doping
    assert np.median(every.doping_per_m3) == pytest.approx(np.median(alone.doping_per_m3), 0.05)


def test_a_refit_starts_at_the_size_of_its_data(fitted):
    result = extract.fit(DATA / "anodes/anode_2um/iv.csv", start=fitted, refit="N")
    assert result.parameters["N"].value == pytest.approx(1.15, 1e-3)


def test_typed_sizes_and_their_replay(cli, tmp_path):
    folder = written(tmp_path / "in", SHAPES[:3], header="no size")
    typed = [
        f"--size=*/s{k}/*={a * 1e12:g}um2,{p * 1e6:g}um" for k, (a, p) in enumerate(SHAPES[:3])
    ]
    first = cli("fit", folder, *typed, "-o", tmp_path / "out", "--json").json
    assert first["sizes"]["parts"]["CJO_area"]["value"] == pytest.approx(1.3e-3, 0.01)
    again = cli("fit", tmp_path / "out/replay.toml", "-o", tmp_path / "again", "--json").json
    assert {n: p["value"] for n, p in again["parameters"].items()} == {
        n: p["value"] for n, p in first["parameters"].items()
    }


def test_a_file_with_no_size_is_named(tmp_path):
    Process().write(
        written(tmp_path, SHAPES[:2]) / "bare", SHAPES[2], np.random.default_rng(1), ["iv"], ""
    )
    with pytest.raises(InputError, match=r"bare.iv\.csv: no area and perimeter"):
        extract.fit(tmp_path)


def test_no_perimeter_is_shorter_than_a_circles(tmp_path):
    area, around = circle(3)
    folder = written(tmp_path, [SHAPES[0], (area, 0.97 * around)])
    with pytest.raises(InputError, match=r"s1.*even a circle's is 9\.425 um"):
        extract.fit(folder)
    with pytest.raises(InputError, match="even a circle's"):
        extract.fit(folder, size={"*": (area, 0.97 * around)})
    assert extract.fit(folder, size={"*/s1/*": (area, 0.985 * around)}).sizes


def test_one_size_gives_what_no_size_gives():
    files = DATA / "schottky/iv.csv"
    sized, bare = extract.fit(files, size={"*": "7um2,10um"}), extract.fit(files)
    assert sized.sizes is None and sized.model.values == bare.model.values


def test_shares_and_other_devices_are_refused_where_they_mean_nothing():
    with pytest.raises(InputError, match="IS_PERI is for a fit of several sizes"):
        extract.fit(DATA / "schottky/iv.csv", fix={"IS_PERI": 0.1})
    with pytest.raises(InputError, match="several sizes are for"):
        extract.fit(DATA / "anodes", device="pin")


def test_two_sizes_are_untested_and_claim_no_small_stray(tmp_path):
    result = extract.fit(written(tmp_path, SHAPES[1:3], Process(C=2e-15)))
    assert codes(result) == ["untested_scaling"] and "CP" not in result.parameters
    assert "untested" in extract.export(result)
    assert not result.to_dict()["sizes"]["tested"]


def test_swapped_labels_need_a_negative_part(tmp_path):
    rng, both = np.random.default_rng(2), [rectangle(10, 10), rectangle(200, 0.5)]
    for k, size in enumerate(both):
        Process().write(tmp_path / f"s{k}", size, rng, ["iv"], labelled(both[1 - k]))
    first = extract.fit(tmp_path).findings[0]
    assert first.code == "negative_part" and "negative perimeter part" in first.message


def test_the_structure_that_breaks_the_scaling_is_named(tmp_path):
    folder = written(tmp_path, [*SHAPES, rectangle(6, 6)])
    Process(CJ=1.6e-3).write(folder / "s3", SHAPES[3], np.random.default_rng(3), CURVES)
    (finding,) = (f for f in extract.fit(folder).findings if f.code == "breaks_scaling")
    assert "the structure of 40 um2, 44 um" in finding.message


def test_of_three_sizes_none_is_blamed_alone_if_another_would_do(tmp_path):
    folder = written(tmp_path, SHAPES[1:], kinds=["iv"])
    Process(JS=2e-4).write(folder / "s2", SHAPES[3], np.random.default_rng(3), ["iv"])
    first = extract.fit(folder).findings[0]
    assert first.code == "breaks_scaling"
    assert "(40 um2, 44 um)" in first.message and "a further size would tell" in first.message


def test_a_bad_probe_stays_out_of_the_model(tmp_path):
    folder = written(tmp_path, SHAPES, kinds=["iv"])
    Process(R_FIXED=9.5).write(folder / "s3", SHAPES[3], np.random.default_rng(4), ["iv"])
    result = extract.fit(folder)
    own = {each.size: each.own_ohm for each in result.sizes.structures if each.own_ohm}
    assert codes(result) == ["own_resistance"] and len(own) == 1
    assert next(iter(own.values()))["iv"] == pytest.approx(8, 0.02)
    assert result.sizes.parts["RS_fixed"].value == pytest.approx(1.5, 0.05)


def test_an_etch_bias_is_found(tmp_path):
    rng, etch = np.random.default_rng(5), 0.12
    for k, (a, b) in enumerate([(2, 2), (3, 3), (10, 10), (20, 1.5)]):
        true = rectangle(a - 2 * etch, b - 2 * etch)
        Process().write(tmp_path / f"s{k}", true, rng, CURVES, labelled(rectangle(a, b)))
    result = extract.fit(tmp_path)
    assert result.parameters["ETCH"].value == pytest.approx(0.12e-6, 0.05, abs=0)
    dut, volts = anodes.instance(extract.export(result), rectangle(5, 2)), np.array([0.5, 0.9])
    true = Process().current(volts, rectangle(5 - 2 * etch, 2 - 2 * etch))
    assert ngspice.current(dut, volts) == pytest.approx(true, 0.01, abs=0)


def test_sizes_over_temperature(tmp_path):
    for kelvin in (260, 300.15, 350):
        written(tmp_path / f"{kelvin}", SHAPES[:3], kinds=["iv"], kelvin=kelvin)
    dut, volts = anodes.instance(extract.export(extract.fit(tmp_path)), SHAPES[3]), [0.5, 0.9]
    true = Process().current(np.array(volts), SHAPES[3], 330.15)
    assert ngspice.current(dut, volts, celsius=57) == pytest.approx(true, 0.01, abs=0)


class Edgy(Process):
    """Its perimeter has its own N, VJ and M, as ngspice's second diode."""

    def library(self, size):
        edge = {"IS": 2e-8 * size[1], "N": 1.8, "CJO": 3e-10 * size[1], "VJ": 0.6, "M": 0.25}
        bulk = {"IS": self.JS * size[0], "N": self.N, "CJO": self.CJ * size[0], "VJ": 0.85}
        cards = (" ".join(f"{k}={x:.9g}" for k, x in card.items()) for card in (edge, bulk))
        models = "\n".join(f".model M{k} D({card})" for k, card in enumerate(cards))
        return f".subckt dut a k\nR1 a j {self.ohms(*size)}\nD0 j k M0\nD1 j k M1\n{models}\n.ends"

    def current(self, volts, size, kelvin=None):
        return ngspice.current(self.library(size), volts)

    def capacitance(self, volts, size):
        return ngspice.capacitance(self.library(size), volts)


def test_the_perimeter_gets_its_own_laws_where_the_data_show_them(tmp_path, fitted):
    result = extract.fit(written(tmp_path / "in", SHAPES[:3], Edgy()))
    assert result.parameters["NS"].value == pytest.approx(1.8, 0.03)
    assert result.parameters["MJSW"].value == pytest.approx(0.25, 0.1)
    assert max(anodes.misses(Edgy(), extract.export(result), SHAPES[3])) < 0.015
    assert not {"NS", "MJSW", "ETCH"} & fitted.parameters.keys()
    result.save(tmp_path / "out")
    assert extract.fit(tmp_path / "out/replay.toml").model.values == result.model.values


@pytest.mark.plots
def test_the_plot_of_densities_has_the_parts_as_its_line(tmp_path):
    result = extract.fit(written(tmp_path, SHAPES))
    view = next(view for view in result._views() if view.name == "capacitance_by_size")
    *_, line, measured, _ = view.plot().panels[0].series
    assert (measured.label, len(measured.x)) == ("0 V", 4)
    assert line.y[0] == pytest.approx(1.3, 0.01)
    assert (line.y[1] - line.y[0]) / line.x[1] == pytest.approx(0.18, 0.02)
    assert "forward_current_by_size" in [view.name for view in result._views()]


def test_it_opens_in_the_tuner(fitted, tmp_path):
    fitted.save(tmp_path)
    tuning = extract.Tuning(tmp_path)
    before = tuning.errors.models[0].comparisons
    tuning.set("IS_PERI", 0.6)
    after = tuning.errors.models[0].comparisons
    moved = {b.label for a, b in zip(before, after, strict=True) if b.rms_error > 10 * a.rms_error}
    assert len(moved) == 2 and not any(label.startswith("28.27") for label in moved)


def test_a_wafer_compares_only_dies_of_one_reference_size(tmp_path):
    for die in ("a", "b", "c"):
        written(tmp_path / "wafer" / die, SHAPES[:3], kinds=["iv"], header="no size")
    (tmp_path / "wafer/c/s2/iv.csv").unlink()
    sizes = {"*": SHAPES[2], "*/s0/*": SHAPES[0], "*/s1/*": SHAPES[1]}
    rows = extract.batch(tmp_path / "wafer", tmp_path / "out", size=sizes, jobs=1).rows
    assert [row.status for row in rows] == ["ok", "ok", "failed"]
    assert "those of 40 um2, 82 um, and the others' of 100 um2" in rows[2].reason


@pytest.mark.parametrize("device", ["nmos", "nmosHV"])
def test_ihp_shapes_in_ngspice(corpus, device):
    paths = anodes.ihp_files(corpus, device)
    misses = anodes.ihp_misses(paths, extract.export(extract.fit(paths)))
    assert len(misses) == 4
    assert all(error < {"iv": 0.03, "cv": 0.007}[kind] for (kind, _), error in misses.items())


def test_ihp_reverse_files_of_nmos_are_swapped(corpus):
    def found(device):
        return codes(extract.fit(anodes.ihp_files(corpus, device, ["rev"], 398)))

    assert "negative_part" in found("nmos") and "negative_part" not in found("nmosHV")


@pytest.mark.parametrize(
    ("line", "card", "same_as"),
    [
        ("4 10", "", "area=4 pj=10"),
        ("4 perim=10 off", "", "area=4 pj=10"),
        ("l={2*2} w=0.5 m=2", "LEVEL=3", "area=2 pj=9 m=2"),
        ("l=4 w=0.5", "", ""),
    ],
)
def test_instance_lines(tmp_path, line, card, same_as):
    def library(line, card=""):
        model = f".model DJ D({card} IS=1e-14 JSW=2e-15 N=1.05 CJO=1e-13 CJSW=2e-14)"
        return f".subckt dut a k\nD1 a k DJ {line}\n{model}\n.ends\n"

    (path := tmp_path / "part.lib").write_text(library(line, card))
    model = extract.load_model(path)
    for own, judge in ((model.current, ngspice.current), (model.capacitance, ngspice.capacitance)):
        assert own([0.3]) == pytest.approx(judge(library(same_as), [0.3]), 1e-4, abs=0)


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("Area: 100 um^2\n# Perimeter: 0.05 mm", (100e-12, 50e-6)),
        ("size 10 x 20 um", (200e-12, 60e-6)),
        ("Fläche = 4 um2, Umfang = 8 um", (4e-12, 8e-6)),
        ("Area: 100 um^2", None),
        ("Area: 100 um^2\n# wafer perimeter: 314 mm", None),
    ],
)
def test_sizes_in_headers(tmp_path, header, size):
    Process().write(tmp_path, SHAPES[0], np.random.default_rng(6), ["iv"], header)
    (own,) = extract.read(tmp_path)
    assert own.conditions.size == (size and pytest.approx(size, abs=0))
