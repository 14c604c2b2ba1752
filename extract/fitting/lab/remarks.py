"""What is said of the lab's errors that a fit has found."""

from collections.abc import Iterator

from extract.errors import listing
from extract.fitting.findings import Finding, Gravity
from extract.fitting.lab.admission import is_calibrated, rf_terms
from extract.fitting.lab.nuisances import CAPACITANCE_ZERO, DELAYS, LEADS, VOLTAGE_OFFSET
from extract.fitting.lab.outliers import outlier_findings
from extract.fitting.solution import Solution
from extract.fitting.terms.balanced import BalancedTerm
from extract.units import format_value

# In units of the stated sizes. A sound budget passes these about once in a hundred labs.
_MOST_SCALE, _MOST_STRAY = 2.0, 3.5
_RAISE = "The standard errors allow for that. Calibrate again, or raise the budget"


def delays_s(solution: Solution) -> list[float]:
    """The one-way delay of the fixture at each port; none if there is no fixture."""
    first = solution.problem.choices.delays_s
    return [own + solution.values.get(name, 0.0) for own, name in zip(first, DELAYS, strict=False)]


def lab_findings(solution: Solution) -> Iterator[Finding]:
    yield from outlier_findings(solution)
    names = listing([name for term in rf_terms(solution) for name in term.sweeps.names] or [""])
    if delays := [format_value(own, "s", 3) for own in delays_s(solution)]:
        where = listing([f"{own} at port {k}" for k, own in enumerate(delays, 1)])
        message = (
            f"the S-parameters hold a line that was not removed: {where}, one way. It was fitted, "
            "and is not part of the model. If you know it, give --port-extension "
            + ",".join(own.replace(" ", "") for own in delays)
        )
        yield Finding("fixture_delay", message, names, Gravity.REMARK)
    budget, circuit = solution.problem.choices.budget, solution.circuit
    shared = (term.sharing(budget, circuit, solution.values) for term in rf_terms(solution))
    scales = [term.calibration.scales for term in shared if term.calibration]
    if (worst := max((max(own.shown, own.fast) for own in scales), default=0.0)) > _MOST_SCALE:
        message = (
            f"the error budget is too small: the S-parameters show calibration errors {worst:.1f} "
            f"times its sizes, unless the model lacks a part. {_RAISE}"
        )
        yield Finding("budget_too_small", message, names)
    for term in solution.terms:
        if isinstance(term, BalancedTerm) and term.shared and term.shared.scale > _MOST_SCALE:
            message = (
                f"the error budget is too small: the levels show errors {term.shared.scale:.1f} "
                f"times the bench's, unless the model is wrong. {_RAISE}"
            )
            yield Finding("budget_too_small", message, term.cases[0].source)
    for name, what, unit in ((LEADS, "leads of", "ohm"), (VOLTAGE_OFFSET, "an offset of", "V")):
        value = solution.values.get(name, 0.0)
        if value and abs(value) > _MOST_STRAY * solution.problem.priors[name].sigma:
            message = (
                "the error budget is too small: the I-V agrees with the S-parameters only with "
                f"{what} {format_value(value, unit, 2)}. Check that both are of one device, or "
                "raise the budget"
            )
            yield Finding("budget_too_small", message, names)


def lab_notes(solution: Solution) -> Iterator[str]:
    values, priors = solution.values, solution.problem.priors
    if is_calibrated(solution):
        yield (
            "the S-parameters show errors of calibration, which were fitted too. The RMS errors "
            "and the plots include them"
        )
    if LEADS in values and values[LEADS] > 0.1 * priors[LEADS].sigma:
        yield (
            f"the I-V shows {format_value(values[LEADS], 'ohm', 2)} more than the S-parameters. "
            "That was put down to the leads, and is not part of the model"
        )
    stated_f = solution.problem.choices.budget.capacitance_zero
    if rf_terms(solution) and abs(zero_f := values.get(CAPACITANCE_ZERO, 0.0)) > stated_f:
        yield (
            f"the C-V meter reads {format_value(abs(zero_f), 'F', 3)} "
            + ("less" if zero_f < 0 else "more")
            + " than the S-parameters show, as when "
            + ("it was zeroed on the pads" if zero_f < 0 else "its probes were not zeroed")
            + ". The model follows the S-parameters"
        )
