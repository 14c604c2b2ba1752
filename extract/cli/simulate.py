"""diode-extract simulate"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import Call, Json, PlotFile, command, output_file
from extract.cli.printing import print_result
from extract.cli.sweeps import PointsFile, described, write_points
from extract.workflow import verbs

if TYPE_CHECKING:
    from extract.analyses.simulate import Simulation

_Waveforms = Annotated[
    Path | None, output_file("Write the junctions' waveforms at each drive as CSV.")
]


@command(verbs.simulate)
def simulate(
    call: Call["Simulation"],
    output: PointsFile = None,
    waveforms: _Waveforms = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    from extract.outputs.atomic import write_files
    from extract.outputs.csv_files import simulation_csv, waveforms_csv

    result = call()
    call = replace(call, files=[*call.files, *result._files])
    if waveforms is not None:
        write_files({waveforms: waveforms_csv(result)}, call.files)
    call.save_plot(result._views, plot)
    usual, text = None if as_json else "simulation.csv", partial(simulation_csv, result)
    written = write_points(output, usual, result.input_dbm.size, text, call.files)
    first, benches = result._runs[0], [run.sweep.driven.bench for run in result._runs]
    what = "output" if first.detects else "power in the load, dBm"
    print_result(result, as_json, f"Simulated {what} ({described(first.model, benches)})", written)
