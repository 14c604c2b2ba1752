"""statistics.lib: a die's circuit, with values that ngspice draws anew in each run."""

from dataclasses import replace

from extract.circuits.model import Model, Parameter
from extract.measurements import Source
from extract.outputs.export.spice import model_to_spice
from extract.outputs.wafer.spread import Spread

_USE = (
    "For Monte Carlo in ngspice: each 'reset' draws one die, which all instances share, as in "
    "'repeat 1000 / reset / op / end'. The fits' own errors are taken out of the spread. Errors "
    "of the lab move all dies alike, and are not drawn."
)


def statistics_library(spread: Spread, template: Model, *, simulated: bool) -> str:
    def central(name: str, own: Parameter) -> Parameter:
        status = "fitted" if name in spread.parameters else own.status
        return replace(own, value=spread.values.get(name, own.value), status=status)

    dies = f"{spread.statistics.dies} dies, with {len(spread.left_out)} more left out"
    model = replace(
        template,
        parameters={name: central(name, own) for name, own in template.parameters.items()},
        inputs=(Source(dies, simulated=simulated),),
        notes=(_USE, *spread.notes, *template.notes),
    )
    return model_to_spice(model, statistics=spread.statistics)
