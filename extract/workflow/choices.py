"""From what the user typed, in options or a recipe, to the fit's choices."""

import math
from collections.abc import Mapping, Sequence

from extract.circuits.model import parameter_unit
from extract.circuits.mounts import EDGE, PARASITICS, REVERSE, SECOND, law_of
from extract.circuits.own_netlist import OwnNetlist, parse_netlist
from extract.devices.cards import MAX_SERIES_ORDER, NAMED, card_entry, validate_value
from extract.devices.diode_card import CARD
from extract.errors import InputError, naming, suggest
from extract.fitting.problem import Choices, Problem, Span
from extract.units import ROOM_TEMPERATURE_K, parse_value
from extract.workflow.models import parse_device, parse_mount
from extract.workflow.recipe import ParameterEntry, Quantity, Recipe

_PARASITIC_UNITS = {"R": "ohm", "L": "H", "C": "F"}
_WINDOW_UNITS = {"iv": "V", "cv": "V", "bias": "V", "frequency": "Hz"}


def make_choices(recipe: Recipe, origin: str = "") -> Choices:
    """`origin` is the recipe's file name, if there is one."""
    prefix = f"{origin}, " if origin else ""
    netlist = None if recipe.netlist is None else parse_netlist(recipe.netlist, origin or "netlist")
    device, mount = parse_device(recipe.device), parse_mount(recipe.mount)
    if netlist is not None and mount is not None and (mount == "one-port") != (netlist.ports == 1):
        raise InputError(f"{prefix}the netlist has {netlist.ports} port(s), unlike a {mount} mount")
    units = _units(netlist, law_of(device))
    fixed, starts, bounds = {}, {}, {}
    limits = Problem(Choices(device=device, netlist=netlist), mount or "series", ROOM_TEMPERATURE_K)
    for typed, entry in recipe.parameters.items():
        name = typed.upper()
        if name not in units:
            raise InputError(f"{prefix}unknown parameter '{typed}'; {_nearest(typed, units)}")
        with naming(f"{prefix}parameter {name}"):
            numbers = {
                k: _number(v, name, units[name]) for k, v in vars(entry).items() if v is not None
            }
            if "value" in numbers:
                _check_fixed(law_of(device), name, numbers, entry)
                fixed[name] = numbers["value"]
                continue
            if "min" in numbers or "max" in numbers:
                built_in = limits.unknown(name)
                low, high = numbers.get("min", built_in.low), numbers.get("max", built_in.high)
                if not built_in.clip(low) < built_in.clip(high):
                    raise InputError(
                        f"min must be under max, and both within "
                        f"{built_in.low:g} to {built_in.high:g}"
                    )
                bounds[name] = low, high
            if "start" in numbers:
                starts[name] = numbers["start"]
    windows = {}
    for kind, ends in vars(recipe.windows).items():
        if ends is not None:
            with naming(f"{prefix}window {kind}"):
                windows[kind] = _window(ends, _WINDOW_UNITS[kind])
    weights = {kind: weight for kind, weight in vars(recipe.weights).items() if weight is not None}
    for kind, weight in weights.items():
        if not 0 < weight < math.inf:
            raise InputError(
                f"{prefix}the weight of {kind} must be above 0; leave out unwanted files"
            )
    if recipe.order is not None and device != "polynomial":
        raise InputError(f"{prefix}an order is for --device polynomial")
    if not 0 <= (recipe.order or 0) <= MAX_SERIES_ORDER:
        raise InputError(f"{prefix}the order must lie between 0 and {MAX_SERIES_ORDER}")
    return Choices(
        order=recipe.order,
        device=device,
        mount=mount,
        netlist=netlist,
        fixed=fixed,
        bounds=bounds,
        starts=starts,
        windows=windows,
        weights=weights,
        plain=recipe.plain,
        reversed_polarity=None if recipe.polarity is None else recipe.polarity == "reversed",
    )


def _units(netlist: OwnNetlist | None, law: str) -> dict[str, str]:
    series = [f"{stem}{k}" for stem in ("CT", "GT") for k in range(MAX_SERIES_ORDER + 1)]
    units = {key: entry.unit for key in (*NAMED[law], *series) if (entry := card_entry(law, key))}
    if law in ("diode", "varactor"):
        units |= {key + end: entry.unit for end in (SECOND, REVERSE) for key, entry in CARD.items()}
        units |= {key + EDGE: CARD[key].unit for key in ("CJO", "VJ", "M")}
    if netlist is None:
        for name, (kind, _) in PARASITICS.items():
            suffixes = ("", SECOND) if name in ("RPAD", "LPAD", "CPAD", "RSUB") else ("",)
            units |= {name + suffix: _PARASITIC_UNITS[kind] for suffix in suffixes}
        return units
    circuit = netlist.build("diode", netlist.mount, ["IS"], ROOM_TEMPERATURE_K)
    return units | {"RSH": "ohm"} | {n: parameter_unit(circuit, n) for n in netlist.unknowns}


def _nearest(name: str, units: Mapping[str, str]) -> str:
    plain = [known for known in units if not known.endswith((SECOND, REVERSE, EDGE))]
    return suggest(name.replace("0", "O"), units if "_" in name else plain)


def _number(value: Quantity, name: str, unit: str) -> float:
    number = parse_value(value, unit)
    if number < 0 and not name.startswith(("XTI", "TRS", "CT", "GT", "CLO", "CHI", "GLO", "GHI")):
        raise InputError(f"{value} is negative")
    return number


def _check_fixed(law: str, name: str, numbers: Mapping[str, float], entry: ParameterEntry) -> None:
    if len(numbers) > 1:
        raise InputError("a fixed value cannot have a start, min or max as well")
    stem = name.split("_")[0]
    if card_entry(law, name) or stem in CARD:
        validate_value(law if card_entry(law, name) else "diode", stem, numbers["value"])
    elif stem in ("RSH", "RSUB") and not numbers["value"]:
        raise InputError(f"{entry.value} ohm would short the device; give --plain to leave it out")


def _window(ends: Sequence[Quantity], unit: str) -> Span:
    low, high = sorted(
        e if e in (math.inf, -math.inf) and isinstance(e, float) else parse_value(e, unit)
        for e in ends
    )
    if low == high:
        raise InputError("its ends must differ")
    return low, high
