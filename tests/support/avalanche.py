"""The avalanche diode's reflection, straight from the paper's small-signal impedance."""

import numpy as np

from extract import Bias, Conditions, SParameters
from extract.measurements import Source

TRUTH = {"LAMBDA": 1.57e-10, "TAU": 1.12e-11, "R": 11.35, "CD": 0.44e-12, "RS": 1.3}
BIASES_A = (0.015, 0.022, 0.03, 0.038, 0.046)
HERTZ = np.linspace(2e9, 12e9, 101)


def impedance(values, bias_a, hertz):
    p = 2j * np.pi * hertz
    branch = values["R"] + p * values["LAMBDA"] / bias_a
    return values["RS"] + branch / (1 - p * values["TAU"] + p * values["CD"] * branch)


def measured(values, bias_a, rng, hertz=HERTZ, lead_h=0.0):
    """With 0.001 of noise on each part of S11."""
    ohm = impedance(values, bias_a, hertz) + 2j * np.pi * hertz * lead_h
    s = (ohm - 50) / (ohm + 50) + rng.normal(0, 1e-3, (hertz.size, 2)) @ [1, 1j]
    return SParameters(
        frequency_hz=hertz,
        s=s[:, None, None],
        conditions=Conditions(bias=Bias("current", bias_a)),
        source=Source(f"simulated at {bias_a:g} A", simulated=True),
    )
