"""A diode's fit: from the data to a model, and what that is worth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from extract.analyses.cases import Case
from extract.families.diode.candidates import CANDIDATES
from extract.families.diode.candidates.heating import likely_size
from extract.families.diode.card_fit import plain_card
from extract.families.diode.equation import NATIVE
from extract.families.diode.iv.points import conducts_forward
from extract.families.diode.junctions import IN_SERIES
from extract.families.diode.law import SpiceDiode
from extract.families.diode.material import with_material
from extract.families.diode.preparation import prepare_data
from extract.families.diode.rf_starts import other_splits
from extract.families.diode.sizes.scalable import with_scaling
from extract.families.diode.stages import run_stages
from extract.families.diode.stages.detector import (
    assumed_names,
    fit_detector,
    trusting_the_sweeps,
    with_bench_in_doubt,
)
from extract.families.diode.stages.levels import fit_levels
from extract.families.diode.verdict.causes import cause_of_miss
from extract.families.diode.verdict.cautions import (
    bare_devices,
    hidden_trade_offs,
    with_levels_in_doubt,
)
from extract.families.diode.verdict.detector import MISWIRED, wrong_termination
from extract.families.diode.verdict.heating import as_dc_value, with_heating_in_doubt
from extract.families.diode.verdict.plausibility import implausible
from extract.fitting.bands import across_bands
from extract.fitting.controls import Controls
from extract.fitting.diagnostics.decisions import Outcome, outcome_of
from extract.fitting.findings import Gravity
from extract.fitting.fit import Fit
from extract.fitting.fit_data import FitData
from extract.fitting.instruments.shared_errors import hides_the_device
from extract.fitting.linearisation import OmittedPart
from extract.fitting.nuisances import Prior
from extract.fitting.parasitics import possible_parts
from extract.fitting.result import Fitted, all_parameters, conclude
from extract.fitting.selection import Selection
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement

_BEYOND_A_CARD = {*SpiceDiode.PARAMETERS, *IN_SERIES} - {*NATIVE, "RTH"}
NO_CAPACITANCE = (
    "fitted to no capacitance data: the model has no junction capacitance, so it holds at DC and "
    "low frequency only"
)
_NO_FORWARD = "fitted to no forward current: the model's forward conduction is only a default"
_SATURATED = (
    "the forward current levels off, and IMAX describes that. At DC, a resistance that rises as it "
    "warms looks the same, but would not limit RF; pulsed I-V tells them apart"
)
_VARYING = (
    "the series resistance changes with the current. Heat, or slow carriers, look the same at DC "
    "but would not follow RF; S-parameters in forward bias tell them apart"
)
_BARE_CONTACT = (
    "the back contact has no capacitance in the model, but a real one is all but a short at RF. "
    "Add S-parameters, or give --fix CBC=VALUE"
)
_UNPLACED = "At one bias, the data cannot tell the diode from the fixture."
# Predictions allow for such a value being off by this share. Three fixtures gave one real diode
# capacitances that differ threefold.
_UNPLACED_SHARE = 0.5
# A parasitic that the junction has absorbed is likely this share of it.
_ABSORBED_SHARE = 0.25


def fit_diode(
    measurements: Sequence[Measurement], controls: Controls, cases: Sequence[Case] = ()
) -> Fitted:
    """Fit one diode or a pair to any mix of I-V, C-V and S-parameters, and then to `cases`."""
    data, selection = prepare_data(measurements, controls), Selection(CANDIDATES)
    fit = run_stages(data, controls, selection)
    if detected := [case for case in cases if case.zero]:
        fit = fit_detector(fit, detected, selection)
    if levels := [case for case in cases if not case.zero]:
        fit = fit_levels(fit, levels, selection)
    outcome = outcome_of(selection, fit)
    fitted = conclude_junction(trusting_the_sweeps(fit), data, outcome, measurements)
    if controls.sizes:
        return with_scaling(fitted)
    if controls.device == "diode" and fit.values.keys() & _BEYOND_A_CARD:
        # Fitted only when it is asked for.
        later = partial(plain_card, data, controls, simulated=fitted.model.simulated)
        fitted = replace(fitted, _details={**fitted._details, "plain": later})
    return fitted


def conclude_junction(
    fit: Fit, data: FitData, outcome: Outcome, measurements: Sequence[Measurement]
) -> Fitted:
    """Assess a finished fit and make a model of it."""
    # Recombination follows the depletion width, whether or not any data show that.
    felt = [name for name in ("XTI",) if name in fit.values] + ["VJ", "M"] * ("ISR" in fit.free)
    held = [name for name in felt if name not in (*fit.free, *fit.controls.fixed)]
    assumed = [*dict.fromkeys([*held, *assumed_names(fit)])]
    unplaced = _unplaced(fit)
    fit = fit.with_priors({n: _no_prior(fit.values[n]) for n in unplaced}) if unplaced else fit
    assessment = assess(fit, assumed, _absorbed_parasitics(fit), _budgeted(fit))
    for name in unplaced:
        assessment = assessment.widened("fixture", {name: _UNPLACED_SHARE * fit.values[name]})
    assessment, by_band = across_bands(assessment, other_splits)
    assessment = with_bench_in_doubt(with_heating_in_doubt(assessment))
    fit, parameters = assessment.fit, all_parameters(assessment)
    uncharged = not fit.values["CJO"] and all(d.kind in ("iv", "recovery") for d in fit.datasets)
    reverse_only = bool(data.iv) and not conducts_forward(fit) and "PN" not in fit.free
    miswired = list(wrong_termination(fit, parameters))
    fitted = conclude(
        assessment,
        measurements,
        outcome,
        limits=[NO_CAPACITANCE] * uncharged + [_NO_FORWARD] * reverse_only,
        findings=(*data.findings, *miswired, *implausible(fit, parameters, data), *by_band),
        warnings=[*bare_devices(fit), *_series_cautions(fit)],
        notes=data.notes,
        cause_of_miss=(lambda _: MISWIRED) if miswired else cause_of_miss,
    )
    fitted = with_material(as_dc_value(with_levels_in_doubt(fitted)), measurements)
    if any(finding._gravity == Gravity.FAILURE for finding in fitted.findings):
        return fitted
    return fitted._adding((), hidden_trade_offs(outcome.trials, parameters))


def _series_cautions(fit: Fit) -> list[str]:
    only_dc = not fit.has("sparams")
    return (
        [_SATURATED] * ("IMAX" in fit.free)
        + [_VARYING] * (only_dc and not {"KRS", "RMOD"}.isdisjoint(fit.free))
        + [_BARE_CONTACT] * ("ISBC" in fit.free and "CBC" not in fit.values and only_dc)
    )


def _unplaced(fit: Fit) -> list[str]:
    """The values that rest only on a sweep in which the fixture hides the device."""
    if not hides_the_device(fit):
        return []
    others = (fit.depends_on(dataset) for dataset in fit.datasets if dataset.kind != "sparams")
    known = {name for names in others for name in names}
    return [n for n in ("RS", "CJO", "LS") if n in fit.free and n not in known and fit.values[n]]


def _no_prior(value: float) -> Prior:
    return Prior("fixture", 10 * abs(value), value, stands_in=_UNPLACED)


def _absorbed_parasitics(fit: Fit) -> dict[str, OmittedPart]:
    """Those that every real mount has but that the junction absorbed, with their likely sizes."""
    if fit.controls.netlist or not fit.has("sparams"):
        return {}
    values, sizes = fit.values, {"CP": _ABSORBED_SHARE * fit.values["CJO"]}
    # With no capacitance between them, pad and junction resistance are one and the same.
    if "CP" in values or "CPAD" in values:
        sizes["RPAD"] = _ABSORBED_SHARE * values["RS"] / 2
    return {n: OmittedPart(size) for n, size in sizes.items() if size > 0 and n not in values}


def _budgeted(fit: Fit) -> dict[str, OmittedPart]:
    parts = possible_parts(fit, fit.values["CJO"])
    may_heat = "RTH" not in fit.values and fit.controls.family.law.spec("RTH")
    if may_heat and fit.has("sparams") and (size := likely_size(fit)):
        parts["RTH"] = OmittedPart(size, "heating")
    return parts
