"""diode-extract batch"""

from functools import partial
from typing import TYPE_CHECKING

import typer

from extract import progress
from extract.cli.command import Call, Json, command
from extract.cli.printing import print_json, print_lines, print_tables
from extract.errors import file_error, listing
from extract.workflow import batch_verb

if TYPE_CHECKING:
    from extract.outputs.wafer.summary import Batch

_LISTED_ROWS = 20


@command(batch_verb.batch)
def batch(call: Call["Batch"], as_json: Json = False) -> None:
    output = call.given["output"]
    result = call(progress=partial(progress.count, "fitting devices"))
    if not result.fitted:
        raise file_error(
            output / "summary.csv", f"every device failed; the first: {result.rows[0].reason}"
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables((own.titles, own.rows[:_LISTED_ROWS]) for own in result._tables())
        kept = f"; {result.reused} kept from an earlier run" * bool(result.reused)
        names = ("summary.csv", "statistics.lib", "report.html")
        written = listing([str(output / name) for name in names if (output / name).is_file()])
        print_lines(result.notes, "note: ")
        print_lines([result.verdict + kept, f"Wrote {written}"])
    raise typer.Exit(int(any(row.check == "fail" for row in result.rows)))
