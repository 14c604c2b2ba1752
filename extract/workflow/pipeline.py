"""The verb `fit`: read, de-embed, fit, and check against any large-signal data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from extract.analyses.cases import Case
from extract.analyses.check import CheckResult
from extract.analyses.merit import multiplier_figures
from extract.circuits.circuit import DETECTOR
from extract.circuits.family import devices_that
from extract.circuits.model import Model
from extract.errors import InputError, naming
from extract.fitting.advice import Line
from extract.fitting.comparison import KIND_NAMES
from extract.fitting.diagnostics.misses import LIMITS
from extract.fitting.diagnostics.sums import sums
from extract.fitting.family import Fittable, fittable
from extract.fitting.findings import Finding, Gravity
from extract.fitting.residuals.levels import LevelDataset
from extract.measurements import Bias, Measurement, SParameters
from extract.options import Quantity
from extract.outputs.result import FitResult
from extract.progress import stage
from extract.units import parse_value
from extract.workflow.controls import make_controls
from extract.workflow.job import Job
from extract.workflow.large_signal import cases_for, run_check
from extract.workflow.reading import LARGE_SIGNAL_KINDS, as_lines, reader_notes, reader_warnings

_NOT_INDEPENDENT = (
    "the model was fitted to the large-signal data too, so the check is no longer independent"
)
_DUMMY_WORDS = re.compile(r"(?i)(?<![a-z])(open|short|thru|dummy|fixture|cable)(?![a-z])")


def run_job(job: Job, command: str = "") -> FitResult:
    recipe = job.recipe
    controls, width_m = make_controls(recipe, job.origin, job.start), _width(recipe.width)
    typed = recipe.temperature or any(entry.temperature for entry in recipe.files)
    units = [*(entry.units for entry in recipe.files), job.stated.get("units")]
    controls = replace(
        controls,
        stated_units={role for own in units for role in own or ()},
        temperature_given="bare" if job.bare_temperature else "unit" if typed else "",
    )
    reading = job.read()
    large = [as_lines(m) for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    small = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    notes, warnings = [*reader_notes([*small, *large]), *reading.skipped], list[str]()
    warnings += controls.netlist.notes if controls.netlist else ()
    small = _deembedded(job, _without_dummies(small, warnings), notes)
    if not large and "bias" in job.bench:
        small = _at_bias(small, Bias.parse(job.bench["bias"]))
    if recipe.fit_harmonics and not large:
        raise InputError(
            "--fit-harmonics needs harmonics, two-tone data or a detector sweep among the inputs"
        )

    def cases(measured: Sequence[Measurement], model: Model | None) -> list[Case]:
        return cases_for(model, measured, job.bench)

    # Faults in the large-signal data are found before the fit, not after it.
    swept = [case for case in cases(large, None) if case.zero]
    family = fittable(controls.device)
    fitted_too, checked = _divided(small, large, family, recipe.fit_harmonics)
    detected = [m for m in fitted_too if m.kind == "detector"]
    with stage("fitting"):
        fitted = family.fit([*small, *detected] or large, controls, partial(cases, fitted_too))
    if len(checked) < len(large):
        notes += dict.fromkeys(note for case in swept for note in case.notes)
    elif swept and not detected and "detector" in family.kinds:
        notes.append("the detector's sweeps only check the model; --fit-harmonics fits them too")
    warnings += [_unused(m, family) for m in small if m.kind not in family.kinds]
    sources = [m.source for m in (*reading.measurements, *job.standards())]
    model = replace(fitted.model, inputs=tuple(dict.fromkeys(sources)))
    model = _mounted(model, recipe.mount, reading.measurements, notes)
    check = main = None
    findings = [
        Finding("guess", f"{names}: {guess}", names, Gravity.REMARK)
        for names, guess in reader_warnings([*small, *large])
    ]
    if checked:
        floors = [
            dataset.clear_dbm
            for dataset in fitted._fit.datasets
            if isinstance(dataset, LevelDataset)
        ]
        check = run_check(
            model, cases(checked, model), vars(recipe.check), controls.budget, *floors
        )
        simulated = any(m.source.simulated for m in checked)
        independent = check.independent and not recipe.fit_harmonics
        check = replace(check, independent=independent, simulated=simulated)
        main = _main_line(check, cases(checked, model))
        warnings += check.warnings
        warnings += [_NOT_INDEPENDENT] * recipe.fit_harmonics
        findings += _failed(check)
    fitted = replace(fitted, model=model, notes=(*notes, *fitted.notes))._adding(findings, warnings)
    stated = {
        "temperature": any(m.conditions.temperature_k for m in reading.measurements),
        "mount": recipe.mount
        or model.mount == DETECTOR
        or any(m.kind == "sparams" for m in reading.measurements),
    }
    result = FitResult(
        **vars(fitted),
        check=check,
        sums=tuple(sums(model)),
        _main=main,
        _command=command,
        _assumed=tuple(name for name, known in stated.items() if not known),
        figures=(
            *family.figures(fitted, width_m),
            *(multiplier_figures(check, width_m) if check else ()),
        ),
        protected=tuple(job.other_files),
    )
    return replace(result, intervals=result.profile()) if recipe.profile else result


def _divided(
    small: list[Measurement], large: list[Measurement], family: Fittable, all_fitted: bool
) -> tuple[list[Measurement], list[Measurement]]:
    """The large-signal data to fit, and those to check.

    With no I-V curve a detector's sweeps are needed for the fit, and then can check nothing.
    """
    usable = [m for m in large if m.kind != "detector" or m.kind in family.kinds]
    if all_fitted:
        return usable, large
    needed = [m for m in usable if m.kind == "detector" and all(own.kind != "iv" for own in small)]
    return needed, [m for m in large if m not in needed]


def _mounted(
    model: Model, stated: str | None, measured: list[Measurement], notes: list[str]
) -> Model:
    """In a detector, if that was asked for or if its sweeps gave the model."""
    kinds = {m.kind for m in measured} & {"iv", "sparams", *LARGE_SIGNAL_KINDS}
    if stated == DETECTOR and "sparams" in kinds and model.mount != "series":
        notes.append(
            f"the model keeps the {model.mount} mount of its S-parameters; give --mount detector "
            "again to simulate it"
        )
    elif stated == DETECTOR or (
        stated is None and kinds == {"detector"} and model.mount == "series"
    ):
        return replace(model, _in_detector=True)
    return model


def _failed(check: CheckResult) -> list[Finding]:
    if check.passed:
        return []
    worst = check.worst_row
    message = (
        f"the model failed its large-signal check against {worst.source}: {worst.title} at "
        f"{worst.input_dbm:g} dBm is {check.worst_db:.2f} dB off, with {check.tolerance_db:g} dB "
        "allowed"
    )
    far = check.rms_db > max(LIMITS["harmonics"].poor, check.tolerance_db)
    gravity = Gravity.MISS if far and not check.consistent else Gravity.DOUBT
    # A model that is merely too vague to be wrong is not cleared by that.
    vague = max(row.model_stderr_db or 0.0 for row in check.rows if row.judged) > check.worst_db / 2
    if check.consistent and not (far or vague):
        gravity = Gravity.REMARK
    return [Finding("failed_check", message + check._explained, worst.source, gravity)]


def _main_line(check: CheckResult, cases: list[Case]) -> Line | None:
    """The strongest harmonic or product at the highest drive."""
    readings = [(case, reading) for case in cases for reading in case.readings]
    made = [
        (
            (row.input_dbm, row.model_dbm),
            Line(case.bench, case.tones_hz, row.input_dbm, own.lines[0]),
        )
        for row, (case, own) in zip(check.rows, readings, strict=True)
        if row.judged and row.order > 1 and row.model_stderr_db
    ]
    return max(made, key=lambda both: both[0])[1] if made else None


def deembed(job: Job) -> list[Measurement]:
    return _deembedded(job, job.read().measurements, [])


def _deembedded(job: Job, measurements: list[Measurement], notes: list[str]) -> list[Measurement]:
    steps = job.deembedding
    if not steps:
        return measurements
    if not any(isinstance(m, SParameters) for m in measurements):
        raise InputError("de-embedding was asked for, but there are no S-parameters to apply it to")
    notes.append(f"de-embedded from the S-parameters: {steps}")
    return [steps.apply(m) if isinstance(m, SParameters) else m for m in measurements]


def _at_bias(measurements: list[Measurement], bias: Bias) -> list[Measurement]:
    networks = [m for m in measurements if isinstance(m, SParameters)]
    if len({m.conditions.bias for m in networks}) > 1:
        raise InputError("one --bias cannot stand for S-parameters at several; use a recipe")
    return [
        replace(m, conditions=replace(m.conditions, bias=bias)) if m in networks else m
        for m in measurements
    ]


def _without_dummies(measurements: list[Measurement], warnings: list[str]) -> list[Measurement]:
    """A dummy or cable that lies beside the device's files must not be fitted as the device."""
    networks = [m for m in measurements if isinstance(m, SParameters)]
    dummies = [m for m in networks if _DUMMY_WORDS.search(Path(m.source.name).stem)]
    if len(dummies) == len(networks):
        return measurements
    warnings += [
        f"left out {m.name}: by its name a dummy or fixture. Give it as --open, --short, "
        "--left-fixture or --input-network to use it, or rename it to fit it"
        for m in dummies
    ]
    return [m for m in measurements if m not in dummies]


def _width(width: Quantity | None) -> float | None:
    with naming("width"):
        metres = None if width is None else parse_value(width, "m")
        if metres is not None and not 0 < metres < 1:
            raise InputError(f"'{width}' is not a width such as 50um")
    return metres


def _unused(measured: Measurement, family: Fittable) -> str:
    others = devices_that(lambda own: measured.kind in own.kinds)
    data = f"{KIND_NAMES[measured.kind]} data"
    return f"left out {measured.name}: {family.title} has no use for {data}, unlike {others}"
