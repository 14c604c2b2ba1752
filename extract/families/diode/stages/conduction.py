"""The first stage: conduction, from the I-V curves alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.circuits.mounts import SECOND
from extract.families.diode.candidates.reverse import BREAKDOWN, LEAKAGE, SATURATION_CURRENT
from extract.families.diode.effects import REVERSE
from extract.families.diode.effects.conduction import BRANCH
from extract.families.diode.effects.temperature import THERMAL
from extract.families.diode.iv.points import (
    DISTINCT_K,
    clear_points,
    is_pair,
    iv_datasets,
    lead_dataset,
)
from extract.families.diode.iv.reverse import reverse_datasets
from extract.families.diode.iv.start import branch_start
from extract.fitting.convergence import best_of, is_solvable
from extract.fitting.curve import Curve
from extract.fitting.fit import Fit
from extract.fitting.floors import shown_offset
from extract.fitting.polarity import breaks_down
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.screening import without_spikes
from extract.fitting.selection import Selection
from extract.units import thermal_voltage

# Parts that act on the main diode alone, so that it cannot change places with a second one.
_OF_MAIN_DIODE = {"BV", "ISR", "IKF", "VBL", "IGEN", "ATUN", "IMAX", "RTH", "SIGB"}
_ACTIVATION_STARTS_EV = np.geomspace(0.1, 20.0, 24)
_PAST_THE_BEST = 6


def iv_dataset(curve: Curve, fit: Fit) -> IVDataset:
    return IVDataset(curve, two_sided=is_pair(fit), weight=fit.controls.weight("iv", curve.name))


def fit_conduction(empty: Fit, curves: Sequence[Curve], selection: Selection) -> Fit:
    """The plain card, and then whatever further parts the curves need."""
    empty = _with_scaled_resistances(empty.on(iv_dataset(curve, empty) for curve in curves))
    if (fit := _plain_start(empty)) is None:
        return _reverse_only(empty.estimate_noise(), selection)
    forward = [side for dataset in iv_datasets(fit) if (side := dataset.forward_only())]
    if forward and not is_pair(fit) and _breakdown_dominates(curves):
        # The plain card would chase the breakdown, and be no start for the part that has it.
        fit = best_of([fit.on(forward).estimate_noise()]).on(fit.datasets).estimate_noise()
    else:
        fit, starts = without_spikes(fit.estimate_noise(), refit=False), fit.controls.starts
        fit = without_spikes(best_of([fit, fit.restart(starts)] if starts else [fit]))
    chosen = selection.select(fit, "iv")
    return chosen if chosen is fit else _main_diode_first(without_spikes(chosen))


def _with_scaled_resistances(fit: Fit) -> Fit:
    """A series resistance starts to matter at some 30 mV over the highest current of its side."""
    amps = np.concatenate([data.current_a for data in iv_datasets(fit)])
    tops_a = {"RS": np.abs(amps).max(), "RS" + SECOND: amps.max(), "RS" + REVERSE: -amps.min()}
    return fit.with_typical({name: 0.03 / float(top) for name, top in tops_a.items() if top > 0})


def _reverse_only(empty: Fit, selection: Selection) -> Fit:
    """Sweeps with no forward conduction determine the reverse current, and nothing else."""
    fit, controls = empty, empty.controls
    if controls.plain:
        # Even a plain card needs something that conducts in reverse.
        fit = replace(fit, problem=replace(fit.problem, controls=replace(controls, plain=False)))
        for parts in ((BREAKDOWN, SATURATION_CURRENT), (LEAKAGE,)):
            fit = fit if fit.free else selection.select(fit, "iv", among=parts)
        fit = replace(fit, problem=replace(fit.problem, controls=controls))
    if not (fit := selection.select(fit, "iv")).free and not controls.fixed:
        raise lead_dataset(empty, -1).curve.unusable(
            "holds no forward current, and no allowed part follows its reverse current; sweep in "
            "finer steps, or add the forward sweep"
        )
    return fit


def _breakdown_dominates(curves: Sequence[Curve]) -> bool:
    amps = np.concatenate([curve.points()[1] for curve in curves])
    return bool(-amps.min() > 1e3 * amps.max()) and any(map(breaks_down, curves))


def _plain_start(fit: Fit) -> Fit | None:
    """None for reverse sweeps alone."""
    sign = 1
    if is_pair(fit):
        reach = {s: (s * lead_dataset(fit, s).current_a).max() for s in (1, -1)}
        sign = -1 if reach[-1] > 1.001 * reach[1] else 1
    lead = lead_dataset(fit, sign)
    if (start := _branch_start(lead, sign)) is None:
        if not is_pair(fit) and reverse_datasets(fit):
            return None
        raise lead.curve.unusable(
            "has under two points of forward conduction to fit; sweep in finer steps"
        )
    fit, kelvins = fit.vary(start), [dataset.curve.temperature_k for dataset in iv_datasets(fit)]
    if max(kelvins) - min(kelvins) < DISTINCT_K:
        return fit
    # RS must stay positive at every measured temperature.
    nominal_k = fit.problem.nominal_k
    span = (-0.9 / max(max(kelvins) - nominal_k, 1.0), 0.9 / max(nominal_k - min(kelvins), 1.0))
    fit = fit.with_limits({"TRS" + suffix: span for suffix in ("", SECOND, REVERSE)})
    fit = fit.fix({"XTI": 3.0}).vary({"TRS": 0.0})
    tries: list[tuple[float, Fit]] = []
    for energy in _ACTIVATION_STARTS_EV.tolist():
        trial = fit.vary({"EG": energy})
        tries.append((trial.deviance if is_solvable(trial) else np.inf, trial))
        # Far too high an energy gives currents that take long to solve for, or have no solution.
        if len(tries) - np.argmin([own[0] for own in tries]) > _PAST_THE_BEST:
            break
    return min(tries, key=lambda own: own[0])[1]


def _branch_start(lead: IVDataset, sign: int) -> dict[str, float] | None:
    vt = thermal_voltage(lead.curve.temperature_k)
    v, i = clear_points(lead, sign)
    above_offset = i > min(10 * shown_offset(lead.curve), 0.03 * i.max(initial=0.0))
    start = branch_start(v[above_offset], i[above_offset], vt) or branch_start(v, i, vt)
    # An offset may outweigh the whole of a short forward sweep.
    at_zero_a = float(np.interp(0.0, *lead.curve.smooth_points()))
    return start or branch_start(*clear_points(lead, sign, at_zero_a), vt)


def _main_diode_first(fit: Fit) -> Fit:
    """The main diode holds the capacitance, so it is the one that carries most at the top."""
    names = [name for name in (*BRANCH, *THERMAL) if name + SECOND in fit.values]
    if not names or any(map(fit.controls.mentions, (*names, *(n + SECOND for n in names)))):
        return fit
    if fit.values.keys() & _OF_MAIN_DIODE or (is_pair(fit) and "IS" + REVERSE in fit.values):
        return fit
    top = np.array([lead_dataset(fit).voltage_v.max()])
    main, second = (
        law.evaluate(law.dc_guess(top, 0.0))[0][1, 0] for law in fit.circuit.laws(fit.values)[:2]
    )
    if main >= second:
        return fit
    swapped = {name: fit.values[name + SECOND] for name in names}
    swapped |= {name + SECOND: fit.values[name] for name in names}
    return replace(fit, values={**fit.values, **swapped})
