"""The tables of amplifiers, multipliers and pumped varactors."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.outputs.sweep_tables import linearity_table
from extract.outputs.table import Table
from extract.units import format_value

if TYPE_CHECKING:
    from extract.families.avalanche.amplifier import Amplifier
    from extract.families.varactor.multiplier.optimum import Multiplier
    from extract.families.varactor.pump.pumped import Pumped

_LISTED_SIGNALS, _LISTED_COEFFICIENTS = 12, 5


def amplifier_tables(result: "Amplifier") -> Iterator[Table]:
    load, omega = result.load_siemens, 2 * math.pi * result.frequency_hz
    tuning = (-1 / (omega * load.imag), "H") if load.imag < 0 else (load.imag / omega, "F")
    yield _values(
        "simulated amplifier",
        ("gain", result.gain_db, "dB"),
        ("3 dB bandwidth", result.bandwidth_hz, "Hz"),
        ("diode's conductance", result.diode_siemens.real, "S"),
        ("load's conductance", load.real, "S"),
        ("in parallel with", *tuning),
    )
    yield linearity_table(
        {"closed form, dBm": result.closed_form, "harmonic balance, dBm": result.harmonic_balance}
    )


def multiplier_tables(result: "Multiplier") -> Iterator[Table]:
    yield _values(
        f"{result.name} at a drive of {result.drive:g}",
        ("alpha: efficiency = exp(-alpha n w)", result.alpha, ""),
        ("beta: Pout = beta w (VB - phi)^2/Rs", result.beta, ""),
        ("A: Rin = A Rs/w", result.A, ""),
        ("B: RL = B Rs/w", result.B, ""),
        ("Vnorm: bias from phi, over VB - phi", result.bias, ""),
        *((f"S0{k}/Smax", value, "") for k, value in result.elastances.items()),
        ("Pmax, over (VB - phi)^2/Rs", result.peak[0], ""),
        ("w at Pmax (w is input over cutoff frequency)", result.peak[1], ""),
        (
            "k: loss over that of a constant Rs",
            None if math.isclose(result.loss_factor, 1) else result.loss_factor,
            "",
        ),
    )
    if (design := result.design) is not None:
        balanced = design.balanced_efficiency
        yield _values(
            f"design for {format_value(design.frequency_hz, 'Hz')} in",
            ("cutoff frequency at breakdown", design.cutoff_hz, "Hz"),
            ("efficiency (%)", 100 * design.efficiency, ""),
            ("the same by harmonic balance (%)", balanced and 100 * balanced, ""),
            ("input power", design.input_w, "W"),
            ("output power", design.output_w, "W"),
            ("dissipated", design.dissipated_w, "W"),
            ("bias", design.bias_v, "V"),
            ("input resistance", design.input_ohm, "ohm"),
            ("load resistance", design.load_ohm, "ohm"),
            *((f"tuning inductance, harmonic {k}", h, "H") for k, h in design.inductance_h.items()),
        )


def pump_tables(result: "Pumped") -> Iterator[Table]:
    least, region = int(result.admittance_s.real.argmin()), result.jump_region
    yield _values(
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


def _values(title: str, *rows: tuple[str, float | None, str]) -> Table:
    return Table(
        (title, ""), [(name, format_value(v, unit)) for name, v, unit in rows if v is not None]
    )
