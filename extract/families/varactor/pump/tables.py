"""The tables of a pump."""

from collections.abc import Iterator

import numpy as np

from extract.families.varactor.pump.pumped import Pumped
from extract.outputs.sweep_tables import value_table
from extract.shown import Table
from extract.units import format_value

_LISTED_SIGNALS, _LISTED_COEFFICIENTS = 12, 5


def pump_tables(result: Pumped) -> Iterator[Table]:
    least, region = int(result.admittance_s.real.argmin()), result.jump_region
    yield value_table(
        "simulated pump",
        ("pump frequency", result.pump_hz, "Hz"),
        ("resonance at small signal", result.resonance_hz, "Hz"),
        (
            "its shift at this level (%)",
            result.resonance_shift and 100 * result.resonance_shift,
            "",
        ),
        ("amplitude on the diode", result.amplitude_v, "V"),
        ("source's EMF", result.source_v, "V"),
        ("hardness gamma, |S1/S0|", result.gamma, ""),
        ("rectified current", result.rectified_a if abs(result.rectified_a) > 1e-15 else 0.0, "A"),
        ("jumps at pump frequencies under", region[0].frequency_hz if region else None, "Hz"),
        ("least signal conductance", result.admittance_s.real[least], "S"),
        ("at", result.signal_hz[least], "Hz"),
        (
            "RMS error against the table (% of peak)",
            result.rms_error and 100 * result.rms_error,
            "",
        ),
    )
    both = zip(result.elastance[:_LISTED_COEFFICIENTS], result.capacitance, strict=False)
    rows = [
        (str(k), f"{abs(s):.4g} /F", format_value(abs(c), "F")) for k, (s, c) in enumerate(both)
    ]
    yield Table(("harmonic", "|elastance|", "|capacitance|"), rows)
    columns = {"all sidebands": result.admittance_s, **result.approximations}
    columns |= {} if result.measured_s is None else {"table": result.measured_s}
    shown = np.unique(np.linspace(0, result.signal_hz.size - 1, _LISTED_SIGNALS).astype(int))
    yield Table(
        ("admittance, uS, at", *(name.replace("_", " ") for name in columns)),
        [
            (
                format_value(result.signal_hz[k], "Hz"),
                *(f"{1e6 * y[k]:.4g}" for y in columns.values()),
            )
            for k in shown.tolist()
        ],
    )
