"""diode-extract design"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import Call, Json, PlotFile, command, output_file
from extract.cli.printing import print_result
from extract.options import Option
from extract.workflow import design_verb

if TYPE_CHECKING:
    from extract.outputs.design.result import Design

_Bench = Annotated[Path | None, output_file("Write the design as a bench file for simulate.")]
_Output = Annotated[
    Path | None,
    Option(
        "DIR", "Folder for the report, the bench and the ngspice deck.", Path, ["-o", "--output"]
    ),
]


@command(design_verb.design)
def design(
    call: Call["Design"],
    write_bench: _Bench = None,
    output: _Output = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    from extract.outputs.atomic import require_writable

    require_writable(*[output / "report.html"] if output else ())
    result = replace(call(), _command=call.typed)
    written = result.save(output) if output else []
    written += result.save_bench(write_bench) if write_bench else []
    call.save_plot(result._views, plot)
    heading = f"Simulated design ({result.model.device}, {result._mount} mount)"
    ending = [result.verdict] + [f"Wrote {', '.join(map(str, written))}"] * bool(written)
    print_result(result, as_json, heading, ending)
