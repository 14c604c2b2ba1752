"""diode-extract fit"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_table
from extract.errors import InputError


def fit(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    output: Annotated[
        Path, option("DIR", "Folder for model.json, model.lib and report.html.", "-o", "--output")
    ],
    device: options.Device = None,
    mount: options.Mount = None,
    fix: Annotated[
        list[str] | None, option("NAME=VALUE", "Hold a parameter, such as VJ=0.7V. Repeatable.")
    ] = None,
    temperature: options.Temperature = None,
    tolerance: options.Tolerance = None,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    power: options.DrivePower = None,
    bias: options.Bias = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model to lab files, then check it against any harmonics among them."""
    from extract.outputs.tables import parameter_table, quality_table
    from extract.workflow import pipeline

    result = pipeline.fit(
        paths,
        device=device,
        mount=mount,
        fix=_parse_fixes(fix or []),
        temperature=temperature,
        tolerance=tolerance,
        orders=options.parse_orders(orders),
        frequency=frequency,
        power=power,
        bias=bias,
        input_network=input_network,
        output_network=output_network,
    )
    written = result.save(output)
    if as_json:
        print_json(result.to_dict())
    else:
        for table in (parameter_table(result.model), quality_table(result.comparisons)):
            print_table(*table)
            print()
        print_lines(result.notes, "note: ")
        print_lines(result.warnings, "warning: ")
        print_lines([result.verdict, f"Wrote {', '.join(map(str, written))}"])
    raise typer.Exit(1 if result.check is not None and not result.check.passed else 0)


def _parse_fixes(settings: list[str]) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in settings]
    for name, _, value in pairs:
        if not value:
            raise InputError(f"--fix {name} needs a value, as in --fix VJ=0.7V")
    return {name.strip(): value for name, _, value in pairs}
