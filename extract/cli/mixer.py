"""diode-extract mixer"""

from dataclasses import replace
from typing import TYPE_CHECKING

from extract.cli.command import Call, Json, PlotFile, command
from extract.cli.printing import print_result
from extract.cli.sweeps import PointsFile, described, write_points
from extract.workflow import verbs

if TYPE_CHECKING:
    from extract.analyses.mixer import Mixer


@command(verbs.mixer)
def mixer(
    call: Call["Mixer"], output: PointsFile = None, plot: PlotFile = None, as_json: Json = False
) -> None:
    from extract.outputs.csv_files import records_csv

    result = call()
    call = replace(call, files=[*call.files, *result._files])
    call.save_plot(result._views, plot)
    records, usual = [own.to_dict() for own in result.points], None if as_json else "mixer.csv"
    written = write_points(output, usual, len(records), lambda: records_csv(records), call.files)
    benches = [run[0].pump.driven.bench for run in result._pumped]
    print_result(result, as_json, f"Simulated mixer ({described(result._model, benches)})", written)
