"""A design's tables."""

import cmath
import math
from collections.abc import Iterator, Sequence

from extract.outputs.bench_file import impedance_text
from extract.shown import Table
from extract.synthesis.neighbours import REFLECTION_ERROR, bias_error
from extract.synthesis.point import DesignPoint
from extract.units import format_temperature, format_value

_BIASES = {
    "bias_v": ("bias", "V"),
    "bias_a": ("bias", "A"),
    "bias_ohm": ("bias resistor", "ohm"),
    "load_ohm": ("DC load", "ohm"),
}
# Shares under this, of the input or of the largest, are left out.
_NEGLIGIBLE, _MINOR = 5e-5, 0.05
_MOST_SHARES = 5


def percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"


def power_shares(point: DesignPoint) -> dict[str, float]:
    """Of the available input, by where it goes."""
    available = point._sound.drive.watts
    return {
        name.replace("_", " "): watts / available
        for name, watts in point.power_w.items()
        if abs(watts) > _NEGLIGIBLE * available or name == "output"
    }


def design_tables(lead: DesignPoint, points: Sequence[DesignPoint]) -> dict[str, Table]:
    """By heading. All but that of the sweep are for the `lead`."""
    error = f"loss if {100 * REFLECTION_ERROR:g} % off"
    terminations = [
        (
            f"{own.harmonic}f",
            own.port,
            own.role,
            impedance_text(own.ohm, 4),
            f"{abs(own.reflection):.3f} at {_degrees(own.reflection):.1f} deg",
            _decibels(own.loss_db),
        )
        for own in lead.terminations
        if own.harmonic in lead._sound.tuned_harmonics
    ]
    terminations.append(("others", "", "", impedance_text(lead._sound.brief.rest_ohm, 4), "", ""))
    available = lead._sound.drive.watts
    powers = [
        (name, format_value(share * available, "W", 3), percent(share))
        for name, share in power_shares(lead).items()
    ]
    shares = lead.band.shares[:_MOST_SHARES] if lead.band else ()
    errors = [
        (own.name, f"{100 * own.efficiency:.2g} points", own.remedy)
        for own in shares
        if own.efficiency > _MINOR * shares[0].efficiency
    ]
    return {
        "The sweep": _sweep_table(points),
        "The design": Table(("figure", "value"), list(_figures(lead))),
        "Terminations": Table(("at", "port", "role", "ohm", "reflection", error), terminations),
        "Where the power goes": Table(("power goes to", "power", "of the input"), powers),
        "What to measure next": Table(("error of", "moves the efficiency", "next"), errors),
    }


def _figures(point: DesignPoint) -> Iterator[tuple[str, str]]:
    operating, band = point.operating, point.band
    yield "input", f"{point.input_dbm:g} dBm at {format_value(point.frequency_hz, 'Hz')}"
    yield "output", f"{point.output_dbm:.2f} dBm"
    yield "efficiency", percent(point.efficiency)
    if band:
        yield "95 % band", f"{percent(band.low)} to {percent(band.high)}, from the model's errors"
    else:
        yield "95 % band", "unknown: the model states no errors"
    for key, (name, unit) in _BIASES.items():
        if (value := operating[key]) is not None:
            text, error = format_value(value, unit), bias_error(point._sound)
            loss = f"; {format_value(error, unit, 2)} off loses {_decibels(point.bias_loss_db)}"
            yield name, text + loss * bool(error)
    if (volts := operating["output_v"]) is not None:
        yield "DC output", format_value(volts, "V")
    ends = (format_value(operating[key] or 0.0, "V", 3) for key in ("lowest_v", "highest_v"))
    yield "swing", " to ".join(ends)
    yield "mean current", format_value(operating["dc_current_a"] or 0.0, "A", 3)
    if (kelvin := operating["junction_k"]) is not None:
        yield "junction", format_temperature(round(kelvin - 0.15) + 0.15)
    for text in point.binding:
        yield "limited by", text
    if passing := point.production_yield:
        beyond = f"; {percent(passing.beyond_limits)} break a limit" * bool(passing.beyond_limits)
        yield (
            "yield",
            f"{100 * passing.fraction:.0f} +- {100 * passing.stderr:.1g} % reach "
            f"{percent(passing.least_efficiency)}{beyond}",
        )


def _sweep_table(points: Sequence[DesignPoint]) -> Table:
    rows = []
    for own in points if points[1:] else ():
        bias = next(
            format_value(value, unit)
            for key, (_, unit) in _BIASES.items()
            if (value := own.operating[key]) is not None
        )
        ohms = {end.role: impedance_text(end.ohm, 4) for end in own.terminations}
        rows.append(
            (
                format_value(own.frequency_hz, "Hz"),
                f"{own.input_dbm:g}",
                f"{own.output_dbm:.2f}",
                percent(own.efficiency),
                f"{percent(own.band.low)} to {percent(own.band.high)}" if own.band else "",
                bias,
                ohms["input"],
                ohms.get("output", ""),
            )
        )
    titles = "frequency", "input (dBm)", "output (dBm)", "efficiency", "95 % band", "bias"
    return Table((*titles, "source (ohm)", "load (ohm)"), rows)


def _degrees(reflection: complex) -> float:
    return round(math.degrees(cmath.phase(reflection)), 1) + 0


def _decibels(loss_db: float | None) -> str:
    return "no steady state" if loss_db is None else f"{loss_db:.2f} dB"
