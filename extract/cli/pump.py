"""diode-extract pump"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables


def pump(
    recipe: Annotated[Path, typer.Argument(help="A TOML file: diode, network and pump.")],
    model: Annotated[Path | None, option("FILE", "In place of the recipe's model.")] = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """The waveform, signal admittance and stability of a pumped varactor."""
    from extract.families.varactor.pump import verb as pumping
    from extract.families.varactor.pump.tables import pump_tables

    result = pumping.pump(recipe, model=model)
    options.save_plot(result, plot, [recipe, model])
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables(pump_tables(result))
        print_lines(result.warnings, "warning: ")
