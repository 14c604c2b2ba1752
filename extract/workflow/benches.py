"""From what the user typed, in options or a bench file, to a bench."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from extract.circuits.bench import FAR, NEAR, OPEN_OHM, Bench, Termination
from extract.circuits.blocks import TabulatedNetwork, as_two_port
from extract.circuits.elements import GROUND, Block, Line, Lumped
from extract.circuits.netlist import Element
from extract.circuits.nodal import UNLOADED_OHM
from extract.errors import InputError, naming, suggest
from extract.measurements import Bias
from extract.measurements.sparameters import REFERENCE_OHM
from extract.options import BenchLike, Impedance
from extract.units import parse_load, parse_temperature, parse_value
from extract.workflow.reading import network, one_network

NETWORK_KEYS = ("input_network", "output_network", "matching_network")
# Those of `recipe.BenchTable`, which is slow to import.
BENCH_KEYS = (
    "mount",
    "temperature",
    "video_load",
    "bias",
    "termination",
    *NETWORK_KEYS,
    "source",
    "load",
    "gain",
    "input_parts",
    "output_parts",
)
_NAMED_OHMS = {"open": OPEN_OHM, "short": 0j}


def bench_settings(bench: BenchLike | None, **overrides: Any) -> dict[str, Any]:
    """The keys of a file's [bench] table or of a mapping, under those that are not None."""
    if isinstance(bench, str | PathLike):
        from extract.workflow.recipe import load_recipe

        settings = load_recipe(Path(bench)).bench.model_dump()
        for key in NETWORK_KEYS:
            settings[key] = settings[key] and Path(bench).parent / settings[key]
    else:
        settings = dict(bench or {})
    for key in settings:
        if key not in BENCH_KEYS:
            raise InputError(f"unknown bench setting '{key}'; {suggest(key, BENCH_KEYS)}")
    settings |= {key: value for key, value in overrides.items() if value is not None}
    return {key: value for key, value in settings.items() if value is not None}


def make_bench(settings: Mapping[str, Any]) -> Bench:
    """All but `gain`, for which a load must be designed around a model."""
    bias, temperature = settings.get("bias"), settings.get("temperature")
    with naming("source"):
        source = parse_termination(settings.get("source", REFERENCE_OHM))
    with naming("load"):
        load = parse_termination(settings.get("load", REFERENCE_OHM))
    matching: tuple[Element, ...] = ()
    if (given := settings.get("matching_network")) is not None:
        two_port = TabulatedNetwork.from_measurement(as_two_port(one_network(given)))
        matching = (Block("matching", (NEAR, FAR), two_port),)
    with naming("termination"):
        termination_ohm = parse_load(settings.get("termination", REFERENCE_OHM))
    with naming("video load"):
        video_ohm = parse_load(settings["video_load"]) if "video_load" in settings else None
    return Bench(
        video_ohm=None if video_ohm is None else min(video_ohm, UNLOADED_OHM),
        termination_ohm=min(termination_ohm, UNLOADED_OHM),
        bias=None if bias is None else Bias.parse(bias),
        temperature_k=None if temperature is None else parse_temperature(temperature),
        input_network=network(settings.get("input_network")),
        output_network=network(settings.get("output_network")),
        source=source,
        load=load,
        input_parts=matching + parse_parts(settings.get("input_parts", ())),
        output_parts=parse_parts(settings.get("output_parts", ())),
    )


def parse_termination(given: Impedance) -> Termination:
    """Such as "50", "30+10j" or "50, 2:short, 3:20+15j", where 0 is DC and the baseband.

    "between:open" is for the frequencies far from every harmonic.
    """
    if isinstance(given, Mapping):
        given = ",".join(f"{harmonic}:{ohm}" for harmonic, ohm in given.items())
    everywhere, by_harmonic, between = complex(REFERENCE_OHM), {}, None
    for entry in str(given).split(","):
        harmonic, colon, ohm = entry.rpartition(":")
        if not colon:
            everywhere = parse_impedance(ohm)
        elif harmonic.strip().isdecimal():
            by_harmonic[int(harmonic)] = parse_impedance(ohm)
        elif harmonic.strip().lower() == "between":
            between = parse_impedance(ohm)
        else:
            raise InputError(f"'{entry}' is not HARMONIC:OHMS, such as 3:20+15j")
    return Termination(everywhere, by_harmonic, between)


def parse_parts(given: str | Sequence[str]) -> tuple[Element, ...]:
    """Such as "series C 10pF", "shunt L 2nH" and "line 50 120ps", from the source's side on."""
    parts: list[Element] = []
    for text in given.split(",") if isinstance(given, str) else given:
        place, *words = [*text.replace("=", " ").split(), ""]
        place, letter = place.lower(), words[0].upper() if words else ""
        kind = next((known for known in Lumped.UNITS if known == letter), None)
        with naming(f"part '{text.strip()}'"):
            if len(words) == 3 and place == "line":
                ohm, delay_s = _positive(words[0], "ohm"), _positive(words[1], "s")
                parts.append(Line("line", (NEAR, FAR), ohm, delay_s))
            elif len(words) == 3 and place in ("series", "shunt") and kind:
                nodes = NEAR, FAR if place == "series" else GROUND
                parts.append(Lumped(kind, nodes, kind, _positive(words[1], Lumped.UNITS[kind])))
            else:
                raise InputError("write it as 'series C 10pF', 'shunt L 2nH' or 'line 50 120ps'")
    return tuple(parts)


def _positive(text: str, unit: str) -> float:
    if (value := parse_value(text, unit)) <= 0:
        raise InputError("its values must be above zero")
    return value


def parse_impedance(text: str) -> complex:
    """Passive ohms from "50", "20+15j", "open" or "short"."""
    word = text.strip().lower()
    if word in _NAMED_OHMS:
        return _NAMED_OHMS[word]
    word = word.replace(" ", "").removesuffix("ohm")
    if "j" not in word:
        ohm = complex(parse_value(text.strip(), "ohm"))
    else:
        try:
            ohm = complex(word if word.rstrip(")").endswith("j") else word.replace("j", "") + "j")
        except ValueError:
            raise InputError(
                f"'{text}' is not an impedance such as 20+15j, open or short"
            ) from None
    if not (ohm.real >= 0 and abs(ohm) < 1e15):
        raise InputError(f"'{text}' is not a passive impedance")
    return ohm
