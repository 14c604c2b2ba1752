"""The tables of a multiplier."""

import math
from collections.abc import Iterator

from extract.families.varactor.multiplier.optimum import Multiplier
from extract.outputs.sweep_tables import value_table
from extract.shown import Table
from extract.units import format_value


def multiplier_tables(result: Multiplier) -> Iterator[Table]:
    yield value_table(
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
        yield value_table(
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
