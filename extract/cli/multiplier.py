"""diode-extract multiplier"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import Call, Json, PlotFile, command, output_file
from extract.cli.printing import print_result
from extract.families.varactor.multiplier import verb

if TYPE_CHECKING:
    from extract.families.varactor.multiplier.optimum import Multiplier

_Bench = Annotated[Path | None, output_file("Write the design as a bench file.")]


@command(verb.multiplier)
def multiplier(
    call: Call["Multiplier"],
    write_bench: _Bench = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    from extract.families.varactor.multiplier.request import bench_text
    from extract.outputs.atomic import write_files

    result = call()
    if write_bench is not None:
        write_files({write_bench: bench_text(result)}, call.files)
    call.save_plot(result._views, plot)
    print_result(result, as_json)
