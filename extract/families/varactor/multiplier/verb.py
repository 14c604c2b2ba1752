"""The verb `multiplier`. The work is imported late."""

from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import explained
from extract.options import ModelLike, Option, Quantity

if TYPE_CHECKING:
    from extract.families.varactor.multiplier.optimum import Multiplier

_Optional = Quantity | None


@explained
def multiplier(
    scheme: Annotated[str, Option("SCHEME", "Input, idlers and output, such as 1-2-3.", flags=())],
    drive: Annotated[
        Quantity, Option("D", "The charge's swing; above 1 it conducts. Default: 1.")
    ] = 1.0,
    *,
    gamma: Annotated[_Optional, Option("G", "Grading: 1/2 is abrupt, 1/3 graded.")] = None,
    model: Annotated[ModelLike | None, options.file("Take the charge law from this model.")] = None,
    frequency: Annotated[_Optional, Option("F", "Input frequency, for a real design.")] = None,
    breakdown: Annotated[_Optional, Option("V", "Limit of the swing. Default: BV.")] = None,
    load: Annotated[_Optional, Option("B", "Hold the normalised load. Default: the best.")] = None,
    idler_loss: Annotated[Quantity, Option("RATIO", "Each idler's resistance over Rs.")] = 0.0,
    detuning: Annotated[Quantity, Option("DEG", "Phase of the output current from tuned.")] = 0.0,
    resistance_law: Annotated[str, Option("LAW", "constant, abrupt or graded.")] = "constant",
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    set: options.Set = None,
    cv_table: options.CVTable = None,
) -> "Multiplier":
    """The most efficient multiplier of a `scheme` such as "1-2-3", or "2-1-3" for times 3/2.

    The charge law is that of `gamma` (1/2 abrupt, 1/3 graded) or of a `model`, which with an input
    `frequency` (Hz) also gives a design. `breakdown` (V) limits the swing in place of BV. `load`
    holds B. `idler_loss` is each idler's resistance over Rs. `detuning` (degrees) turns the output
    current from its tuned phase. `resistance_law` is constant, abrupt or graded.
    """
    given = options.given(locals())
    from extract.families.varactor.multiplier.request import multiplier_of

    return multiplier_of(given)
