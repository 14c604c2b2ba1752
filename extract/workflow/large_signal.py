"""The verb `check`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import Signature
from typing import Any

from extract.analyses.bench_fit import parse_asked
from extract.analyses.cases import Case, make_cases
from extract.analyses.check import DEFAULT_TOLERANCE_DB, check_model
from extract.analyses.check_figures import figures_of
from extract.analyses.check_result import CheckResult
from extract.analyses.referred import ByMeasurement, on_their_bench
from extract.budget import Budget
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.errors import file_error
from extract.measurements import DetectorSweep, Harmonics, Measurement, TwoTone
from extract.options import Given
from extract.units import parse_value
from extract.workflow.benches import NETWORK_KEYS, make_bench
from extract.workflow.budgets import make_budget
from extract.workflow.copies import find_copies
from extract.workflow.fit_options import Stated
from extract.workflow.reading import (
    BENCH_ENDS,
    LARGE_SIGNAL_KINDS,
    as_lines,
    gather,
    listed,
    paths_among,
    reader_notes,
    reader_warnings,
    rests_on_unread,
    settled,
)
from extract.workflow.references import files_of, read_references
from extract.workflow.remedies import after_check
from extract.workflow.simulation import bench_for, on_bench
from extract.workflow.sizes import as_measured, structures

_WITHOUT_NETWORKS = (
    "the reference was taken to be measured without the input and output networks; if they were "
    "in place, their loss counts twice"
)


def check(given: Given, fit: Signature) -> CheckResult:
    """`fit` is that verb's signature, for the command that mends a failure."""
    loaded, settings, _ = on_bench(given)
    networks = paths_among(*map(settings.get, NETWORK_KEYS))
    stated = replace(Stated.among(given), temperature=None, bias=None)
    references = listed(given.get("reference", []))
    others = [*networks, *files_of(references)]
    reading = gather(given["measured"], stated, others, needs_bias="bias" not in settings)
    driven = [m for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    copies = find_copies(driven)
    usable, skipped = [*map(as_lines, copies.without(driven))], [*reading.skipped, *copies.notes]
    if not usable:
        held = [(m.name, f"holds {m.kind} data") for m in reading.measurements]
        name, cause = held[0] if held else ("check", "only networks or references were given")
        raise file_error(
            name, f"{cause}; check needs measured harmonics or two-tone data, or a detector sweep"
        )
    unused = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    if unused:
        names = ", ".join(dict.fromkeys(m.source.name for m in unused))
        skipped.append(f"skipped {names}: not large-signal data")
    usable = [settled(m, {*BENCH_ENDS, "bias"} & {*settings}) for m in usable]
    if loaded._instance:
        # This refuses data of several sizes.
        structures([], usable, typed=False)
        loaded = as_measured(loaded, next(filter(None, (m.conditions.size for m in usable)), None))
    read = read_references(references, [((), usable, stated)])
    cases, thrus = cases_for(loaded, usable, settings, read.refer(usable)), read.thrus
    result = run_check(loaded, cases, given, make_budget(given.get("budget")))
    simulated = result.simulated or any(m.source.simulated for m in usable)
    guesses = [f"{files}: {guess}" for files, guess in reader_warnings([*usable, *thrus])]
    warnings = (*result.warnings, *guesses, *reader_notes(usable), *skipped)
    if result.undetermined:
        warnings += (after_check(given, loaded, result.undetermined, fit),)
    unread = bool(rests_on_unread([*usable, *thrus]))
    return replace(result, warnings=warnings, simulated=simulated, _rests_on_unread=unread)


def cases_for(
    model: Model | None,
    measured: Sequence[Measurement],
    settings: Mapping[str, Any],
    referred: ByMeasurement | None = None,
) -> list[Case]:
    """The sweeps that predict the data. A bench that is designed for a gain needs the `model`."""
    lines = [
        m for m in map(as_lines, measured) if isinstance(m, Harmonics | TwoTone | DetectorSweep)
    ]
    bench, cases = make_bench(settings), []
    for data in lines:
        own, sweeps = make_cases([data], bench), (referred or {}).get(data)
        cases += on_their_bench(own, sweeps) if sweeps else own
    if model is None:
        return cases
    return [replace(c, bench=bench_for(model, c.bench, settings, c.tones_hz)) for c in cases]


def run_check(model: Model, cases: Sequence[Case], settings: Given, budget: Budget) -> CheckResult:
    """`settings` has the keys of a recipe's [check]."""
    tolerance, orders = settings.get("tolerance"), settings.get("orders")
    tolerance_db = DEFAULT_TOLERANCE_DB if tolerance is None else parse_value(tolerance, "dB")
    asked, orders = parse_asked(settings.get("fit_bench")), None if orders is None else set(orders)
    result = check_model(model, cases, tolerance_db, orders, budget, asked)
    result = replace(result, figures=tuple(figures_of(model, cases, result.rows, budget)))
    if any(c.thru and (c.bench.input_network or c.bench.output_network) for c in cases):
        result = replace(result, warnings=(*result.warnings, _WITHOUT_NETWORKS))
    if result._is_within:
        return result
    hints = family_of(model.device).failed_check_hints([case.bench for case in cases])
    return replace(result, warnings=(*result.warnings, *hints))
