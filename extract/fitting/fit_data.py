"""Measurements made ready for fitting, and how S-parameters become so for every family."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from extract.arrays import FloatArray
from extract.circuits.circuit import Mount
from extract.errors import InputError, file_error, listing
from extract.fitting.controls import Controls, Span
from extract.fitting.curve import EXCLUDED, OUTSIDE, REVERSED_BIAS, Curve, falls_with_bias, inside
from extract.fitting.findings import Finding
from extract.fitting.modes import even_and_odd, infer_mount
from extract.fitting.passivity import gain_findings
from extract.fitting.sweeps import BiasedSweeps
from extract.measurements import Bias, SParameters
from extract.measurements.sparameters import BOTH_WAYS, REFERENCE_OHM, is_one_way


@dataclass
class FitData:
    """Anode-positive data. Each C-V curve comes with its meter's frequency (Hz), if stated.

    `stated_k` are the different temperatures that the files or the user state.
    """

    mount: Mount
    nominal_k: float
    stated_k: Collection[float] = ()
    current_has_unit: bool = True
    iv: list[Curve] = field(default_factory=list)
    cv: list[tuple[Curve, float | None]] = field(default_factory=list)
    sweeps: list[BiasedSweeps] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def prepare(measured: Sequence[SParameters], default_k: float, controls: Controls) -> FitData:
    """Group the measurements, and settle the mount and the polarity of the bias."""
    for one in measured:
        if one.ports > 2:
            raise file_error(one.name, f"has {one.ports} ports; a diode's mount has one or two")
        if one.ports != measured[0].ports:
            raise file_error(
                one.name,
                f"has {one.ports} port(s), unlike {measured[0].name}; fit one mount at a time",
            )
    notes: list[str] = []
    findings: list[Finding] = []
    unbiased = [one.name for one in measured if one.conditions.bias is None]
    if unbiased:
        names = listing(unbiased)
        assumed = f"no bias is stated for {names}; 0 V was assumed. "
        assumed += "A name such as dut_-2.0V.s2p states it"
        if len(measured) > 1:
            findings.append(Finding("guess", assumed, names))
        else:
            notes.append(assumed)
    if halves := [
        m.name for m in measured if is_one_way(m.s) and any(m.reference_ohm != REFERENCE_OHM)
    ]:
        names = listing(halves)
        message = f"{names}: referring them to 50 ohm takes the zeros as measured. {BOTH_WAYS}"
        findings.append(Finding("guess", message, names))
    sweeps = _grouped(measured, default_k, controls)
    widest = max(sweeps, key=lambda group: group.s.size)
    mount = _settle_mount(widest, controls, notes, findings)
    turn, one_way = controls.reversed_polarity, controls.family.polarity == "one-way"
    if turn or (turn is None and one_way and _is_reversed(sweeps, mount)):
        sweeps = [replace(group, bias=0.0 - group.bias, turned=True) for group in sweeps]
        notes.append(f"S-parameters: {REVERSED_BIAS if turn is None else 'bias reversed as asked'}")
    if "bias" in controls.windows:
        sweeps = _within_bias(sweeps, controls.windows["bias"], notes)
    if not controls.family.active:
        gains = (gain_findings(group, mount, controls.budget) for group in sweeps)
        findings += islice(chain.from_iterable(gains), 1)
    return FitData(mount, default_k, sweeps=sweeps, notes=notes, findings=findings)


def _grouped(
    measured: Sequence[SParameters], default_k: float, controls: Controls
) -> list[BiasedSweeps]:
    """Sweeps go together if they share their temperature, kind of bias and frequencies in use."""
    groups: dict[Hashable, list[SParameters]] = defaultdict(list)
    for one in sorted(measured, key=lambda one: (_bias_of(one).value, one.name)):
        forced = _bias_of(one).kind == "current" and _bias_of(one).value != 0
        grid = (
            one.frequency_hz.tobytes(),
            controls.file(one.name).excluded,
            controls.sizes.get(one.name),
        )
        groups[one.conditions.temperature_k or default_k, forced, grid].append(one)
    sweeps, dbm = [], controls.analyser_power_dbm
    # An active device is measured far under the power that would saturate it.
    unstated_w = 0.0 if controls.family.active else None
    for members in groups.values():
        first = members[0]
        order = np.argsort(first.frequency_hz, kind="stable")
        reasons = _reasons(first.frequency_hz[order], first.name, controls)
        s = np.stack([one.at_50_ohm()[order] for one in members])
        if not s[..., 0, 0].any() or not s[..., -1, 0].any():
            raise file_error(first.name, "S11 or S21 is zero throughout: not a mounted diode")
        sweeps.append(
            BiasedSweeps(
                names=tuple(one.name for one in members),
                temperature_k=first.conditions.temperature_k or default_k,
                forced_current=_bias_of(first).kind == "current" and _bias_of(first).value != 0,
                bias=np.array([round(_bias_of(one).value, 12) for one in members]),
                weights=np.array([controls.weight("sparams", one.name) for one in members]),
                frequency_hz=first.frequency_hz[order],
                s=s,
                reasons=reasons,
                rows=order,
                power_w=unstated_w if dbm is None else 1e-3 * 10 ** (dbm / 10),
                tee_ohm=controls.tee_ohm,
            )
        )
    return sweeps


def _bias_of(measured: SParameters) -> Bias:
    return measured.conditions.bias or Bias("voltage", 0.0)


def _reasons(frequency_hz: FloatArray, name: str, controls: Controls) -> NDArray[np.object_]:
    windows = controls.windows.get("frequency", [(0.0, np.inf)])
    reasons = np.full(frequency_hz.size, "", dtype=object)
    reasons[inside(frequency_hz, *controls.file(name).excluded)] = EXCLUDED
    reasons[~inside(frequency_hz, *windows)] = OUTSIDE
    reasons[frequency_hz == 0] = "at 0 Hz"
    if all(reasons):
        raise file_error(name, "has no frequency above 0 Hz inside the window that is not excluded")
    return reasons


def _settle_mount(
    widest: BiasedSweeps, controls: Controls, notes: list[str], findings: list[Finding]
) -> Mount:
    inferred = infer_mount(*widest.band())
    stated = controls.stated_mount
    if stated is None:
        notes.append(f"the S-parameters are those of a {inferred} mount")
        return inferred
    if (stated == "one-port") != (inferred == "one-port"):
        ports = widest.s.shape[-1]
        raise file_error(widest.names[0], f"has {ports} port(s), which a {stated} mount has not")
    if stated != inferred:
        message = f"the S-parameters look like a {inferred} mount, not the {stated} one asked for. "
        message += "Check --mount, or leave it out"
        findings.append(Finding("implausible", message, listing(widest.names)))
    return stated


def _is_reversed(sweeps: Sequence[BiasedSweeps], mount: Mount) -> bool:
    """Admittance at low frequency rises toward forward bias, by capacitance or by conduction."""
    if all(group.forced_current for group in sweeps):
        return all(group.bias.max() <= 0 for group in sweeps)
    biases, sizes = [], []
    for group in (group for group in sweeps if not group.forced_current):
        frequency_hz, s = group.band()
        mode = s[..., 0, 0] if mount == "one-port" else even_and_odd(s)[mount == "series"]
        # Below resonance only: there a growing capacitance still raises the admittance.
        capacitive = np.cumprod(np.median(np.abs(np.angle(mode)), axis=0) < 1.2).astype(bool)
        capacitive[0] = True
        omega = frequency_hz[capacitive]
        admittance = (1 - mode[:, capacitive]) / (1 + mode[:, capacitive] + 1e-12)
        biases += group.bias.tolist()
        sizes += np.abs(admittance @ omega / (omega @ omega)).tolist()
    order = np.argsort(biases)
    return falls_with_bias(np.array(biases)[order], np.array(sizes)[order])


def _within_bias(
    sweeps: list[BiasedSweeps], windows: Sequence[Span], notes: list[str]
) -> list[BiasedSweeps]:
    kept = []
    for group in sweeps:
        wanted = inside(group.bias, *windows) | group.forced_current
        names = np.array(group.names, dtype=object)
        notes += [f"left out {name}: outside the bias window" for name in names[~wanted]]
        if wanted.any():
            kept.append(group.only(wanted))
    if not kept:
        raise InputError("no S-parameters lie inside the bias window")
    return kept
