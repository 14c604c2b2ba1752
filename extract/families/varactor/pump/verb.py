"""The verb `pump`. The work is imported late."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from extract import options
from extract.arguments import explained
from extract.options import ModelLike, Option

if TYPE_CHECKING:
    from extract.families.varactor.pump.pumped import Pumped


@explained
def pump(
    recipe: Annotated[
        str | PathLike[str] | Mapping[str, Any],
        Option("RECIPE", "A TOML file: diode, network and pump.", Path, ()),
    ],
    *,
    model: Annotated[ModelLike | None, options.file("In place of the recipe's model.")] = None,
    set: options.Set = None,
) -> "Pumped":
    """A varactor under a pump, from a TOML recipe or a mapping of its keys (docs/varactors.md).

    `model` takes the place of the recipe's, and `set` changes its values.
    """
    from extract.families.varactor.pump.request import pump_of

    return pump_of(recipe, model, set or {})
