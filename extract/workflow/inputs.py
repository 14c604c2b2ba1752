"""A job's measurements: read, less what the user excludes, and de-embedded."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from extract.arrays import BoolArray
from extract.errors import InputError, listing, naming
from extract.fitting.comparison import Comparison
from extract.fitting.controls import FileControls, Span
from extract.fitting.curve import inside
from extract.fitting.diagnostics.decisions import ASKED, Decision, keep_option
from extract.measurements import Bias, Measurement, Source, SParameters
from extract.measurements.sizes import Size
from extract.readers import Reading
from extract.units import format_value, parse_value
from extract.workflow.copies import find_copies
from extract.workflow.fit_options import Stated
from extract.workflow.job import Job
from extract.workflow.patterns import Exclusion, matched, matches, no_match
from extract.workflow.reading import (
    BENCH_ENDS,
    LARGE_SIGNAL_KINDS,
    as_lines,
    gather,
    paths_among,
    reader_notes,
    settled,
)
from extract.workflow.recipe import as_list
from extract.workflow.references import References, read_references
from extract.workflow.sizes import typed_sizes, with_size

_DUMMY_WORDS = re.compile(r"(?i)(?<![a-z])(open|short|thru|dummy|fixture|cable)(?![a-z])")
# What each kind of data sweeps: its column, and that one's unit.
SWEPT = {
    "iv": ("voltage_v", "V"),
    "cv": ("voltage_v", "V"),
    "sparams": ("frequency_hz", "Hz"),
    "recovery": ("forward_a", "A"),
    **dict.fromkeys(LARGE_SIGNAL_KINDS, ("input_dbm", "dBm")),
}
# A fit masks the points of these, so that its plots still show them.
_MASKED = ("iv", "cv", "sparams")


@dataclass
class JobInputs:
    """`small` and `large` are the small- and the large-signal data, and `files` the user's say on
    each. `groups` has the measurements as they were read together, `references` the thru sweeps
    likewise, `sizes` those that were typed, and `ranges` the names and the span of each excluded
    range.
    """

    groups: list[tuple[list[Measurement], Stated]] = field(default_factory=list)
    references: References = field(default_factory=References)
    small: list[Measurement] = field(default_factory=list)
    large: list[Measurement] = field(default_factory=list)
    files: dict[str, FileControls] = field(default_factory=dict)
    sizes: dict[str, Size] = field(default_factory=dict)
    ranges: dict[str, dict[str, Span]] = field(default_factory=dict)
    excluded: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)

    @property
    def read(self) -> list[Measurement]:
        return [m for group, _ in self.groups for m in group if m.name not in self.excluded]

    @property
    def thrus(self) -> list[Measurement]:
        return self.references.thrus

    @property
    def sources(self) -> list[Source]:
        return [m.source for m in (*self.read, *self.thrus)]

    def require_ranges_used(self, comparisons: Sequence[Comparison]) -> None:
        """Only a fit can tell, since it settles which way the voltages count."""
        for text, spans in self.ranges.items():
            curves = [c for c in comparisons if c.name in spans and c.kind in ("iv", "cv")]
            if len(curves) == len(spans) and not any(
                inside(c.x, spans[c.name]).any() for c in curves
            ):
                ends = " to ".join(format_value(x, "V", 3) for x in curves[0].x[[0, -1]])
                raise InputError(
                    f"--exclude '{text}' holds no point. Voltages count with the anode positive, "
                    f"and {curves[0].name} then runs from {ends}"
                )


def read_inputs(job: Job) -> JobInputs:
    exclusions = [Exclusion.parse(text) for text in as_list(job.recipe.exclude)]
    inputs = _read(job, [exclusion.pattern for exclusion in exclusions if not exclusion.ends])
    inputs.sizes = typed_sizes(
        [*(m.name for m in inputs.read), *inputs.excluded], job.recipe.size, job.folder
    )
    measured = [with_size(as_lines(m), inputs.sizes.get(m.name)) for m in inputs.read]
    inputs.notes[:0] = reader_notes(measured)
    names = [m.name for m in measured]
    for pattern in as_list(job.recipe.keep):
        for name in matched("--keep", pattern, names, job.folder):
            inputs.files[name] = FileControls(keep=True)
    for pattern, typed in job.recipe.file_weights.items():
        with naming(f"--file-weight '{pattern}'"):
            if not 0 < (weight := parse_value(typed)) < math.inf:
                raise InputError("the weight must be above 0; --exclude leaves files out")
        for name in matched("--file-weight", pattern, names, job.folder):
            inputs.files[name] = inputs.files.get(name, FileControls())._replace(weight=weight)
    for exclusion in (exclusion for exclusion in exclusions if exclusion.ends):
        measured = _less_range(measured, exclusion, inputs, job.folder)
    inputs.large = [m for m in measured if m.kind in LARGE_SIGNAL_KINDS]
    small = _without_dummies([m for m in measured if m.kind not in LARGE_SIGNAL_KINDS], inputs)
    inputs.small = deembedded(job, small, inputs.notes)
    if not inputs.large and "bias" in job.bench:
        inputs.small = _at_bias(inputs.small, Bias.parse(job.bench["bias"]))
    return inputs


def _read(job: Job, patterns: Sequence[str]) -> JobInputs:
    """Each measurement once. A file that a pattern excludes is not opened, so it may be damaged."""
    groups, total, inputs = job.groups(), Reading(), JobInputs()
    given = [path for items, _ in groups for path in paths_among(*items)] if patterns else []
    files = [f for p in given for f in (sorted(p.rglob("*")) if p.is_dir() else [p]) if f.is_file()]

    def is_excluded(name: object) -> bool:
        return any(matches(pattern, str(name), job.folder) for pattern in patterns)

    unopened = [*filter(is_excluded, files)]
    done = [*job.other_files, *unopened]
    for items, stated in groups:
        total.add(reading := gather(items, stated, done, needs_bias="bias" not in job.bench))
        done += [m.source.path for m in reading.measurements if m.source.path is not None]
        inputs.groups.append((reading.measurements, stated))
    names = [*map(str, unopened), *(m.name for m in total.measurements)]
    for pattern in patterns:
        if not any(matches(pattern, name, job.folder) for name in names):
            raise no_match("--exclude", pattern, names)
    inputs.excluded, inputs.notes = [*dict.fromkeys(filter(is_excluded, names))], total.skipped
    inputs.decisions += [Decision(name, "left out", ASKED, "") for name in inputs.excluded]
    copies = find_copies(inputs.read)
    inputs.groups = [(copies.without(group), stated) for group, stated in inputs.groups]
    inputs.notes += copies.notes
    if inputs.excluded:
        inputs.notes.append(f"left out as asked: {listing(inputs.excluded, 8)}")
    if not inputs.read:
        cause = "--exclude leaves no measurement" if patterns else "no measurements were given"
        raise InputError(f"{job.origin or 'fit'}: {cause}")
    together = [(items, *group) for (items, _), group in zip(groups, inputs.groups, strict=True)]
    inputs.references = read_references(job.references, together)
    if "bias" in job.bench:
        # The bench's bias is that of the large-signal data or, with none, the S-parameters'.
        kinds = {m.kind for m in inputs.read} & {*LARGE_SIGNAL_KINDS} or {"sparams"}
        for group, _ in inputs.groups:
            group[:] = [settled(m, ["bias"]) if m.kind in kinds else m for m in group]
    for group, _ in inputs.groups:
        group[:] = [settled(m, {*BENCH_ENDS} & {*job.bench}) for m in group]
    return inputs


def _less_range(
    measured: list[Measurement], exclusion: Exclusion, inputs: JobInputs, folder: Path
) -> list[Measurement]:
    """A range applies to those of the matching files that sweep a quantity in its unit."""
    names = matched("--exclude", exclusion.pattern, [m.name for m in measured], folder)
    kept, spans, hit = [], dict[str, Span](), False
    for one in measured:
        column, unit = SWEPT[one.kind]
        x, span = getattr(one, column, None), exclusion.span(unit)
        if one.name not in names or x is None or span is None:
            kept.append(one)
            continue
        spans[one.name], out = span, inside(x, span)
        hit |= bool(out.any() or (unit == "V" and inside(-x, span).any()))
        if one.kind in _MASKED:
            controls = inputs.files.get(one.name, FileControls())
            inputs.files[one.name] = controls._replace(excluded=(*controls.excluded, span))
            kept.append(one)
        else:
            kept += [] if out.all() else [_rows(one, ~out)]
            outcome = f"{out.sum()} point(s) left out"
            inputs.decisions += [Decision(one.name, outcome, ASKED, "")] * bool(out.any())
    if not hit:
        first = next(m for m in measured if m.name in (spans or names))
        column, unit = SWEPT[first.kind]
        x = getattr(first, column, None)
        ends = (
            [] if x is None else [format_value(float(end), unit, 3) for end in (x.min(), x.max())]
        )
        swept = f"runs from {' to '.join(ends)}" if ends else "sweeps no input power"
        raise InputError(f"--exclude '{exclusion.text}' holds no point: {first.name} {swept}")
    inputs.ranges[exclusion.text] = spans
    return kept


def _rows(measured: Measurement, kept: BoolArray) -> Measurement:
    columns: dict[str, Any] = {}
    for name, value in vars(measured).items():
        if isinstance(value, np.ndarray):
            columns[name] = value[kept]
        elif isinstance(value, Mapping):
            columns[name] = {key: column[kept] for key, column in value.items()}
    return replace(measured, **columns)


def deembedded(job: Job, measurements: list[Measurement], notes: list[str]) -> list[Measurement]:
    steps = job.deembedding
    if not steps:
        return measurements
    if not any(isinstance(m, SParameters) for m in measurements):
        raise InputError("de-embedding was asked for, but there are no S-parameters to apply it to")
    inner = [steps.apply(m) if isinstance(m, SParameters) else m for m in measurements]
    notes.append(f"de-embedded from the S-parameters: {steps}")
    return inner


def _at_bias(measurements: list[Measurement], bias: Bias) -> list[Measurement]:
    networks = [m for m in measurements if isinstance(m, SParameters)]
    if len({m.conditions.bias for m in networks}) > 1:
        raise InputError("one --bias cannot stand for S-parameters at several; use a recipe")
    return [
        replace(m, conditions=replace(m.conditions, bias=bias)) if m in networks else m
        for m in measurements
    ]


def dummies_among(measurements: list[Measurement]) -> list[SParameters]:
    """The dummies and cables that lie beside the device's files, by their names."""
    networks = [m for m in measurements if isinstance(m, SParameters)]
    dummies = [m for m in networks if _DUMMY_WORDS.search(Path(m.source.name).stem)]
    return dummies if len(dummies) < len(networks) else []


def _without_dummies(measurements: list[Measurement], inputs: JobInputs) -> list[Measurement]:
    dummies = dummies_among(measurements)
    dummies = [m for m in dummies if not inputs.files.get(m.name, FileControls()).keep]
    for dummy in dummies:
        reason, option = "by its name a dummy or fixture", keep_option(dummy.name)
        inputs.decisions.append(Decision(dummy.name, "left out", reason, option))
        inputs.warnings.append(
            f"left out {dummy.name}: {reason}. Give it as --open, --short, --thru, "
            "--left-fixture or --input-network to use it, or with --keep to fit it"
        )
    return [m for m in measurements if m not in dummies]
