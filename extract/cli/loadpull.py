"""diode-extract loadpull"""

from typing import TYPE_CHECKING

from extract.cli.command import Call, Json, PlotFile, command
from extract.cli.printing import print_result
from extract.workflow import verbs

if TYPE_CHECKING:
    from extract.analyses.load_pull import LoadPull


@command(verbs.load_pull)
def loadpull(call: Call["LoadPull"], plot: PlotFile = None, as_json: Json = False) -> None:
    result = call()
    call.save_plot(result._views, plot)
    print_result(result, as_json)
