"""diode-extract check"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.printing import print_json, print_lines, print_table


def check(
    model: options.ModelPath,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Measured harmonics.")],
    tolerance: options.Tolerance = None,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    power: options.DrivePower = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    bias: options.Bias = None,
    temperature: options.Temperature = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    as_json: options.Json = False,
) -> None:
    """Hold a model against measured harmonics."""
    from extract.analyses.check import DEFAULT_TOLERANCE_DB
    from extract.units import format_value
    from extract.workflow import large_signal
    from extract.workflow.models import load_model

    result = large_signal.check(
        load_model(model, device=device, mount=mount, card=card),
        files,
        tolerance=DEFAULT_TOLERANCE_DB if tolerance is None else tolerance,
        orders=options.parse_orders(orders),
        frequency=frequency,
        power=power,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
    )
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(
            (
                "input dBm",
                "order",
                "frequency",
                "bias",
                "measured dBm",
                "model dBm",
                "error dB",
                "",
            ),
            [
                (
                    f"{row.input_dbm:g}",
                    str(row.order),
                    format_value(row.frequency_hz, "Hz"),
                    row.bias or "none",
                    f"{row.measured_dbm:.2f}",
                    f"{row.model_dbm:.2f}",
                    f"{row.error_db:+.2f}" if row.judged else "not judged",
                    row.note,
                )
                for row in result.rows
            ],
        )
        print_lines(result.warnings, "warning: ")
        print_lines([result.verdict])
    raise typer.Exit(0 if result.passed else 1)
