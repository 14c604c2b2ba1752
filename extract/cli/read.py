"""diode-extract read"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli import options
from extract.cli.printing import print_json, print_lines, print_table


def read(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.")],
    temperature: options.Temperature = None,
    as_json: options.Json = False,
) -> None:
    """Show what files hold, and what was assumed in reading them."""
    from extract.workflow.reading import gather

    reading = gather(files, temperature=temperature)
    if as_json:
        documents = [
            {
                "kind": m.kind,
                "source": m.source.name,
                "label": m.label,
                "conditions": m.conditions.to_dict(),
                "notes": m.notes,
                "data": {name: column.tolist() for name, column in m.columns().items()},
            }
            for m in reading.measurements
        ]
        print_json({"measurements": documents, "skipped": reading.skipped})
        return
    print_table(
        ("source", "kind", "points", "conditions"),
        [
            (m.name, m.kind, str(next(iter(m.columns().values())).size), str(m.conditions))
            for m in reading.measurements
        ],
    )
    print_lines((f"{m.name}: {note}" for m in reading.measurements for note in m.notes), "note: ")
    print_lines(reading.skipped, "note: ")
