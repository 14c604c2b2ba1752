"""diode-extract fit"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from extract import options
from extract.cli.command import Call, Json, Verbose, command
from extract.cli.printing import print_json, print_lines, print_tables
from extract.options import Option
from extract.workflow import fit_verbs

if TYPE_CHECKING:
    from extract.outputs.result import FitResult

_Output = Annotated[
    Path,
    Option("DIR", "Folder for the model, its report and the rest.", Path, ["-o", "--output"]),
]
_Strict = Annotated[bool, options.switch("Exit with status 1 unless the quality is good.")]


@command(fit_verbs.fit)
def fit(
    call: Call["FitResult"],
    output: _Output,
    strict: _Strict = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    from extract.outputs.atomic import require_writable
    from extract.outputs.fit_files import SAVED_NAMES

    require_writable(*(output / name for name in SAVED_NAMES))
    result = replace(call(), _command=call.typed)
    written = result.save(output)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_result(result, verbose=verbose)
        print_lines([f"Wrote {', '.join([str(written[0]), *(path.name for path in written[1:])])}"])
    failed = result.check is not None and not result.check.passed
    raise typer.Exit(int(failed or (strict and result.quality != "good")))


def _print_result(result: "FitResult", *, verbose: bool) -> None:
    from extract.outputs.screen import summary_lines, value_tables

    print_lines([result.model.provenance] * result.model.simulated)
    if verbose:
        print_tables(result._tables())
        print_lines(result.notes, "note: ")
        print_lines(result._other_warnings(), "warning: ")
        print_lines(f"warning ({finding.code}): {finding.message}" for finding in result.findings)
    else:
        print_tables(value_tables(result))
        print_lines(summary_lines(result))
    print_lines([result.verdict])
