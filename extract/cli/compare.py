"""diode-extract compare"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import Call, Json, PlotFile, Verbose, command
from extract.cli.printing import print_lines, print_result
from extract.options import Option
from extract.workflow import fit_verbs

if TYPE_CHECKING:
    from extract.outputs.model_comparison import ModelComparison

_Output = Annotated[
    Path | None, Option("DIR", "Write comparison.html, with plots.", Path, ["-o", "--output"])
]


@command(fit_verbs.compare)
def compare(
    call: Call["ModelComparison"],
    output: _Output = None,
    plot: PlotFile = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    result = call()
    call, ending = replace(call, files=[*call.files, *result._files]), [result.verdict]
    call.save_plot(result._views, plot)
    if output is not None:
        from extract.outputs.atomic import write_files
        from extract.outputs.report import render_comparison

        write_files({output / "comparison.html": render_comparison(result)}, call.files)
        ending.append(f"Wrote {output / 'comparison.html'}")
    print_lines(result.notes if verbose and not as_json else (), "note: ")
    print_result(result, as_json, ending=ending)
