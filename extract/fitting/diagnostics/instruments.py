"""What is said of the lab's errors that a fit has found."""

from collections.abc import Iterator

from extract.errors import listing
from extract.fitting.findings import Finding, Gravity
from extract.fitting.fit import Fit
from extract.fitting.instruments.delay import delays_s
from extract.fitting.instruments.shared_errors import CALIBRATION, rf_datasets
from extract.fitting.nuisances import CAPACITANCE_ZERO, LEADS, VOLTAGE_OFFSET
from extract.fitting.residuals.balanced import BalancedDataset
from extract.fitting.screening import outlier_findings
from extract.units import format_value

# In units of the stated sizes. A sound budget passes these about once in a hundred labs.
_MOST_SCALE, _MOST_STRAY = 2.0, 3.5
_RAISE = "The standard errors allow for that. Calibrate again, or raise the budget"


def lab_findings(fit: Fit) -> Iterator[Finding]:
    yield from outlier_findings(fit)
    names = listing([name for dataset in rf_datasets(fit) for name in dataset.sweeps.names] or [""])
    if delays := [format_value(delay, "s", 3) for delay in delays_s(fit)]:
        where = listing([f"{delay} at port {k}" for k, delay in enumerate(delays, 1)])
        message = (
            f"the S-parameters hold a line that was not removed: {where}, one way. It was fitted, "
            "and is not part of the model. If you know it, give --port-extension "
            + ",".join(delay.replace(" ", "") for delay in delays)
        )
        yield Finding("fixture_delay", message, names, Gravity.REMARK)
    budget = fit.controls.budget
    shared = (
        dataset.with_shared_errors(budget, *fit.device(dataset)) for dataset in rf_datasets(fit)
    )
    scales = [dataset.calibration.scales for dataset in shared if dataset.calibration]
    if (
        worst := max((max(scale.shown, scale.fast) for scale in scales), default=0.0)
    ) > _MOST_SCALE:
        message = (
            f"the error budget is too small: the S-parameters show calibration errors {worst:.1f} "
            f"times its sizes, unless the model lacks a part. {_RAISE}"
        )
        yield Finding("budget_too_small", message, names)
    for dataset in fit.datasets:
        if (
            isinstance(dataset, BalancedDataset)
            and dataset.shared
            and dataset.shared.scale > _MOST_SCALE
        ):
            message = (
                f"the error budget is too small: the levels show errors {dataset.shared.scale:.1f} "
                f"times the bench's, unless the model is wrong. {_RAISE}"
            )
            yield Finding("budget_too_small", message, dataset.cases[0].source)
    for name, what, unit in ((LEADS, "leads of", "ohm"), (VOLTAGE_OFFSET, "an offset of", "V")):
        value = fit.values.get(name, 0.0)
        if value and abs(value) > _MOST_STRAY * fit.problem.priors[name].sigma:
            message = (
                "the error budget is too small: the I-V agrees with the S-parameters only with "
                f"{what} {format_value(value, unit, 2)}. Check that both are of one device, or "
                "raise the budget"
            )
            yield Finding("budget_too_small", message, names)


def lab_notes(fit: Fit) -> Iterator[str]:
    values, priors = fit.values, fit.problem.priors
    if CALIBRATION.is_in(fit):
        yield (
            "the S-parameters show errors of calibration, which were fitted too. The RMS errors "
            "and the plots include them"
        )
    if LEADS in values and values[LEADS] > 0.1 * priors[LEADS].sigma:
        yield (
            f"the I-V shows {format_value(values[LEADS], 'ohm', 2)} more than the S-parameters. "
            "That was put down to the leads, and is not part of the model"
        )
    stated_f = fit.controls.budget.capacitance_zero
    if rf_datasets(fit) and abs(zero_f := values.get(CAPACITANCE_ZERO, 0.0)) > stated_f:
        yield (
            f"the C-V meter reads {format_value(abs(zero_f), 'F', 3)} "
            + ("less" if zero_f < 0 else "more")
            + " than the S-parameters show, as when "
            + ("it was zeroed on the pads" if zero_f < 0 else "its probes were not zeroed")
            + ". The model follows the S-parameters"
        )
