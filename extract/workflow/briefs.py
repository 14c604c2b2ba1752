"""From the options of `design` to a brief, or to the reason why there can be no design."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from extract.balance import DrivenCircuit, solve
from extract.circuits.bench import OPEN_OHM, SOURCE, Bench
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.errors import ConvergenceError, InputError, naming
from extract.measurements import Bias
from extract.options import Given
from extract.synthesis.brief import PORT_NAMES, BiasRule, Brief, Drive, Place
from extract.synthesis.limits import Limits
from extract.units import format_temperature, parse_temperature, parse_value
from extract.workflow.benches import parse_impedance

_MOST_HARMONIC, _MOST_TUNED = 12, 16
# A device is symmetric if its second harmonic is under this share of its third, as waves.
_SYMMETRIC = 1e-6


def brief_of(model: Model, given: Given, drive: Drive) -> Brief:
    """`drive` is the strongest."""
    harmonic = given["harmonic"]
    if not isinstance(harmonic, int | np.integer) or harmonic not in (
        0,
        *range(2, _MOST_HARMONIC + 1),
    ):
        raise InputError(
            f"--harmonic must be 2 to {_MOST_HARMONIC}, or 0 for a rectifier, not {harmonic!r}"
        )
    bias, is_odd = _bias_rule(model, given), _is_odd(model, drive)
    is_paired = is_odd or family_of(model.device).polarity == "symmetric"
    if is_paired and harmonic and ("bias" not in given or (is_odd and bias.kind == "resistor")):
        bias = BiasRule("voltage", 0.0)
    symmetric = is_odd and (bias.value == 0 or bias.kind == "resistor")
    if symmetric and harmonic % 2 == 0:
        remedy = "Ask for an odd harmonic, or unbalance it with --bias free"
        raise InputError(
            f"this {model.device} is symmetric, so it makes no "
            + (f"harmonic {harmonic}. {remedy}" if harmonic else "DC. Use a single diode")
        )
    highest = given.get("highest", max(5, harmonic + 2) + 2 * (symmetric and harmonic < 5))
    ports = len(model.circuit.ports) if harmonic else 1
    held, rest = _held(given.get("hold", {}), int(harmonic), ports)
    if not max(harmonic, 1) <= highest <= _MOST_TUNED:
        raise InputError(f"--highest must lie between {max(harmonic, 1)} and {_MOST_TUNED}")
    if rest is not None and "highest" not in given:
        highest = max(harmonic, 1)
    beyond = range(highest + 1, max((k for k, _ in held), default=0) + 1)
    other = OPEN_OHM if rest is None else rest
    held = {(k, port): other for k in beyond for port in range(ports)} | held
    kelvin = parse_temperature(given["temperature"]) if "temperature" in given else None
    return Brief(
        model=model,
        harmonic=int(harmonic),
        highest=max([highest, *beyond]),
        bias=bias,
        limits=_limits(model, given, kelvin or model.temperature_k),
        held=held,
        rest=other,
        holds_rest=rest is not None,
        symmetric=symmetric,
        temperature_k=kelvin,
    )


def _bias_rule(model: Model, given: Given) -> BiasRule:
    word = str(given.get("bias", "free")).strip().lower()
    if not given["harmonic"] and word != "self" and "bias" in given:
        raise InputError("a rectifier biases itself through its load; leave out --bias")
    if not given["harmonic"] or word == "self":
        model.require_bias(None)
        ohm = _positive(given, "dc_load", "ohm")
        return BiasRule("resistor", None if ohm == math.inf else ohm)
    if "dc_load" in given:
        raise InputError("--dc-load is for a rectifier, or for --bias self")
    if word != "free":
        try:
            bias = Bias.parse(given["bias"])
        except InputError:
            raise InputError(
                f"--bias '{given['bias']}' is not a voltage, a current, open, self or free"
            ) from None
        model.require_bias(bias)
        return BiasRule(bias.kind, bias.value)
    return BiasRule("voltage" if _takes_voltage(model) else "current")


def _takes_voltage(model: Model) -> bool:
    with suppress(InputError):
        model.require_bias(Bias("voltage", 0.0))
        return True
    return False


def _is_odd(model: Model, drive: Drive) -> bool:
    """Whether, with no bias, the device's two half-periods mirror each other."""
    if _takes_voltage(model):
        bench = Bench(bias=Bias("voltage", 0.0))
        driven = DrivenCircuit(model.circuit, model.values, bench, [drive.frequency_hz])
        with suppress(ConvergenceError):
            emf = driven.emf(min(max(drive.input_dbm, 0.0), 20.0))
            second, third = abs(
                solve(driven, emf, [(2,), (3,)], order=14, folds=False).load_waves[0]
            )
            return bool(second < _SYMMETRIC * third)
    return False


def _held(
    given: Mapping[Any, Any], harmonic: int, ports: int
) -> tuple[dict[Place, complex], complex | None]:
    """By place, and what the rest is held at. A whole harmonic yields to one side of it."""
    held, rest = dict[Place, complex](), None
    for key, value in sorted(given.items(), key=lambda item: ":" in str(item[0])):
        with naming(f"--hold {key}={value}"):
            ohm, (side, _, order) = parse_impedance(str(value)), str(key).lower().rpartition(":")
            if order == "rest" and not side:
                if ohm.imag and ohm != OPEN_OHM:
                    raise InputError("the rest can be open, short or a resistance")
                rest = ohm
                continue
            if side not in ("", *PORT_NAMES) or not order.isdecimal():
                raise InputError("name a harmonic as 2, source:2 or load:2, or else the rest")
            if not 1 <= int(order) <= _MOST_TUNED:
                raise InputError(f"harmonics 1 to {_MOST_TUNED} can be held; DC is set by --bias")
            sides = [min(PORT_NAMES.index(side), ports - 1)] if side else range(ports)
            for place in ((int(order), port) for port in sides):
                if place in ((1, SOURCE), (harmonic, ports - 1)) and not ohm.real > 0:
                    raise InputError("power must pass there, so it needs a resistance")
                held[place] = ohm
    return held, rest


def _limits(model: Model, given: Given, ambient_k: float) -> Limits:
    reflection = given.get("max_reflection", 1.0)
    if not 0 < reflection <= 1:
        raise InputError(f"--max-reflection must be above 0 and at most 1, not {reflection:g}")
    reverse_v, junction_k = None, math.inf
    if "max_reverse" in given:
        with naming("--max-reverse"):
            if not (reverse_v := abs(parse_value(given["max_reverse"], "V"))):
                raise InputError("it must not be zero")
    if "max_temperature" in given:
        with naming("--max-temperature"):
            if (junction_k := parse_temperature(given["max_temperature"])) <= ambient_k:
                raise InputError(
                    f"no design stays under it, since the surroundings are at "
                    f"{format_temperature(ambient_k)}; raise it, or lower --temperature"
                )
            if not any(law.kelvin_per_w for law in model.circuit.laws(model.values)):
                raise InputError(
                    "the model has no thermal resistance; give one in K/W, as in --set RTH=300"
                )
    return Limits(
        reflection=reflection,
        idler_q=_positive(given, "idler_q", ""),
        reverse_v=reverse_v,
        current_a=_positive(given, "max_current", "A"),
        junction_k=junction_k,
    )


def _positive(given: Given, name: str, unit: str) -> float:
    """Infinite if it was not given."""
    with naming(f"--{name.replace('_', '-')}"):
        if (value := parse_value(given[name], unit) if name in given else math.inf) <= 0:
            raise InputError("it must be above zero")
    return value
