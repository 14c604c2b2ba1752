"""diode-extract multiplier"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables


def multiplier(
    scheme: Annotated[str, typer.Argument(help="Input, idlers and output, such as 1-2-3.")],
    gamma: Annotated[str | None, option("G", "Grading: 1/2 is abrupt, 1/3 graded.")] = None,
    model: Annotated[Path | None, option("FILE", "Take the charge law from this model.")] = None,
    drive: Annotated[
        str, option("D", "The charge's swing; above 1 it conducts. Default: 1.")
    ] = "1",
    frequency: Annotated[str | None, option("F", "Input frequency, for a real design.")] = None,
    breakdown: Annotated[str | None, option("V", "Limit of the swing. Default: BV.")] = None,
    load: Annotated[str | None, option("B", "Hold the normalised load. Default: the best.")] = None,
    idler_loss: Annotated[str, option("RATIO", "Each idler's resistance over Rs.")] = "0",
    detuning: Annotated[str, option("DEG", "Phase of the output current from tuned.")] = "0",
    resistance_law: Annotated[str, option("LAW", "constant, abrupt or graded.")] = "constant",
    card: options.Card = None,
    cv_table: options.CVTable = None,
    write_bench: Annotated[
        Path | None, options.output_file("Write the design as a bench file.")
    ] = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Design the most efficient varactor frequency multiplier."""
    from extract.families.varactor.multiplier import verb as multipliers
    from extract.families.varactor.multiplier.tables import multiplier_tables
    from extract.outputs.atomic import write_files
    from extract.workflow.models import load_model

    result = multipliers.multiplier(
        scheme,
        drive,
        gamma=gamma,
        model=None if model is None else load_model(model, card=card, cv_table=cv_table),
        frequency=frequency,
        breakdown=breakdown,
        load=load,
        idler_loss=idler_loss,
        detuning=detuning,
        resistance_law=resistance_law,
    )
    if write_bench is not None:
        write_files({write_bench: multipliers.bench_text(result)}, filter(None, [model, cv_table]))
    options.save_plot(result, plot, [model, cv_table])
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables(multiplier_tables(result))
        print_lines(result.warnings, "warning: ")
