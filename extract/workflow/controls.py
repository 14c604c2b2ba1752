"""From what the user typed, in options or a recipe, to the fit's choices."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext

from extract import registry
from extract.analyses.bench_fit import freed, parse_asked
from extract.circuits.circuit import DETECTOR
from extract.circuits.family import devices_that
from extract.circuits.model import Model, parameter_spec, parameter_unit
from extract.circuits.mounts import PARASITICS
from extract.circuits.own_netlist import OwnNetlist
from extract.circuits.parameters import Spec
from extract.errors import InputError, naming, suggest
from extract.fitting.controls import Controls, Span
from extract.fitting.family import built_in_that, fittable
from extract.fitting.problem import Problem
from extract.options import Quantity
from extract.units import ROOM_TEMPERATURE_K, parse_value
from extract.workflow.budgets import make_budget
from extract.workflow.materials import parse_area, parse_material
from extract.workflow.models import parse_mount
from extract.workflow.netlists import parse_netlist
from extract.workflow.recipe import Section

_WINDOW_UNITS = {"iv": "V", "cv": "V", "bias": "V", "frequency": "Hz", "cv_frequency": "Hz"}


def make_controls(
    recipe: Section, origin: str = "", start: Callable[[str | None], Model] | None = None
) -> Controls:
    """`origin` is the recipe's file name, if there is one."""
    prefix = f"{origin}, " if origin else ""
    given = start(None) if start else None
    mount = None if recipe.mount == DETECTOR else parse_mount(recipe.mount)
    family = fittable(given.device if given else recipe.device or registry.default())
    device, netlist = family.name, None
    if given and not family.refits:
        raise InputError(f"{prefix}--start is for {built_in_that(lambda family: family.refits)}")
    if given and recipe.netlist is not None:
        raise InputError(
            f"{prefix}a model to start from brings its own circuit; leave out the netlist"
        )
    if recipe.netlist is not None:
        netlist = parse_netlist(recipe.netlist, origin or "netlist", family.parameters)
    if netlist is not None and mount is not None and (mount == "one-port") != (netlist.ports == 1):
        raise InputError(f"{prefix}the netlist has {netlist.ports} port(s), unlike a {mount} mount")
    specs = {**family.parameters, **_parasitics(netlist, device)}
    around = OwnNetlist(given.circuit.elements, ()) if given else netlist
    specs |= _parasitics(around, device) if given else {}
    fixed, starts, bounds = {}, {}, {}
    limits = Problem(Controls(device=device, netlist=around), mount or "series", ROOM_TEMPERATURE_K)
    for typed, entry in recipe.parameters.items():
        name = typed.upper()
        if name not in specs:
            raise InputError(f"{prefix}unknown parameter '{typed}'; {_nearest(typed, specs)}")
        with naming(f"{prefix}parameter {name}"):
            numbers = {k: _number(v, specs[name]) for k, v in vars(entry).items() if v is not None}
            if "value" in numbers:
                if len(numbers) > 1:
                    raise InputError("a fixed value cannot have a start, min or max as well")
                if (
                    name not in family.parameters
                    and specs[name].logarithmic
                    and not numbers["value"]
                ):
                    raise InputError("0 ohm would short the device; give --plain to leave it out")
                specs[name].validate(name, numbers["value"])
                fixed[name] = numbers["value"]
                continue
            if "min" in numbers or "max" in numbers:
                built_in = limits.bounds(name)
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
    if recipe.order is not None and not family.highest_order:
        raise InputError(
            f"{prefix}an order is for {built_in_that(lambda family: family.highest_order)}"
        )
    if not 0 <= (recipe.order or 0) <= family.highest_order:
        raise InputError(f"{prefix}the order must lie between 0 and {family.highest_order}")
    with naming(origin) if origin else nullcontext():
        budget = freed(make_budget(recipe.budget), parse_asked(recipe.check.fit_bench))
        area_m2 = None if recipe.area is None else parse_area(recipe.area)
        permittivity = None if recipe.material is None else parse_material(recipe.material)
    if (area_m2 or permittivity) and "CK1" not in family.parameters:
        raise InputError(f"{prefix}a doping is for {devices_that(lambda f: 'CK1' in f.parameters)}")
    if area_m2 and not permittivity:
        raise InputError(
            f"{prefix}the doping needs the material too; give one such as --material Si"
        )
    refit = recipe.refit or ()
    return Controls(
        start=start,
        refit=tuple(own.strip() for own in (refit.split(",") if isinstance(refit, str) else refit)),
        area_m2=area_m2,
        permittivity=permittivity,
        budget=budget,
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


def _window(ends: Sequence[Quantity], unit: str) -> Span:
    low, high = sorted(
        e if e in (math.inf, -math.inf) and isinstance(e, float) else parse_value(e, unit)
        for e in ends
    )
    if low == high:
        raise InputError("its ends must differ")
    return low, high


def _parasitics(netlist: OwnNetlist | None, device: str) -> Mapping[str, Spec]:
    if netlist is None:
        return PARASITICS
    circuit = netlist.build(device, netlist.mount, [], ROOM_TEMPERATURE_K)
    own = {
        name: parameter_spec(circuit, name) or Spec("", parameter_unit(circuit, name), 0.0)
        for name in netlist.unknowns
    }
    return own | {"RSH": PARASITICS["RSH"]}


def _nearest(name: str, known: Collection[str]) -> str:
    return suggest(name.replace("0", "O"), [own for own in known if "_" in name or "_" not in own])


def _number(value: Quantity, spec: Spec) -> float:
    number = parse_value(value, spec.unit)
    if number < 0 <= spec.above:
        raise InputError(f"{value} is negative")
    return number
