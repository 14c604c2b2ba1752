"""diode-extract fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables
from extract.errors import InputError

if TYPE_CHECKING:
    from extract.outputs.result import FitResult

Paths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Files, folders or a recipe.toml.")
]
Output = Annotated[
    Path, option("DIR", "Folder for model.json, model.lib and report.html.", "-o", "--output")
]
Fix = Annotated[
    list[str] | None, option("NAME=VALUE", "Hold a parameter, such as VJ=0.7V. Repeatable.")
]
Bound = Annotated[
    list[str] | None, option("NAME=LOW:HIGH", "Limit a parameter, such as N=1:2. Repeatable.")
]
Window = Annotated[
    list[str] | None,
    option("KIND=LOW:HIGH", "Fit only this range of iv, cv, bias or frequency. Repeatable."),
]
Plain = Annotated[
    bool, typer.Option("--plain", help="One plain diode card, with no further parts.")
]
Polarity = Annotated[str | None, option("WAY", "normal or reversed. Default: from the data.")]
Profile = Annotated[bool, typer.Option("--profile", help="Add 95 % profile intervals (slower).")]
FitHarmonics = Annotated[
    bool, typer.Option("--fit-harmonics", help="Fit to the large-signal data too.")
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with status 1 unless the quality is good.")
]
Order = Annotated[int | None, option("N", "Order of a polynomial's C(V). Default: from the data.")]
Width = Annotated[str | None, option("W", "Anode width, such as 50um, for figures of merit.")]
Open = Annotated[Path | None, option("FILE", "Open dummy to de-embed.", "--open")]
Short = Annotated[Path | None, option("FILE", "Short dummy to de-embed.", "--short")]
Left = Annotated[Path | None, option("FILE", "Two-port to take off port 1.")]
Right = Annotated[Path | None, option("FILE", "Two-port to take off port 2.")]
Extension = Annotated[str | None, option("DELAY", "One-way delay to take off: 12ps, or 12ps,15ps.")]


def fit(
    paths: Paths,
    output: Output,
    device: options.Device = None,
    mount: options.Mount = None,
    fix: Fix = None,
    bound: Bound = None,
    window: Window = None,
    plain: Plain = False,
    polarity: Polarity = None,
    temperature: options.Temperature = None,
    profile: Profile = False,
    fit_harmonics: FitHarmonics = False,
    order: Order = None,
    width: Width = None,
    kind: options.Kind = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sense_resistor: options.SenseResistor = None,
    open_dummy: Open = None,
    short_dummy: Short = None,
    left_fixture: Left = None,
    right_fixture: Right = None,
    port_extension: Extension = None,
    tolerance: options.Tolerance = None,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    bias: options.Bias = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.Source = None,
    load: options.Load = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    strict: Strict = False,
    as_json: options.Json = False,
) -> None:
    """Fit a model to lab files, then check it against any harmonics among them."""
    from extract.outputs.atomic import require_writable
    from extract.outputs.result import SAVED_NAMES
    from extract.workflow import pipeline
    from extract.workflow.benches import bench_settings

    require_writable(*(output / name for name in SAVED_NAMES))
    bounds = _ranges("--bound", bound, "N=1:2")
    result = pipeline.fit(
        paths,
        device=device,
        mount=mount,
        fix=options.parse_settings("--fix", fix, "VJ=0.7V"),
        bounds={name: (low or None, high or None) for name, (low, high) in bounds.items()},
        windows=_ranges("--window", window, "iv=0.2V:1V"),
        plain=plain,
        polarity=polarity,
        temperature=temperature,
        profile=profile,
        fit_harmonics=fit_harmonics,
        order=order,
        width=width,
        kind=kind,
        columns=options.parse_columns(column),
        units=options.parse_units(unit),
        sense_resistor=sense_resistor,
        open_dummy=open_dummy,
        short_dummy=short_dummy,
        left_fixture=left_fixture,
        right_fixture=right_fixture,
        port_extension=port_extension,
        tolerance=tolerance,
        orders=options.parse_orders(orders),
        frequency=frequency,
        second_tone=second_tone,
        power=power,
        attenuation=attenuation,
        cable=cable,
        bias=bias,
        input_network=input_network,
        output_network=output_network,
        bench=bench_settings(
            bench, source=source, load=load, gain=gain, matching_network=matching_network
        ),
    )
    written = result.save(output)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_result(result)
        print_lines([f"Wrote {', '.join(map(str, written))}"])
    failed = result.check is not None and not result.check.passed
    raise typer.Exit(int(failed or (strict and result.quality != "good")))


def _print_result(result: "FitResult") -> None:
    from extract.outputs import tables

    if result.model.simulated:
        print_lines([result.model.provenance, ""])
    print_tables(tables.fit_tables(result))
    print_lines(result.notes, "note: ")
    print_lines(result._other_warnings(), "warning: ")
    print_lines(f"warning ({finding.code}): {finding.message}" for finding in result.findings)
    print_lines([result.verdict])


def _ranges(flag: str, typed: list[str] | None, example: str) -> dict[str, tuple[str, str]]:
    ranges = {}
    for name, text in options.parse_settings(flag, typed, example).items():
        low, colon, high = text.partition(":")
        if not colon:
            raise InputError(f"{flag} {name}={text} needs two ends, as in {flag} {example}")
        ranges[name] = low, high
    return ranges
