"""diode-extract check"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.printing import print_json, print_lines, print_table
from extract.errors import InputError


def check(
    model: options.ModelPath,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Harmonics, traces or two-tone data."),
    ] = None,
    quoted: Annotated[
        list[str] | None,
        options.option("NAME=DBM", "In place of files: an amplifier's p1db, iip3, iip5 or iip7."),
    ] = None,
    tolerance: options.Tolerance = None,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    column: options.Column = None,
    unit: options.Unit = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    bias: options.Bias = None,
    temperature: options.Temperature = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.Source = None,
    load: options.Load = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Hold a model against measured harmonics or two-tone data."""
    from extract.analyses.check import DEFAULT_TOLERANCE_DB
    from extract.families.avalanche import verbs as amplifiers
    from extract.outputs.sweep_tables import check_table
    from extract.workflow import large_signal
    from extract.workflow.benches import bench_settings
    from extract.workflow.models import load_model

    if bool(files) == bool(quoted) or (quoted and frequency is None):
        raise InputError("give either FILE... to check against, or --quoted with --frequency")
    loaded = load_model(model, device=device, mount=mount, card=card)
    settings = bench_settings(
        bench,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
        source=source,
        load=load,
        gain=gain,
        matching_network=matching_network,
    )
    allowed = DEFAULT_TOLERANCE_DB if tolerance is None else tolerance
    if files:
        result = large_signal.check(
            loaded,
            files,
            tolerance=allowed,
            orders=options.parse_orders(orders),
            frequency=frequency,
            second_tone=second_tone,
            power=power,
            attenuation=attenuation,
            cable=cable,
            columns=options.parse_columns(column),
            units=options.parse_units(unit),
            bench=settings,
        )
        options.save_plot(result, plot, [model, *files])
    else:
        amplifier = amplifiers.amplifier(loaded, frequency or "", bench=settings)
        figures = options.parse_settings("--quoted", quoted, "iip3=-3.6")
        result = amplifiers.check_figures(amplifier, figures, tolerance=allowed)
        options.save_plot(amplifier, plot, [model])
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(*check_table(result))
        print_lines(result.warnings, "warning: ")
        print_lines([result.verdict])
    raise typer.Exit(0 if result.passed else 1)
