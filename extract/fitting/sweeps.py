"""S-parameter measurements made ready for fitting: grouped, checked and anode-positive."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.budget import DB_PER_NEPER, Budget
from extract.circuits.circuit import Mount
from extract.errors import InputError, file_error, listing
from extract.fitting.curve import REVERSED_BIAS, falls_with_bias
from extract.fitting.family import devices_that
from extract.fitting.findings import Finding
from extract.fitting.modes import even_and_odd, infer_mount
from extract.fitting.problem import Choices
from extract.measurements import Bias, SParameters
from extract.units import format_value

# Calibration leaves a lossless device a little active; more than this is an error in the data.
_PASSIVE_GAIN = 1.02


@dataclass(frozen=True, kw_only=True, eq=False)
class BiasedSweeps:
    """50-ohm `s`, shaped (biases, frequencies, ports, ports), on one grid at one temperature.

    `bias` is in amperes if `forced_current`, else volts. `in_band` marks the frequencies in use.
    `delays_s` were taken off each port by estimate; the fit finds what is left of them.
    """

    names: tuple[str, ...]
    temperature_k: float
    forced_current: bool
    bias: FloatArray
    frequency_hz: FloatArray
    s: ComplexArray
    in_band: BoolArray
    delays_s: tuple[float, ...] = ()

    def only(self, biases: BoolArray | Sequence[int]) -> "BiasedSweeps":
        kept = np.arange(self.bias.size)[biases]
        names = tuple(self.names[k] for k in kept)
        return replace(self, names=names, bias=self.bias[kept], s=self.s[kept])

    def band(self) -> tuple[FloatArray, ComplexArray]:
        return self.frequency_hz[self.in_band], self.s[:, self.in_band]

    def thinned(self, most_points: int) -> "BiasedSweeps":
        """With every n-th frequency only, so that the search for a topology is quick."""
        stride = min(
            -(-self.bias.size * int(self.in_band.sum()) // most_points), self.in_band.sum() // 24
        )
        if stride <= 1:
            return self
        keep = np.flatnonzero(self.in_band)[::stride]
        return replace(
            self,
            frequency_hz=self.frequency_hz[keep],
            s=self.s[:, keep],
            in_band=self.in_band[keep],
        )


@dataclass(frozen=True)
class Prepared:
    sweeps: list[BiasedSweeps]
    mount: Mount
    notes: list[str]
    findings: list[Finding]


def prepare(measured: Sequence[SParameters], default_k: float, choices: Choices) -> Prepared:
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
    sweeps = _grouped(measured, default_k, choices)
    widest = max(sweeps, key=lambda group: group.s.size)
    mount = _settle_mount(widest, choices, notes, findings)
    turn, one_way = choices.reversed_polarity, choices.family.polarity == "one-way"
    if turn or (turn is None and one_way and _is_reversed(sweeps, mount)):
        sweeps = [replace(group, bias=0.0 - group.bias) for group in sweeps]
        notes.append(f"S-parameters: {REVERSED_BIAS if turn is None else 'bias reversed as asked'}")
    if "bias" in choices.windows:
        sweeps = _within_bias(sweeps, *choices.windows["bias"], notes)
    if not choices.family.active:
        findings += [finding for group in sweeps for finding in _activity(group, choices.budget)][
            :1
        ]
    return Prepared(sweeps, mount, notes, findings)


def _grouped(
    measured: Sequence[SParameters], default_k: float, choices: Choices
) -> list[BiasedSweeps]:
    groups: dict[tuple[float, bool, bytes], list[tuple[float, SParameters]]] = defaultdict(list)
    for one in measured:
        bias = one.conditions.bias or Bias("voltage", 0.0)
        forced = bias.kind == "current" and bias.value != 0
        key = one.conditions.temperature_k or default_k, forced, one.frequency_hz.tobytes()
        groups[key].append((round(bias.value, 12), one))
    low, high = choices.windows.get("frequency", (0.0, np.inf))
    sweeps = []
    for (temperature_k, forced, _), members in groups.items():
        members.sort(key=lambda member: member[0])
        first = members[0][1]
        order = np.argsort(first.frequency_hz, kind="stable")
        frequency_hz = first.frequency_hz[order]
        in_band = (frequency_hz > 0) & (frequency_hz >= low) & (frequency_hz <= high)
        if not in_band.any():
            raise file_error(first.name, "has no frequency above 0 Hz inside the window")
        s = np.stack([one.at_50_ohm()[order] for _, one in members])
        if not s[..., 0, 0].any() or not s[..., -1, 0].any():
            raise file_error(first.name, "S11 or S21 is zero throughout: not a mounted diode")
        sweeps.append(
            BiasedSweeps(
                names=tuple(one.name for _, one in members),
                temperature_k=temperature_k,
                forced_current=forced,
                bias=np.array([bias for bias, _ in members]),
                frequency_hz=frequency_hz,
                s=s,
                in_band=in_band,
                delays_s=choices.delays_s,
            )
        )
    return sweeps


def _settle_mount(
    widest: BiasedSweeps, choices: Choices, notes: list[str], findings: list[Finding]
) -> Mount:
    inferred = infer_mount(*widest.band())
    stated = choices.stated_mount
    if stated is None:
        notes.append(f"the S-parameters are those of a {inferred} mount")
        return inferred
    if (stated == "one-port") != (inferred == "one-port"):
        ports = widest.s.shape[-1]
        raise file_error(widest.names[0], f"has {ports} port(s), which a {stated} mount has not")
    if stated != inferred:
        message = f"the S-parameters look like a {inferred} mount, not the {stated} one asked for"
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
    sweeps: list[BiasedSweeps], low: float, high: float, notes: list[str]
) -> list[BiasedSweeps]:
    kept = []
    for group in sweeps:
        inside = (group.bias >= low) & (group.bias <= high) | group.forced_current
        names = np.array(group.names, dtype=object)
        notes += [f"left out {name}: outside the bias window" for name in names[~inside]]
        if inside.any():
            kept.append(group.only(inside))
    if not kept:
        raise InputError("no S-parameters lie inside the bias window")
    return kept


def _activity(group: BiasedSweeps, budget: Budget) -> list[Finding]:
    frequency_hz, s = group.band()
    gain = np.linalg.norm(s, 2, axis=(-2, -1))
    scatter = np.median(np.abs(np.diff(gain, axis=1))) if frequency_hz.size > 2 else 0.0
    allowed = 4.5 * math.hypot(budget.directivity, budget.match, budget.tracking / DB_PER_NEPER)
    if gain.max() <= max(_PASSIVE_GAIN, 1 + allowed + 6 * float(scatter)):
        return []
    bias, point = np.unravel_index(gain.argmax(), gain.shape)
    message = (
        f"{group.names[bias]} is not passive: its gain reaches {gain.max():.3f} at "
        f"{format_value(float(frequency_hz[point]), 'Hz')}. Check the calibration and the "
        "de-embedding"
    )
    if group.forced_current:
        message += f", or give {devices_that(lambda own: own.active and not own.follows_curves)}"
    return [Finding("implausible", message, group.names[bias])]
