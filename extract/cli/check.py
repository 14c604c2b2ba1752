"""diode-extract check"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.printing import print_json, print_lines, print_table


def check(
    model: options.ModelPath,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Harmonics, traces or two-tone data.")
    ],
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
    from extract.outputs.sweep_tables import check_table
    from extract.workflow import large_signal
    from extract.workflow.benches import bench_settings
    from extract.workflow.models import load_model

    result = large_signal.check(
        load_model(model, device=device, mount=mount, card=card),
        files,
        tolerance=DEFAULT_TOLERANCE_DB if tolerance is None else tolerance,
        orders=options.parse_orders(orders),
        frequency=frequency,
        second_tone=second_tone,
        power=power,
        attenuation=attenuation,
        cable=cable,
        columns=options.parse_columns(column),
        units=options.parse_units(unit),
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
        bench=bench_settings(
            bench, source=source, load=load, gain=gain, matching_network=matching_network
        ),
    )
    if plot is not None:
        from extract.outputs.plots.large_signal import check_plots
        from extract.outputs.plots.style import save_figure

        save_figure(
            check_plots(result, simulated=result.simulated)[0].figure, plot, [model, *files]
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(*check_table(result))
        print_lines(result.warnings, "warning: ")
        print_lines([result.verdict])
    raise typer.Exit(0 if result.passed else 1)
