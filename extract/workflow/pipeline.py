"""The verb `fit`: read, de-embed, fit, and check against any large-signal data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from inspect import Signature

from extract.analyses.cases import Case
from extract.analyses.check_result import UNTESTED, CheckResult
from extract.analyses.merit import Anode, multiplier_figures
from extract.analyses.referred import ByMeasurement, clear_of_bench
from extract.circuits.circuit import DETECTOR
from extract.circuits.family import devices_that
from extract.circuits.model import Model
from extract.errors import InputError, naming
from extract.fitting.advice import Line
from extract.fitting.by_hand import set_by_hand
from extract.fitting.comparison import KIND_NAMES, Comparison
from extract.fitting.diagnostics.sums import sums
from extract.fitting.family import Fittable, built_in_that, fittable
from extract.fitting.findings import Finding, Gravity
from extract.fitting.held_values import fit_with_held_values
from extract.fitting.limits import LIMITS
from extract.fitting.result import Fitted
from extract.measurements import Measurement
from extract.measurements.sizes import Size
from extract.options import Quantity
from extract.outputs.result import FitResult
from extract.progress import stage
from extract.units import parse_value
from extract.workflow.controls import make_controls, unused_options
from extract.workflow.inputs import deembedded, read_inputs
from extract.workflow.job import Job
from extract.workflow.large_signal import cases_for, run_check
from extract.workflow.reading import LARGE_SIGNAL_KINDS, gather, reader_warnings, rests_on_unread
from extract.workflow.remedies import after_fit
from extract.workflow.replay import replay_of, replay_recipe
from extract.workflow.sizes import as_measured, structures

_NOT_INDEPENDENT = (
    "the model was fitted to the large-signal data too, so the check is no longer independent"
)


def run_job(job: Job, command: str = "", verb: Signature | None = None) -> FitResult:
    """With the signature of the `verb` that was called, advice can give a whole command."""
    recipe, controls, width_m = job.recipe, make_controls(job), parse_width(job.recipe.width)
    inputs, family = read_inputs(job), fittable(controls.device)
    controls = replace(controls, files=inputs.files, replay=replay_of(job, inputs))
    small, large, notes, warnings = inputs.small, inputs.large, inputs.notes, inputs.warnings
    stated_sizes = (m.conditions.size for m in (*small, *large))
    controls = replace(controls, sizes=_sizes(job, small, large, family))
    if (start := controls.start) and (size := next(filter(None, stated_sizes), None)):
        controls = replace(controls, start=lambda mount: as_measured(start(mount), size))
    warnings[:0] = controls.netlist.notes if controls.netlist else ()
    if recipe.fit_harmonics and not large:
        raise InputError(
            "--fit-harmonics needs harmonics, two-tone data or a detector sweep among the inputs"
        )

    unused = unused_options(controls, [*small, *large])
    # Faults in the large-signal data are found before the fit, not after it.
    swept = [case for case in cases_for(None, large, job.bench) if case.zero]
    referred = inputs.references.refer(large)
    fitted_too, checked = _divided(small, large, family, recipe.fit_harmonics)
    detected = [m for m in fitted_too if m.kind == "detector"]
    every = partial(
        cases_for, measured=_in_order(fitted_too), settings=job.bench, referred=referred
    )
    notes += _left_to_the_bench(every(None)) if inputs.thrus else []

    def cases(model: Model | None) -> list[Case]:
        return clear_of_bench(every(model))

    with stage("fitting"):
        data = _in_order([*small, *detected] or large)
        fitted = fit_with_held_values(
            lambda asked: family.fit(data, asked, cases), controls, family.candidates()
        )
    fitted = set_by_hand(fitted, recipe.set)
    inputs.require_ranges_used(fitted.comparisons)
    if len(checked) < len(large):
        notes += dict.fromkeys(note for case in swept for note in case.notes)
    elif swept and not detected and "detector" in family.kinds:
        notes.append("the detector's sweeps only check the model; --fit-harmonics fits them too")
    warnings += [_unused(m, family) for m in small if m.kind not in family.kinds]
    sources = [*inputs.sources, *(standard.source for standard in job.standards())]
    model = replace(fitted.model, inputs=tuple(dict.fromkeys(sources)))
    fitted = replace(
        fitted,
        model=_mounted(model, recipe.mount, inputs.read, notes),
        comparisons=_as_given(fitted.comparisons, small),
        decisions=(*inputs.decisions, *fitted.decisions),
        notes=(*notes, *fitted.notes),
    )
    unread = rests_on_unread([*small, *large, *inputs.thrus])
    findings = [
        Finding(
            "guess",
            f"{names}: {guess}",
            names,
            Gravity.DOUBT if guess in unread else Gravity.REMARK,
        )
        for names, guess in reader_warnings([*small, *large, *inputs.thrus])
    ]
    findings += unused
    check, main = _checked(job, fitted, checked, referred) if checked else (None, None)
    if check is not None:
        warnings += [*check.warnings, *[_NOT_INDEPENDENT] * recipe.fit_harmonics]
        findings += _failed(check, _remedy(job, fitted.model, check, verb))
    fitted = fitted._adding(findings, warnings)
    stated = {
        "temperature": any(m.conditions.temperature_k for m in inputs.read),
        "mount": recipe.mount or fitted.model.mount == DETECTOR or fitted._fit.has("sparams"),
    }
    areas = {m.conditions.area_m2 for m in inputs.read if m.conditions.area_m2}
    result = FitResult(
        **vars(fitted),
        check=check,
        sums=tuple(sums(fitted.model)),
        _anode=Anode.of(width_m, controls.area_m2 or (areas.pop() if len(areas) == 1 else None)),
        _main=main,
        _command=command,
        _assumed=tuple(name for name, known in stated.items() if not known),
        _replay_recipe=replay_recipe(job, inputs, fitted._replay, fitted.decisions),
        figures=(
            *family.figures(fitted, width_m),
            *(multiplier_figures(check, width_m) if check else ()),
        ),
        protected=tuple(job.other_files),
    )
    return replace(result, intervals=result.profile()) if recipe.profile else result


def _sizes(
    job: Job, small: Sequence[Measurement], large: Sequence[Measurement], family: Fittable
) -> dict[str, Size]:
    used = [m for m in small if m.kind in family.kinds]
    sizes = structures(used, large, typed=bool(job.recipe.size))
    if sizes and job.start:
        raise InputError("a model to start from is refitted to one size; give the files of one")
    if sizes and not family.scales:
        raise InputError(f"several sizes are for {built_in_that(lambda other: other.scales)}")
    return sizes


def _left_to_the_bench(cases: Sequence[Case]) -> list[str]:
    every, clear = (sum(len(c.readings) for c in own) for own in (cases, clear_of_bench(cases)))
    if every and not clear:
        raise InputError(
            "--fit-harmonics has no line to fit: the reference shows that the bench's own lines "
            "and floor can explain them all. Drive harder, or filter the generator"
        )
    told = f"{every - clear} of {every} lines are not fitted: the bench is a large part of them"
    return [told] * (clear < every)


def _in_order(measurements: Sequence[Measurement]) -> list[Measurement]:
    """In an order of their own, so that the result does not depend on the user's."""

    def place(one: Measurement) -> tuple[object, ...]:
        first = next(iter(one.columns().values()))
        return one.kind, one.conditions.temperature_k or 0.0, one.name, first.tobytes()

    return sorted(measurements, key=place)


def _as_given(
    comparisons: Sequence[Comparison], measurements: Sequence[Measurement]
) -> tuple[Comparison, ...]:
    """With the I-V and C-V curves back in the user's order."""
    places = {(m.kind, m.name): k for k, m in enumerate(measurements)}
    ordered = {
        kind: iter(
            sorted(
                (c for c in comparisons if c.kind == kind),
                key=lambda c: places.get((c.kind, c.name), 0),
            )
        )
        for kind in ("iv", "cv")
    }
    return tuple(next(ordered[c.kind]) if c.kind in ordered else c for c in comparisons)


def _checked(
    job: Job, fitted: Fitted, measured: Sequence[Measurement], referred: ByMeasurement
) -> tuple[CheckResult, Line | None]:
    """The large-signal check, and its main line."""
    cases, fit = cases_for(fitted.model, measured, job.bench, referred), fitted._fit
    check = run_check(fitted.model, cases, vars(job.recipe.check), fit.controls.budget)
    check = replace(
        check,
        independent=check.independent and not job.recipe.fit_harmonics,
        simulated=any(m.source.simulated for m in measured),
    )
    return check, _main_line(check, cases)


def _divided(
    small: list[Measurement], large: list[Measurement], family: Fittable, all_fitted: bool
) -> tuple[list[Measurement], list[Measurement]]:
    """The large-signal data to fit, and those to check.

    With no I-V curve a detector's sweeps are needed for the fit, and then can check nothing.
    """
    usable = [m for m in large if m.kind != "detector" or m.kind in family.kinds]
    if all_fitted:
        return usable, large
    needed = [m for m in usable if m.kind == "detector" and all(x.kind != "iv" for x in small)]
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


def _remedy(job: Job, model: Model, check: CheckResult, verb: Signature | None) -> str:
    if job.recipe.fit_harmonics:
        return "It was fitted to these lines, so the model lacks something or the bench is off"
    if check.undetermined and verb:
        inputs = [*filter(None, [job.recipe_path]), *job.inputs]
        arguments = {"inputs": inputs, **job.options.arguments()}
        return after_fit(arguments, model, check.undetermined, verb)
    is_open = any(
        model.parameters[n].status == "undetermined" for n in model.circuit.parameter_names
    )
    advice = "--fit-bench all" if check.consistent and not is_open else "--fit-harmonics"
    return f"Check the bench, or see what {advice} makes of it"


def _failed(check: CheckResult, remedy: str) -> list[Finding]:
    if check.passed:
        return []
    worst = check.worst_row
    if check._is_within:
        message = f"the large-signal check against {worst.source} failed: {UNTESTED}"
        return [Finding("failed_check", message, worst.source, Gravity.DOUBT)]
    message = (
        f"the model failed its large-signal check against {worst.source}: {worst.title} at "
        f"{worst.input_dbm:g} dBm is {check.worst_db:.2f} dB off, with {check.tolerance_db:g} dB "
        "allowed"
    )
    far = check.rms_db > max(LIMITS["harmonics"].poor, check.tolerance_db)
    gravity = Gravity.MISS if far and not check.consistent else Gravity.DOUBT
    # A model that is merely too vague to be wrong is not cleared by that.
    vague = max(row.model_stderr_db or 0.0 for row in check.rows if row.judged) > check.worst_db / 2
    if check.consistent and not (far or vague or check.undetermined):
        gravity = Gravity.REMARK
    message += f"{check._explained}. {remedy}"
    return [Finding("failed_check", message, worst.source, gravity, f". {remedy}")]


def _main_line(check: CheckResult, cases: list[Case]) -> Line | None:
    """The strongest harmonic or product at the highest drive."""
    readings = [(case, reading) for case in cases for reading in case.readings]
    made = [
        (
            (row.input_dbm, row.model_dbm),
            Line(case.bench, case.tones_hz, row.input_dbm, reading.lines[0]),
        )
        for row, (case, reading) in zip(check.rows, readings, strict=True)
        if row.judged and row.order > 1 and row.model_stderr_db
    ]
    return max(made, key=lambda both: both[0])[1] if made else None


def deembed(job: Job) -> list[Measurement]:
    found = [
        m
        for items, stated in job.groups()
        for m in gather(items, stated, job.other_files).measurements
    ]
    return deembedded(job, found, [])


def parse_width(width: Quantity | None) -> float | None:
    with naming("width"):
        metres = None if width is None else parse_value(width, "m")
        if metres is not None and not 0 < metres < 1:
            raise InputError(f"'{width}' is not a width such as 50um")
    return metres


def _unused(measured: Measurement, family: Fittable) -> str:
    others = devices_that(lambda other: measured.kind in other.kinds)
    data = f"{KIND_NAMES[measured.kind]} data"
    return f"left out {measured.name}: {family.title} has no use for {data}, unlike {others}"
