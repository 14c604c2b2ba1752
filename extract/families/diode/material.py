"""What a fit says of the semiconductor itself, given the junction's area: doping and barrier."""

from collections.abc import Sequence
from dataclasses import replace

from extract.errors import InputError
from extract.families.diode.barrier import (
    NOT_THERMIONIC,
    barrier_findings,
    barrier_of,
    line_findings,
)
from extract.families.diode.doping import with_doping
from extract.families.diode.richardson import richardson, thermionic
from extract.fitting.findings import Finding, Gravity
from extract.fitting.result import Fitted
from extract.measurements import Measurement

_NO_BARRIER = "no barrier height is given: the data do not determine a thermionic current"
_NO_CONSTANT = "the barrier height needs a constant for this material; give --richardson VALUE"


def with_material(fitted: Fitted, measurements: Sequence[Measurement]) -> Fitted:
    """The area is the user's, or else that of the files' headers; of several, the reference's."""
    fit = fitted._fit
    controls, has_charge = fit.controls, fit.has("cv") or fit.has("sparams")
    own = (m.conditions.area_m2 for m in measurements if not controls.is_scaled(m.name))
    stated = {*filter(None, own)}
    area_m2 = controls.area_m2 or (stated.pop() if len(stated) == 1 else None)
    if not area_m2 and (
        controls.permittivity or (controls.richardson_a_per_m2k2 and fit.has("iv"))
    ):
        what = "doping" if controls.permittivity and has_charge else "barrier height"
        raise InputError(
            f"the {what} needs the junction's area too; give one such as --area 2e4um2"
        )
    if area_m2 and controls.permittivity and (has_charge or not fit.has("iv")):
        fitted = with_doping(fitted, area_m2, controls.permittivity)
    return _with_barrier(fitted, area_m2) if fit.has("iv") else fitted


def _with_barrier(fitted: Fitted, area_m2: float | None) -> Fitted:
    """With the Richardson plot's line and each temperature's own barrier, where they exist."""
    fit = fitted._fit
    controls, given = fit.controls, fit.controls.richardson_a_per_m2k2
    constant = given or controls.usual_richardson_a_per_m2k2
    # A material with no capacitance to go with it can only be meant for the barrier.
    asked = given or (controls.permittivity and not (fit.has("cv") or fit.has("sparams")))
    # Each curve's own barrier does not need one model to fit them all.
    failed = any(
        finding._gravity == Gravity.FAILURE and not (constant and finding.code == "poor_fit")
        for finding in fitted.findings
    )
    parameters = fitted.model.parameters
    reference = fit.on(dataset for dataset in fit.datasets if not dataset.specimen.is_scaled)
    failed = failed or not reference.has("iv")
    currents = None if failed else thermionic(reference, parameters, for_barrier=bool(constant))
    findings = []
    if asked and not (constant and currents):
        message, gravity = (
            (_NO_BARRIER, Gravity.DOUBT) if constant else (_NO_CONSTANT, Gravity.REMARK)
        )
        findings.append(Finding("no_barrier", message, "I-V", gravity))
    barrier, line, notes = None, None, list(fitted.notes)
    thermometer_k = controls.budget.temperature
    # Where only the doping was asked for, a current far from thermionic is no fault.
    if currents and constant and area_m2 and (asked or currents.ideality.min() < NOT_THERMIONIC):
        barrier = barrier_of(currents, area_m2, constant, thermometer_k, is_usual=not given)
        doubts = barrier_findings(barrier, fit.problem.nominal_k)
        findings += [own if asked else replace(own, _gravity=Gravity.REMARK) for own in doubts]
        notes += [
            "the barrier height takes the junction for a Schottky contact to n-type material, with "
            f"the usual Richardson constant of {constant / 1e4:g} A/(cm^2 K^2); --richardson gives "
            "another"
        ] * (not given)
    own_ev = barrier.barrier_ev if barrier else None
    if currents and (line := richardson(currents, thermometer_k, own_ev)):
        findings += line_findings(line, barrier, fit.values["EG"] if "SIGB" in fit.free else None)
    several = "EG" in fit.free and "EG" not in fit.problem.priors
    notes += [_NO_BARRIER] * (several and not (line or barrier or failed))
    details = {**fitted._details, "richardson": line, "barrier": barrier}
    return replace(fitted, _details=details, notes=tuple(notes))._adding(findings)
