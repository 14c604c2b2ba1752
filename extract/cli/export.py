"""diode-extract export"""

from pathlib import Path
from typing import Annotated

from extract.cli.command import Call, Json, command, output_file
from extract.cli.printing import print_json, print_lines
from extract.workflow import verbs

_Output = Annotated[Path | None, output_file("Default: the terminal.", "-o", "--output")]


@command(verbs.export)
def export(call: Call[str], output: _Output = None, as_json: Json = False) -> None:
    from extract.outputs.atomic import write_files

    text = call()
    if output is not None:
        write_files({output: text}, call.files)
    if as_json:
        name = call.given.get("format", "ngspice")
        print_json({"format": name, "path": output and str(output), "text": text})
    elif output is None:
        print(text, end="")
    else:
        print_lines([f"Wrote {output}"])
