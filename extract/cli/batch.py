"""diode-extract batch"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.fit import FitHarmonics, Fix, Plain
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables
from extract.errors import file_error

_LISTED_ROWS = 20


def batch(
    folder: Annotated[Path, typer.Argument(help="A folder with a subfolder for each device.")],
    output: Annotated[Path, option("DIR", "Folder for the results.", "-o", "--output")],
    recipe: Annotated[Path | None, option("FILE", "Default: FOLDER/recipe.toml.")] = None,
    device: options.Device = None,
    mount: options.Mount = None,
    fix: Fix = None,
    plain: Plain = False,
    temperature: options.Temperature = None,
    fit_harmonics: FitHarmonics = False,
    reports: Annotated[
        bool, typer.Option("--reports", help="A report for each device (slower).")
    ] = False,
    jobs: Annotated[
        int | None, option("N", "Processes. Default: one a core.", "-j", "--jobs")
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")] = None,
    as_json: options.Json = False,
) -> None:
    """Fit every device of a wafer. Run it again to resume."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from extract.outputs.wafer.report import batch_tables
    from extract.workflow import batch as batches

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        fitting = bar.add_task("fitting", total=None)
        result = batches.batch(
            folder,
            output,
            recipe=recipe,
            device=device,
            mount=mount,
            fix=options.parse_settings("--fix", fix, "VJ=0.7V"),
            plain=plain,
            temperature=temperature,
            fit_harmonics=fit_harmonics,
            reports=reports,
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda done, total: bar.update(fitting, completed=done, total=total),
        )
    if not result.fitted:
        raise file_error(
            output / "summary.csv", f"every device failed; the first: {result.rows[0].reason}"
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables((own.titles, own.rows[:_LISTED_ROWS]) for own in batch_tables(result).values())
        kept = f"; {result.reused} kept from an earlier run" * bool(result.reused)
        print_lines(
            [result.verdict + kept, f"Wrote {output / 'summary.csv'} and {output / 'report.html'}"]
        )
    raise typer.Exit(int(any(row.check == "fail" for row in result.rows)))
