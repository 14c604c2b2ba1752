"""From what the user typed for --limit to limits in SI units."""

import math
import re
from collections.abc import Mapping

from extract.circuits.device import device_type
from extract.circuits.mounts import PARASITICS
from extract.errors import InputError, naming, suggest
from extract.options import Quantity
from extract.outputs.wafer.limits import Limit
from extract.units import parse_value, with_shared_unit
from extract.workflow.batch.store import Record

Typed = Mapping[str, tuple[Quantity | None, Quantity | None]]

# A figure's name ends in its unit. Only a fit can tell whether its data give that figure.
_FIGURE = re.compile(r"(?i)\w+_(hz|v|ev|ohm|db|dbm|m)")


def names_in(record: Record) -> dict[str, str]:
    """The unit of each parameter and figure that a fitted die has, or that its family may have."""
    fit = record["fit"]
    specs = {**PARASITICS, **device_type(fit["device"]).parameters}
    every = {**fit["parameters"], **fit["figures_of_merit"], **fit["sums"]}
    return {n: spec.unit for n, spec in specs.items()} | {
        n: own["unit"] for n, own in every.items()
    }


def check_limits(typed: Typed, units: Mapping[str, str]) -> None:
    """By the first die, so that a slip does not wait for the whole wafer."""
    known = {name.upper() for name in units}
    early = {n: ends for n, ends in typed.items() if n.upper() in known or not _FIGURE.fullmatch(n)}
    parse_limits(early, units)


def parse_limits(typed: Typed, units: Mapping[str, str]) -> tuple[Limit, ...]:
    spelt, limits = {name.upper(): name for name in units}, dict[str, Limit]()
    for word, ends in typed.items():
        if (name := spelt.get(word.upper())) is None:
            raise InputError(
                f"--limit: no die has a parameter or figure '{word}'; {_hint(word, units)}"
            )
        with naming(f"--limit {name}"):
            if name in limits:
                raise InputError("it is given twice; keep one")
            limits[name] = Limit(name, *_ends(ends, units[name]), units[name])
    return tuple(limits.values())


def _ends(ends: tuple[Quantity | None, Quantity | None], unit: str) -> tuple[float, float]:
    if not isinstance(ends, tuple | list) or len(ends) != 2 or ends[0] is ends[1] is None:
        raise InputError("give a low end, a high end or both, as in RS=5:10 or (None, 10)")
    texts = [end for end in ends if isinstance(end, str)]
    each = with_shared_unit(texts, unit, ":") if len(texts) == 2 else ends
    low, high = (
        widest if end is None or end == widest else parse_value(end, unit)
        for end, widest in zip(each, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError("the low end must be under the high one")
    return low, high


def _hint(word: str, units: Mapping[str, str]) -> str:
    if (nearest := suggest(word.replace("0", "O"), units)).endswith("?"):
        return nearest
    figures = ", ".join(name for name in units if name.islower()) or "none"
    return f"summary.csv names the parameters, and the figures of these dies are: {figures}"
