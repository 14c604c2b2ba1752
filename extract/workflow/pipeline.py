"""The verb `fit`: read, de-embed, fit, and check against any large-signal data."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extract.analyses.cases import Case
from extract.analyses.check import CheckResult
from extract.analyses.merit import multiplier_figures
from extract.circuits.model import Model
from extract.errors import InputError, naming
from extract.fitting.comparison import KIND_NAMES
from extract.fitting.family import Fittable, devices_that
from extract.fitting.findings import Finding, Gravity
from extract.fitting.misses import LIMITS
from extract.fitting.terms.levels import LevelTerm
from extract.measurements import Bias, Measurement, SParameters
from extract.outputs.result import FitResult
from extract.units import parse_value
from extract.workflow.benches import BenchLike, bench_settings
from extract.workflow.choices import make_choices
from extract.workflow.job import Job, make_job
from extract.workflow.large_signal import cases_for, run_check
from extract.workflow.reading import (
    LARGE_SIGNAL_KINDS,
    Input,
    Inputs,
    Quantity,
    Stated,
    as_lines,
    reader_notes,
    reader_warnings,
)

_NOT_INDEPENDENT = (
    "the model was fitted to the large-signal data too, so the check is no longer independent"
)
_DUMMY_WORDS = re.compile(r"(?i)(?<![a-z])(open|short|thru|dummy|fixture|cable)(?![a-z])")


def fit(
    inputs: Inputs,
    *,
    device: str | None = None,
    mount: str | None = None,
    fix: Mapping[str, Quantity] | None = None,
    bounds: Mapping[str, tuple[Quantity | None, Quantity | None]] | None = None,
    windows: Mapping[str, tuple[Quantity, Quantity]] | None = None,
    weights: Mapping[str, float] | None = None,
    netlist: str | None = None,
    plain: bool = False,
    polarity: str | None = None,
    temperature: Quantity | None = None,
    profile: bool = False,
    fit_harmonics: bool = False,
    order: int | None = None,
    width: Quantity | None = None,
    kind: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sense_resistor: Quantity | None = None,
    open_dummy: Input | None = None,
    short_dummy: Input | None = None,
    left_fixture: Input | None = None,
    right_fixture: Input | None = None,
    port_extension: Quantity | Sequence[Quantity] | None = None,
    tolerance: Quantity | None = None,
    orders: Iterable[int] | None = None,
    frequency: Quantity | None = None,
    second_tone: Quantity | None = None,
    power: Quantity | None = None,
    attenuation: Quantity | None = None,
    cable: Input | None = None,
    bias: Quantity | Bias | None = None,
    input_network: Input | None = None,
    output_network: Input | None = None,
    bench: BenchLike | None = None,
) -> FitResult:
    """Fit a model to files, folders, measurements or a recipe.toml, with no start values.

    Values are SI numbers or text with units, and override the recipe's keys of the same meaning
    (docs/recipes.md). The arguments from `tolerance` on concern large-signal data, as in `check`;
    where there are none, `bias` is that of the S-parameters.
    """
    parameters = {n.upper(): {"min": low, "max": high} for n, (low, high) in (bounds or {}).items()}
    parameters |= {name.upper(): {"value": value} for name, value in (fix or {}).items()}
    job = make_job(
        inputs,
        {
            "device": device,
            "mount": mount,
            "temperature": temperature,
            "polarity": polarity,
            "plain": plain or None,
            "profile": profile or None,
            "fit_harmonics": fit_harmonics or None,
            "order": order,
            "width": width,
            "netlist": netlist,
            "parameters": parameters,
            "windows": windows,
            "weights": weights,
            "deembed": _deembed_settings(
                open_dummy, short_dummy, left_fixture, right_fixture, port_extension
            ),
            "check": {
                "tolerance": tolerance,
                "orders": None if orders is None else [*map(int, orders)],
            },
        },
    )
    stated = Stated(
        kind=kind,
        columns=columns,
        units=units,
        sense_resistor=sense_resistor,
        frequency=frequency,
        second_tone=second_tone,
        power=power,
        attenuation=attenuation,
        cable=cable,
    )
    own = bench_settings(
        bench, bias=bias, input_network=input_network, output_network=output_network
    )
    return run_job(job.on_bench(own), stated)


def run_job(job: Job, stated: Stated | None = None) -> FitResult:
    recipe = job.recipe
    choices, width_m = make_choices(recipe, job.origin), _width(recipe.width)
    typed = recipe.temperature or any(entry.temperature for entry in recipe.files)
    units = [*(entry.units for entry in recipe.files), stated.units if stated else None]
    choices = replace(
        choices,
        stated_units={role for own in units for role in own or ()},
        temperature_given="bare" if job.bare_temperature else "unit" if typed else "",
    )
    reading = job.read(stated)
    large = [as_lines(m) for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    small = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    notes, warnings = [*reader_notes([*small, *large]), *reading.skipped], list[str]()
    small = _deembedded(job, _without_dummies(small, warnings), notes)
    if not large and "bias" in job.bench:
        small = _at_bias(small, Bias.parse(job.bench["bias"]))
    if recipe.fit_harmonics and not large:
        raise InputError("--fit-harmonics needs harmonics or two-tone data among the inputs")

    def cases(model: Model | None) -> list[Case]:
        return cases_for(model, large, job.bench)

    # Faults in the large-signal data are found before the fit, not after it.
    cases(None)
    family = choices.family
    fitted = family.fit(small or large, choices, cases if recipe.fit_harmonics else lambda _: [])
    warnings += [_unused(m, family) for m in small if m.kind not in family.kinds]
    sources = [m.source for m in (*reading.measurements, *job.standards())]
    model = replace(fitted.model, inputs=tuple(dict.fromkeys(sources)))
    check = None
    findings = [
        Finding("guess", f"{names}: {guess}", names, Gravity.REMARK)
        for names, guess in reader_warnings([*small, *large])
    ]
    if large:
        floors = [term.clear_dbm for term in fitted._solution.terms if isinstance(term, LevelTerm)]
        check = run_check(model, cases(model), recipe.check.tolerance, recipe.check.orders, *floors)
        simulated = any(m.source.simulated for m in large)
        check = replace(check, independent=not recipe.fit_harmonics, simulated=simulated)
        warnings += check.warnings
        warnings += [_NOT_INDEPENDENT] * recipe.fit_harmonics
        findings += _failed(check)
    fitted = replace(fitted, model=model, notes=(*notes, *fitted.notes))._adding(findings, warnings)
    result = FitResult(
        **vars(fitted),
        check=check,
        figures=(
            *family.figures(fitted, width_m),
            *(multiplier_figures(check, width_m) if check else ()),
        ),
        protected=tuple(job.other_files),
    )
    return replace(result, intervals=result.profile()) if recipe.profile else result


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
    return [Finding("failed_check", message, worst.source, Gravity.MISS if far else Gravity.DOUBT)]


def deembed(
    inputs: Inputs,
    *,
    open_dummy: Input | None = None,
    short_dummy: Input | None = None,
    left_fixture: Input | None = None,
    right_fixture: Input | None = None,
    port_extension: Quantity | Sequence[Quantity] | None = None,
) -> list[Measurement]:
    """The measurements with their S-parameters de-embedded, as `fit` would see them."""
    settings = _deembed_settings(
        open_dummy, short_dummy, left_fixture, right_fixture, port_extension
    )
    job = make_job(inputs, {"deembed": settings})
    return _deembedded(job, job.read().measurements, [])


def _deembed_settings(
    open_dummy: Input | None,
    short_dummy: Input | None,
    left: Input | None,
    right: Input | None,
    delays: Quantity | Sequence[Quantity] | None,
) -> dict[str, object]:
    listed = (
        delays.split(",")
        if isinstance(delays, str)
        else list(delays)
        if isinstance(delays, Sequence)
        else delays
    )
    return {
        "open": open_dummy,
        "short": short_dummy,
        "left": left,
        "right": right,
        "port_extension": listed,
    }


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
