"""diode-extract simulate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import Call, Json, PlotFile, command, output_file
from extract.cli.printing import print_lines, print_result
from extract.workflow import verbs

if TYPE_CHECKING:
    from extract.analyses.simulate import Simulation

_Waveforms = Annotated[
    Path | None, output_file("Write the junctions' waveforms at each drive as CSV.")
]


@command(verbs.simulate)
def simulate(
    call: Call["Simulation"],
    waveforms: _Waveforms = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    from extract.units import format_temperature

    result = call()
    if waveforms is not None:
        from extract.outputs.atomic import write_files
        from extract.outputs.csv_files import waveforms_csv

        write_files({waveforms: waveforms_csv(result)}, call.files)
    call.save_plot(result._views, plot)
    if not as_json:
        model, bench = result._model, result._sweep.driven.bench
        supply = f"bias {bench.bias}" if bench.bias else "DC-coupled"
        celsius = format_temperature(bench.temperature_k or model.temperature_k)
        setting = f"{model.device}, {model.mount} mount, {supply}, {celsius}"
        print_lines([f"Simulated power in the load, dBm ({setting})"])
    print_result(result, as_json)
