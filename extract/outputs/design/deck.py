"""A design as an ngspice deck of plain parts, whose transient prints the output."""

import math
from collections.abc import Iterator
from dataclasses import replace

from extract.circuits.bench import SOURCE
from extract.circuits.family import family_of
from extract.outputs.export.parts import comment
from extract.outputs.export.spice import model_to_spice
from extract.synthesis.brief import PORT_NAMES
from extract.synthesis.network import Branch, PortNetwork
from extract.synthesis.realisation import Realisation
from extract.synthesis.soundness import Sound
from extract.units import ZERO_CELSIUS_K, format_value

# Steps in a period: the first number at which the output is within this of the design's (dB).
_STEPS, _STEPPING_DB = (150, 220, 320, 480, 700, 1000, 1500, 2200, 3200, 4700), 0.05
# The drive rises over so many of the slowest time constants, and twice as many are then waited.
_TIME_CONSTANTS, _LEAST_PERIODS, _MOST_PERIODS = 3.0, 20, 350
_MEASURED_PERIODS = 10


def deck_text(sound: Sound) -> str:
    built, brief, (hertz, input_dbm) = sound.realisation, sound.brief, sound.drive
    expected_dbm = input_dbm + 10 * math.log10(sound.efficiency)
    wanted = f"harmonic {brief.harmonic}" if brief.harmonic else "DC"
    rise = min(max(round(_TIME_CONSTANTS * built.slowest_periods), _LEAST_PERIODS), _MOST_PERIODS)
    remarks = [
        f"{format_value(hertz, 'Hz')} at {input_dbm:g} dBm in, {wanted} out. Harmonic balance "
        f"gives {expected_dbm:.3f} dBm with the design's terminations, and "
        f"{built.output_dbm:.3f} dBm with these parts. Run: ngspice -b FILE",
        "Each harmonic has a series resonator on its port. Names end in that harmonic. The drive "
        "rises from zero. drift_db is how far the output still moved at the end.",
    ]
    if _TIME_CONSTANTS * built.slowest_periods > _MOST_PERIODS:
        remarks.append("A mode of this circuit is slower than the run; lengthen it if it drifts.")
    model = replace(brief.model, circuit=brief.circuit, _in_detector=False)
    if brief.ambient_k != model.temperature_k and not family_of(model.device).follows_temperature(
        model
    ):
        remarks.append(
            "The exported device holds at the model's own temperature, not the design's."
        )
    lines = [f"Simulated design for {wanted}", *(own for r in remarks for own in comment(r, "*"))]
    lines += ["", model_to_spice(model)]
    lines.append("Xdut source 0 dut" if brief.ports == 1 else "Xdut source load dut_2port")
    ohm = built.networks[SOURCE].branches[1].ohm
    ramp = f"(1-cos(pi*min(time/{rise / hertz:.10g},1)))/2"
    emf_v = math.sqrt(8 * ohm * sound.drive.watts)
    lines.append(f"Bdrive drive 0 V='{emf_v:.10g}*{ramp}*cos({2 * math.pi * hertz:.15g}*time)'")
    lines.append(f"Vbias supply 0 {built.supply_v:.10g}")
    for port, network in enumerate(built.networks):
        lines += ["", f"* The {PORT_NAMES[port]}'s side", *_port(network, port)]
    lines += ["", f".temp {brief.ambient_k - ZERO_CELSIUS_K:.6g}"]
    for device, rise_k in zip(brief.circuit.devices, built.steady.driven.rise_k, strict=False):
        if rise_k:
            lines.append("* Warming takes milliseconds, so the junction starts out warm.")
            lines.append(f".ic v(xdut.{device.name}_rise)={rise_k:.6g}")
    return "\n".join([*lines, *_analysis(built, rise, expected_dbm), ".end", ""])


def _port(network: PortNetwork, port: int) -> Iterator[str]:
    name = PORT_NAMES[port]
    for k, branch in network.branches.items():
        yield from _series(f"{name}{k}", name, "drive" if (k, port) == (1, SOURCE) else "0", branch)
    yield from _series(f"{name}_leak", name, "0", network.leak)
    if feed := network.feed:
        far = "supply" if port == SOURCE else "0"
        inner = f"{name}0_r" if feed.ohm else far
        middle = f"{name}0_d" if feed.damped_henry else inner
        yield f"L{name}0 {name} {middle} {feed.henry:.10g}"
        if feed.damped_henry:
            yield f"L{name}0d {middle} {inner} {feed.damped_henry:.10g}"
            yield f"R{name}0d {middle} {inner} {feed.damping_ohm:.10g}"
        if feed.ohm:
            yield f"R{name}0 {inner} {far} {feed.ohm:.10g}"
    if bypass := network.bypass:
        yield "* All other frequencies pass these traps."
        node = name
        for k, (henry, farad) in enumerate(bypass.traps, 1):
            nodes, node = f"{node} {name}_t{k}", f"{name}_t{k}"
            yield f"L{name}_t{k} {nodes} {henry:.12g}"
            yield f"C{name}_t{k} {nodes} {farad:.12g}"
        yield from _series(f"{name}_rest", node, "0", bypass.rest)


def _series(name: str, near: str, far: str, branch: Branch) -> Iterator[str]:
    """The resistor is last, so that the node before it has its voltage."""
    after = f"{name}_r" if branch.ohm else far
    middle = f"{name}_c" if branch.henry else near
    if branch.henry:
        yield f"L{name} {near} {middle} {branch.henry:.12g}"
    yield f"C{name} {middle} {after} {branch.farad:.12g}"
    if branch.ohm:
        yield f"R{name} {after} {far} {branch.ohm:.10g}"


def _analysis(built: Realisation, rise: int, expected_dbm: float) -> Iterator[str]:
    hertz, (harmonic, port) = built.drive.frequency_hz, built.brief.output
    close = (n for n in _STEPS if abs(built.stepped_dbm(n) - expected_dbm) < _STEPPING_DB)
    steps, network = next(close, _STEPS[-1]), built.networks[port]
    node, samples = f"{PORT_NAMES[port]}{harmonic}_r", steps * _MEASURED_PERIODS
    step_s, start_s = 1 / (steps * hertz), 3 * rise / hertz
    stop_s = start_s + (2 * samples + 1) * step_s
    yield ".options reltol=1e-5 gmin=1e-15"
    yield ".control"
    yield f"save v({node})"
    yield f"tran {step_s:.12g} {stop_s:.12g} {start_s:.12g} {step_s:.12g}"
    yield "linearize"
    if harmonic:
        yield f"let wave = v({node})*exp(j({2 * math.pi * harmonic * hertz:.15g}*time))"
        factor = 2e3 / network.branches[harmonic].ohm
    else:
        yield f"let wave = v({node})"
        factor = 1e3 / network.feed.ohm if network.feed else math.nan
    for name, first in (("earlier_dbm", 0), ("output_dbm", samples)):
        mean = f"mean(wave[{first},{first + samples - 1}])"
        yield f"let {name} = 10*log10({factor:.10g}*mag({mean})^2)"
    yield "let drift_db = output_dbm - earlier_dbm"
    yield "print output_dbm drift_db"
    yield "quit"
    yield ".endc"
