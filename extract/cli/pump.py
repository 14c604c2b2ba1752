"""diode-extract pump"""

from typing import TYPE_CHECKING

from extract.cli.command import Call, Json, PlotFile, command
from extract.cli.printing import print_result
from extract.families.varactor.pump import verb

if TYPE_CHECKING:
    from extract.families.varactor.pump.pumped import Pumped


@command(verb.pump)
def pump(call: Call["Pumped"], plot: PlotFile = None, as_json: Json = False) -> None:
    result = call()
    call.save_plot(result._views, plot)
    print_result(result, as_json)
