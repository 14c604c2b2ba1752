"""Warnings on a junction's fit that leave its quality as it is."""

from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.errors import listing
from extract.families.diode.iv.points import iv_datasets
from extract.fitting.decision import Trial
from extract.fitting.findings import Finding, Gravity
from extract.fitting.fit import Fit
from extract.fitting.linearisation import Linearisation
from extract.fitting.result import Fitted
from extract.fitting.thresholds import PENALTY
from extract.units import format_value

# A part that was left out matters when it could move a parameter by this fraction.
_MATERIAL_SHIFT = 0.05
_TRADING = {"stray capacitance": "CP", "pad resistance": "RPAD"}
_SHAPE = ("IS", "N", "RS", "CJO", "VJ", "M")

# Of a value: an error from which it is hardly known.
_WIDE = 0.2


def bare_devices(fit: Fit) -> Iterator[str]:
    for dataset in iv_datasets(fit):
        if not dataset.through_pads:
            yield (
                f"{dataset.name} agrees with the S-parameters only if it was measured without the "
                "pads; that was assumed"
            )


def hidden_trade_offs(
    trials: Sequence[Trial], parameters: Mapping[str, Parameter]
) -> Iterator[str]:
    """The errors hold for the chosen circuit; say where a parasitic left out would upset them."""
    for trial in trials:
        added = _TRADING.get(trial.title)
        if trial.accepted or added not in trial.richer.free or trial.deviance_gain > PENALTY:
            continue
        errors = Linearisation(trial.richer, trial.richer.free).errors(("VJ", "M"))
        moves = []
        for name in _SHAPE:
            chosen = parameters.get(name)
            if chosen is None or chosen.stderr is None or name not in errors:
                continue
            other = trial.richer.values[name]
            reach = abs(other - chosen.value) + errors[name]
            if reach > max(3 * chosen.stderr, _MATERIAL_SHIFT * abs(chosen.value)):
                spread = (
                    format_value(errors[name], chosen.unit, 2)
                    if errors[name] < other
                    else "all of it"
                )
                moves.append(f"{name} {format_value(other, chosen.unit, 3)} give or take {spread}")
        if moves:
            yield (
                f"the data neither need nor rule out a {trial.title} ({added}), which trades "
                f"off with the junction: with it, {', '.join(moves)}. If you know it, give --fix "
                f"{added}=VALUE"
            )


def with_levels_in_doubt(fitted: Fitted) -> Fitted:
    """With a finding where harmonics were fitted, and the errors still leave C(V) wide open."""
    fit, shape = fitted._fit, {n: fitted.model.parameters.get(n) for n in ("CJO", "VJ", "M")}
    wide = {n: p for n, p in shape.items() if p and p.stderr and p.stderr > _WIDE * p.value}
    if not (wide and fit.has("harmonics")):
        return fitted
    sizes = listing([f"{n} to {(p.stderr or 0) / p.value:.0%}" for n, p in wide.items()])
    message = (
        f"the data give only {sizes}. Measure C-V or S-parameters at several biases, or more "
        "harmonics. If your lab is better than usual, give its --budget"
    )
    name = fit.comparisons("harmonics")[0].name
    return fitted._adding([Finding("ambiguous", message, name, Gravity.REMARK)])
