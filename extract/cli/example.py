"""diode-extract example"""

from pathlib import Path
from typing import Annotated

import typer

from extract.cli.printing import print_json, print_lines, print_table


def example(
    name: Annotated[str | None, typer.Argument(help="Leave out to list the examples.")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Default: ./NAME.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    from extract.workflow.examples import copy_example, list_examples

    if name is None and as_json:
        print_json({"examples": list_examples()})
    elif name is None:
        print_table(("example", "what it is"), list_examples().items())
    elif as_json:
        print_json({"path": str(copy_example(name, output))})
    else:
        print_lines([f"Copied to {copy_example(name, output)}; its README.md says what to run."])
