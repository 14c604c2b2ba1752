"""A polynomial device's current: a series, or SPICE junctions where they do better."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from extract.errors import ExtractError
from extract.families.diode.preparation import prepare_data
from extract.families.diode.stages import run_stages
from extract.families.polynomial.series import Series
from extract.families.polynomial.terms import PRICE_PER_TERM, with_series
from extract.fitting.curve import Curve
from extract.fitting.engine import best_of, refine
from extract.fitting.floors import LEAST_POINTS, noise_floors
from extract.fitting.noise import least_relative_noise, likeliest_noise
from extract.fitting.problem import Choices
from extract.fitting.solution import Solution
from extract.fitting.terms.iv import IVTerm
from extract.measurements import IVCurve

_HIGHEST_ORDER = 20
# A series this short that leaves only noise needs no rival.
_SHORT = 5


def fit_current(base: Solution, measured: Sequence[IVCurve], notes: list[str]) -> Solution:
    choices = base.problem.choices
    curves = [_screened(one, base) for one in measured]
    notes += [f"{curve.name}: {note}" for curve in curves for note in curve.notes]
    weight = choices.weights.get("iv", 1.0)
    base = replace(base, terms=tuple(IVTerm(c, two_sided=True, weight=weight) for c in curves))
    if any(name.startswith(("IS", "GT")) for name in choices.fixed):
        return base.retuned()
    fits = [best_of([with_series(base, "G", _series_through(curves)).retuned()])]
    if len(fits[0].free) > _SHORT or max(fits[0].misfit_factors) > 1:
        for card in _junction_cards(measured, base.problem.nominal_k):
            with suppress(ExtractError):
                fits.append(best_of([base.freeing(card)]))
                fits.append(best_of([with_series(fits[-1], "G", Series([0.0], -1, 1))]))
    best = min(fits, key=lambda fit: fit.deviance + PRICE_PER_TERM * len(fit.free))
    if best is not fits[0]:
        notes.append("a SPICE diode describes the I-V better than a series, and stands in for it")
    cleaned = [
        t.without_spikes(best.circuit, best.values) for t in best.terms if isinstance(t, IVTerm)
    ]
    return refine(replace(best, terms=tuple(cleaned)))


def _screened(measured: IVCurve, base: Solution) -> Curve:
    """With the signs as stored, which the bias of the harmonics shares."""
    choices = base.problem.choices
    curve = Curve.of(measured.name, base.problem.nominal_k, measured.voltage_v, measured.current_a)
    if curve.voltage_v @ curve.y < 0:
        curve = replace(curve, y=-curve.y).noting("the current is stored against the voltage")
    if choices.reversed_polarity:
        curve = curve.mirrored(-1).noting("bias reversed as asked")
    if limit := measured.conditions.compliance_a:
        curve = curve.excluding(np.abs(curve.y) >= 0.999 * abs(limit), "at the current compliance")
    curve = curve.within(choices.windows.get("iv"))
    if np.unique(curve.points()[0]).size < LEAST_POINTS or not curve.points()[1].any():
        raise curve.unusable(f"has under {LEAST_POINTS} usable points with a current")
    return curve


def _series_through(curves: Sequence[Curve]) -> Series:
    """I/V by weighted linear least squares, at the order that the data determine."""
    volts, amps = np.concatenate([curve.points() for curve in curves], axis=1)
    ends = min(float(volts.min()), 0.0), max(float(volts.max()), 0.0)
    floors, least = noise_floors(curves[0]), least_relative_noise(volts.size)
    found = []
    for order in range(min(_HIGHEST_ORDER, np.unique(volts).size // 2) + 1):
        columns = volts[:, None] * Series(np.zeros(order + 1), *ends).basis(volts)
        sigma = np.hypot(amps, 0.01 * np.abs(amps).max())
        for _ in range(3):
            terms = np.linalg.lstsq(columns / sigma[:, None], amps / sigma)[0]
            sigma = likeliest_noise(amps, columns @ terms, floors, least).sigma(amps)
        deviance = np.sum(((columns @ terms - amps) / sigma) ** 2 + 2 * np.log(sigma))
        found.append((deviance + PRICE_PER_TERM * order, Series(terms, *ends)))
    return min(found, key=lambda entry: entry[0])[1]


def _junction_cards(measured: Sequence[IVCurve], kelvin: float) -> Iterator[dict[str, float]]:
    """The plain SPICE fits: facing either way, and as a pair."""
    for device, sides in (("diode", [("IS", "N")]), ("pair", [("IS", "N"), ("ISB", "NB")])):
        choices = Choices(device=device, plain=True, barred=("IGEN",))
        with suppress(ExtractError):
            own = [
                replace(m, conditions=replace(m.conditions, temperature_k=kelvin)) for m in measured
            ]
            values = run_stages(prepare_data(own, choices), choices)[0].values
            for names in [sides] if device == "pair" else [sides, [("ISB", "NB")]]:
                card = {amps: values["IS"] for amps, _ in names} | {
                    n: values["N"] for _, n in names
                }
                yield card | {"RS": values["RS"]}
