"""Random diodes to design with, and ngspice's verdict on a design."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from extract.outputs.design.deck import deck_text
from tests.support.models import model_of


def transient_dbm(result, seconds=60):
    """What the design's deck prints."""
    if (program := shutil.which(os.environ.get("EXTRACT_NGSPICE", "ngspice"))) is None:
        pytest.skip("ngspice is not installed")
    deck = deck_text(result.lead._sound)
    done = subprocess.run(
        [program, "-b"], input=deck, capture_output=True, text=True, timeout=seconds
    )
    found = re.search(r"output_dbm = (\S+)", done.stdout)
    assert found, (done.stdout + done.stderr)[-2000:]
    return float(found[1])


def random_task(seed):
    """A model, a frequency (Hz), a drive (dBm) and a harmonic.

    Schottky diodes, varactors and pairs take turns. The drive is 10 to 300 times under the cutoff,
    and would swing the junction by a tenth to a half of its breakdown voltage.
    """
    generator = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(generator.uniform(np.log(low), np.log(high))))

    kind = ("schottky", "varactor", "pair")[seed % 3]
    values = {"N": between(1.0, 1.4), "VJ": between(0.5, 1.0), "M": between(0.3, 0.55)}
    if kind == "varactor":
        values |= {"IS": between(1e-15, 1e-12), "RS": between(0.5, 4), "BV": between(15, 60)}
        values |= {"CJO": between(0.5e-12, 8e-12)}
    else:
        values |= {"IS": between(1e-12, 1e-6), "RS": between(3, 25), "BV": between(4, 15)}
        values |= {"CJO": between(30e-15, 600e-15)}
    ratio = between(30, 300) if kind == "varactor" else between(10, 100)
    omega = 1 / (ratio * values["RS"] * values["CJO"])
    ohm = 1 / (omega * values["CJO"])
    values |= {"CP": values["CJO"] * between(0.02, 0.3), "LS": ohm / omega * between(0.003, 0.08)}
    values |= {"RPAD": values["RS"] * between(0.02, 0.2)}
    swing_v = between(0.1, 0.5) * values["BV"]
    dbm = 30 + 10 * np.log10(0.1 * swing_v**2 / ohm)
    mount = str(generator.choice(["series", "shunt", "one-port"]))
    choices = {"schottky": [0, 2, 3], "varactor": [2, 3, 3, 4], "pair": [3, 3, 5]}[kind]
    model = model_of(values, "pair" if kind == "pair" else "diode", mount)
    return model, omega / (2 * np.pi), float(dbm), int(generator.choice(choices))
