"""Warnings on a junction's fit that leave its quality as it is."""

from collections.abc import Iterator, Mapping, Sequence

from extract.circuits.model import Parameter
from extract.families.diode.iv.points import iv_terms
from extract.fitting.linearisation import Linearisation
from extract.fitting.solution import Solution
from extract.fitting.trial import Trial
from extract.units import format_value

# A part that was left out matters when it could move a parameter by this fraction.
_MATERIAL_SHIFT = 0.05
_SHAPE = ("IS", "N", "RS", "CJO", "VJ", "M")


def bare_devices(solution: Solution) -> Iterator[str]:
    for term in iv_terms(solution):
        if not term.through_pads:
            yield (
                f"{term.name} agrees with the S-parameters only if it was measured without the "
                "pads; that was assumed"
            )


def hidden_trade_offs(
    trials: Sequence[Trial], parameters: Mapping[str, Parameter]
) -> Iterator[str]:
    """The errors hold for the chosen circuit; say where a parasitic left out would upset them."""
    for trial in trials:
        added = [name for name in trial.richer.free if name not in parameters]
        if trial.accepted or added not in (["CP"], ["RPAD"]):
            continue
        errors = Linearisation(trial.richer, trial.richer.free).errors(("VJ", "M"))
        moves = []
        for name in _SHAPE:
            own = parameters[name]
            if own.stderr is None or name not in errors:
                continue
            other = trial.richer.values[name]
            reach = abs(other - own.value) + errors[name]
            if reach > max(3 * own.stderr, _MATERIAL_SHIFT * abs(own.value)):
                spread = (
                    format_value(errors[name], own.unit, 2) if errors[name] < other else "all of it"
                )
                moves.append(f"{name} {format_value(other, own.unit, 3)} give or take {spread}")
        if moves:
            yield (
                f"the data neither need nor rule out a {trial.title} ({added[0]}), which trades "
                f"off with the junction: with it, {', '.join(moves)}. If you know it, give --fix "
                f"{added[0]}=VALUE"
            )
