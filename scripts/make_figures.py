"""Draw the manual's figures from the examples, with the report's own plots and schematics.

Run from the checkout: python -m scripts.make_figures [FOLDER]
"""

import io
import re
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from matplotlib.figure import Figure
from PIL import Image

import extract
from extract.circuits.circuit import PORT_1, PORT_2
from extract.circuits.elements import GROUND, Lumped
from extract.circuits.mounts import build_circuit, remount
from extract.outputs import schematic
from extract.outputs.plots.style import rendered

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "data"
PANEL_INCHES, DPI, COLOURS = (4.6, 4.0), 100, 64
# CPORT and RSKIN are left out: with them, the series mount is too wide to read.
PARASITICS = ("LPAD", "RPAD", "CPAD", "RSUB", "CP", "RSH", "LS")


def plots(*panels):
    """A small PNG of plots side by side. Each panel is a result, a plot's name and a title."""
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * len(panels), height), layout="constrained")
    for (result, name, title), part in zip(panels, figure.subfigures(1, len(panels)), strict=True):
        part.suptitle(title, fontsize=11, fontweight="bold")
        result.plot(name, ax=part.add_subplot())
    image = Image.open(io.BytesIO(rendered(figure, dpi=DPI))).convert("RGB")
    packed = io.BytesIO()
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(packed, "png", optimize=True)
    return packed.getvalue()


def circuit(model):
    """The report's schematic, on white so that it shows on a dark page too."""
    svg = schematic.schematic_svg(model)
    return re.sub(rb"<svg ", b'<svg style="background:white" ', svg, count=1)


def names_only(model):
    with patch.object(schematic, "format_value", lambda *_: ""):
        return circuit(model)


def mount(diode, name):
    values = diode.parameters | {key: extract.Parameter(1.0) for key in PARASITICS}
    wired = build_circuit("diode", name, ["IS", "RS", "CJO", *PARASITICS], diode.temperature_k)
    return names_only(replace(diode, circuit=wired, parameters=values))


def detector(diode):
    around = (
        Lumped("termination", (PORT_1, GROUND), "R", 1.0),
        Lumped("RF short", (PORT_2, GROUND), "C", 1.0),
        Lumped("video load", (PORT_2, GROUND), "R", 1.0),
    )
    wired = replace(diode.circuit, elements=(*diode.circuit.elements, *around))
    return names_only(replace(diode, circuit=wired))


def figures():
    """Each figure's file name and content."""
    day = DATA / "lab-day"
    bench = {"reference": str(day / "*_thru.csv"), "attenuation": 10}
    sweeps = {own.kind: own for own in extract.reduce(day, **bench).measurements}
    bench["reference"] = day / "harmonics_thru.csv"
    checked = extract.check(day / "dut.lib", day / "harmonics.csv", mount="shunt", **bench)
    schottky = extract.fit(DATA / "schottky")
    tripler = extract.fit(DATA / "gan-tripler/shunt", device="pair")
    pair = extract.fit(DATA / "gan-tripler/series", device="pair").model
    avalanche = extract.fit(DATA / "avalanche/packaged", device="avalanche")
    anodes = extract.fit(DATA / "anodes")
    return {
        "result.png": plots(
            (tripler, "iv", "I-V, fitted"),
            (tripler, "s21", "S-parameters, fitted"),
            (tripler, "harmonics", "Harmonics, predicted"),
        ),
        "reduce.png": plots(
            (sweeps["harmonics"], "levels", "One tone"),
            (sweeps["two_tone"], "intercepts", "Two tones"),
        ),
        "fit.png": plots((schottky, "iv", "I-V"), (schottky, "cv", "C-V")),
        "sizes.png": plots(
            (anodes, "iv", "I-V"), (anodes, "rf_capacitance_by_size", "C/A against P/A")
        ),
        "check.png": plots(
            (checked, "harmonics", "Output"),
            (checked, "conversion_loss", "Conversion loss"),
        ),
        "diode.svg": circuit(schottky.model),
        "pair.svg": circuit(pair),
        "dut.svg": circuit(replace(pair, circuit=remount(pair.circuit, "one-port"))),
        "avalanche.svg": circuit(avalanche.model),
        "detector.svg": detector(schottky.model),
        **{f"{name}.svg": mount(schottky.model, name) for name in ("one-port", "shunt", "series")},
    }


def main(folder=ROOT / "docs/figures"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, content in figures().items():
        Path(folder, name).write_bytes(content)


if __name__ == "__main__":
    main(*sys.argv[1:])
