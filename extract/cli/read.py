"""diode-extract read"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_table

if TYPE_CHECKING:
    from extract.measurements import Measurement

Fundamental = Annotated[
    str | None,
    option("F", "Drive frequency: turns traces into harmonics.", "--fundamental", "--frequency"),
]
_SHOWN_ROWS = 24


def read(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.")],
    fundamental: Fundamental = None,
    second_tone: options.SecondTone = None,
    kind: options.Kind = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sense_resistor: options.SenseResistor = None,
    temperature: options.Temperature = None,
    bias: options.Bias = None,
    power: options.DrivePower = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Show what files hold, and what was assumed in reading them."""
    from extract.workflow.reading import Stated, gather, reader_notes, reader_warnings

    stated = Stated(
        kind=kind,
        columns=options.parse_columns(column),
        units=options.parse_units(unit),
        sense_resistor=sense_resistor,
        temperature=temperature,
        bias=bias,
        frequency=fundamental,
        second_tone=second_tone,
        power=power,
        attenuation=attenuation,
        cable=cable,
    )
    reading = gather(files, stated)
    found = reading.measurements
    options.save_plot(found, plot, [m.source.path for m in found])
    warnings = [f"{files}: {warning}" for files, warning in reader_warnings(found)]
    if as_json:
        documents = list(map(_document, found))
        print_json({"measurements": documents, "skipped": reading.skipped, "warnings": warnings})
        return
    print_table(("source", "kind", "points", "range", "conditions"), map(_summary, found))
    if len(found) == 1 and found[0].kind in ("harmonics", "two_tone"):
        columns = found[0].columns()
        rows = list(zip(*columns.values(), strict=True))[:_SHOWN_ROWS]
        print()
        print_table(list(columns), [[f"{cell:.6g}" for cell in row] for row in rows])
    print_lines([*reader_notes(found), *reading.skipped], "note: ")
    print_lines(warnings, "warning: ")


def _document(measurement: "Measurement") -> dict[str, Any]:
    ohms = getattr(measurement, "reference_ohm", None)
    return {
        "kind": measurement.kind,
        "source": measurement.source.name,
        "label": measurement.label,
        "simulated": measurement.source.simulated,
        "conditions": measurement.conditions.to_dict(),
        "notes": measurement.notes,
        "warnings": measurement.warnings,
        "data": {name: column.tolist() for name, column in measurement.columns().items()},
    } | ({} if ohms is None else {"reference_ohm": [[z.real, z.imag] for z in ohms.tolist()]})


def _summary(measurement: "Measurement") -> tuple[str, ...]:
    from extract.units import format_value

    name, axis = next(iter(measurement.columns().items()))
    unit = {"v": "V", "a": "A", "hz": "Hz", "dbm": "dBm"}[name.rpartition("_")[2]]
    span = " to ".join(format_value(float(x), unit) for x in (axis.min(), axis.max()) if x == x)
    kind = measurement.kind + " (simulated)" * measurement.source.simulated
    return measurement.name, kind, str(axis.size), span, str(measurement.conditions)
