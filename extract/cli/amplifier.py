"""diode-extract amplifier"""

from typing import TYPE_CHECKING

from extract.cli.command import Call, Json, PlotFile, command
from extract.cli.printing import print_result
from extract.families.avalanche import verbs

if TYPE_CHECKING:
    from extract.families.avalanche.amplifier import Amplifier


@command(verbs.amplifier)
def amplifier(call: Call["Amplifier"], plot: PlotFile = None, as_json: Json = False) -> None:
    result = call()
    call.save_plot(result._views, plot)
    print_result(result, as_json)
