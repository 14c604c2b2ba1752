"""The verbs `simulate`, `mixer` and `loadpull`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from extract.analyses.load_pull import LoadPull, pull_load
from extract.analyses.mixer import Mixer, analyse_mixer
from extract.analyses.settings import require_few_enough
from extract.analyses.simulate import Simulation, simulate_model
from extract.circuits.bench import Bench
from extract.circuits.circuit import DETECTOR
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.errors import InputError, naming
from extract.measurements import Bias
from extract.options import Given, Sweep
from extract.units import parse_sweep, parse_value, with_shared_unit
from extract.workflow.benches import BENCH_KEYS, NETWORK_KEYS, bench_settings, make_bench
from extract.workflow.models import model_of
from extract.workflow.reading import paths_among

_OF_A_PART = ("device", "mount", "card", "pins", "size", "gain", "termination")


def on_bench(given: Given) -> tuple[Model, dict[str, Any], tuple[Path, ...]]:
    """The model in its mount, the bench's settings, and the files that they draw on."""
    settings = bench_settings(given.get("bench"), **{key: given.get(key) for key in BENCH_KEYS})
    source, networks = "", paths_among(*map(settings.get, NETWORK_KEYS))
    if isinstance(bias := settings.get("bias"), str) and "=" in bias:
        source, _, settings["bias"] = bias.partition("=")
    if "circuit" not in given and "ports" not in given:
        if source:
            raise InputError(f"--bias {bias} names a DC source, which only a --circuit has")
        return model_of({**given, "mount": settings.get("mount")}), settings, tuple(networks)
    from extract.workflow.own_circuits import load_circuit

    for name in _OF_A_PART:
        if name in given or name in settings:
            raise InputError(f"--{name} is for a single device; a --circuit has its own parts")
    named = given.get("circuit"), given.get("ports"), given.get("include_from")
    model, files = load_circuit(given["model"], *named, source.strip().upper())
    return model.with_values(**given.get("set", {})), settings, (*networks, *files)


def simulate(given: Given) -> Simulation:
    levels, firsts = _values(given["power"], "dBm"), _values(given["frequency"], "Hz")
    second = [parse_value(given["second_tone"], "Hz")] if "second_tone" in given else []
    if "second_power" in given and not second:
        raise InputError("a second tone's power needs its frequency; give --second-tone")
    second_dbm = parse_value(given["second_power"], "dBm") if "second_power" in given else None
    model, settings, files = on_bench(given)
    settings = _with_video_load(model, settings)
    video_hz = parse_value(given["video_frequency"], "Hz") if "video_frequency" in given else None
    if video_hz is not None and (second or "video_load" not in settings):
        raise InputError("--video-frequency is for a detector under one tone; give --video-load")
    if video_hz is not None and not 0 < video_hz < min(firsts) / 2:
        raise InputError("the video frequency must lie between 0 and half the drive frequency")
    benches = _benches(settings)
    require_few_enough(len(levels), len(firsts), len(benches))
    setups = [
        (bench_for(model, bench, settings, (hertz, *second)), (hertz, *second))
        for bench in benches
        for hertz in firsts
    ]
    result = simulate_model(
        model, setups, np.array(levels), given["harmonics"], second_dbm, video_hz
    )
    return replace(result, _files=files)


def mixer(given: Given) -> Mixer:
    rf_hz, levels = _values(given["rf"], "Hz"), _values(given["lo_power"], "dBm")
    model, settings, files = on_bench(given)
    if "video_load" in settings or settings.get("mount") == DETECTOR:
        raise InputError("a detector does not mix; give --mount series, or a --circuit")
    model = replace(model, _in_detector=False)
    benches, lo_hz = _benches(settings), parse_value(given["lo"], "Hz")
    require_few_enough(len(levels), len(rf_hz), len(benches))
    result = analyse_mixer(model, benches, rf_hz, lo_hz, np.array(levels), given.get("lo_harmonic"))
    return replace(result, _files=files)


def load_pull(given: Given) -> LoadPull:
    hertz, level = parse_value(given["frequency"], "Hz"), parse_value(given["power"], "dBm")
    loaded, settings, _ = on_bench(given)
    tuner = given["harmonic"], given["max_reflection"]
    return pull_load(loaded, make_bench(settings), hertz, level, *tuner)


def bench_for(
    model: Model, bench: Bench, settings: Mapping[str, Any], tones_hz: Sequence[float]
) -> Bench:
    """The bench, with an amplifier's load designed into it if the settings ask for a gain."""
    if "gain" not in settings:
        return bench
    hertz = sum(tones_hz) / len(tones_hz)
    return family_of(model.device).designed_bench(
        model, bench, hertz, parse_value(settings["gain"], "dB")
    )


def _with_video_load(model: Model, settings: dict[str, Any]) -> dict[str, Any]:
    """A detector's is open unless stated."""
    settings = {"video_load": "open"} | settings if model.mount == DETECTOR else settings
    if "video_load" not in settings:
        if "termination" in settings:
            raise InputError("--termination is for a detector; give --mount detector")
    elif settings.get("mount", DETECTOR) != DETECTOR:
        raise InputError(f"--video-load is for the detector mount, not a {settings['mount']} one")
    elif "load" in settings:
        raise InputError("a detector's load is its --video-load; leave out --load")
    return settings


def _benches(settings: Mapping[str, Any]) -> list[Bench]:
    """One for each bias."""
    bench, biases = make_bench({**settings, "bias": None}), settings.get("bias")
    if biases is None:
        return [bench]
    if isinstance(biases, str) and ":" in biases:
        forced = any(end.strip().endswith(("A", "a")) for end in biases.split(":"))
        with naming("bias"):
            values = parse_sweep(biases, "A" if forced else "V")
        biases = [Bias("current" if forced else "voltage", value) for value in values]
    with naming("bias"):
        each = _bias_list(biases) if isinstance(biases, str) else biases
    return [
        replace(bench, bias=Bias.parse(own))
        for own in (each if isinstance(each, Iterable) else [each])
    ]


def _bias_list(text: str) -> list[str]:
    # A bare number is otherwise volts, and a reverse bias is seldom a current.
    if match := re.search(r"(?:^|,)\s*(-[\d.]+)[-\d.,\s]*,[-\d.\s]+([^\d,]?A)", text):
        bare, unit = match.groups()
        raise InputError(f"{bare} in '{text}' may mean {bare}{unit} or {bare}V; give it its unit")
    return with_shared_unit(with_shared_unit(text.split(","), "A"), "V")


def _values(sweep: Sweep, unit: str) -> list[float]:
    if isinstance(sweep, str):
        return parse_sweep(sweep, unit)
    return [parse_value(own, unit) for own in (sweep if isinstance(sweep, Iterable) else [sweep])]
