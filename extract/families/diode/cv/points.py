"""The junction's capacitance as the data show it, from which a part takes its start."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.families.diode.effects import EDGE
from extract.families.diode.iv.points import is_pair, main_law
from extract.fitting.convergence import converge
from extract.fitting.decision import rms_errors
from extract.fitting.fit import Fit
from extract.fitting.residuals.cv import CVDataset

# A capacitance law that is this close serves as well as any other.
_CLOSE = {"cv": 3e-3, "sparams": 5e-4}
_LEAST_BIASES, _STEP = 5, 1e-4


def biases_v(fit: Fit, kind: str) -> FloatArray:
    """Those at which this kind of data show the capacitance; for a pair, with both signs."""
    compared = fit.comparisons(kind)
    volts = np.concatenate([c.x[c.used] if kind == "cv" else [c.bias_v or 0.0] for c in compared])
    return np.append(volts, -volts) if is_pair(fit) else volts


def is_missed(fit: Fit, kind: str, times: float = 1.0) -> bool:
    """Whether the capacitance law is off by over so many `times` what is close."""
    return bool(rms_errors(fit, kind)[0] > times * _CLOSE[kind])


def shape_is_missed(fit: Fit, kind: str, times: float = 1.0) -> bool:
    """Several curves may be missed for their temperatures alone, so one is tried by itself."""
    if kind == "cv" and fit.datasets[1:] and is_missed(fit, kind, times):
        fit = converge(fit.on([lead_curve(fit)]))
    return is_missed(fit, kind, times)


def shown_capacitance(fit: Fit, kind: str) -> Iterator[tuple[Fit, FloatArray, FloatArray]]:
    """A model to start from, and rising volts and farads of its junction.

    A stray capacitance and a second junction may have stood in for a shape, so they go if they can.
    """
    volts, farads = lead_curve(fit).curve.smooth_points() if kind == "cv" else at_rf(fit)
    base = fit.without([n for n in fit.free if n.endswith(EDGE) or n in ("VPT", "DPT")])
    if "CP" in base.free and not (base.has("sparams") or fit.controls.requires("CP")):
        base = base.without(["CP"])
    farads = farads + (fit.values.get("CP", 0.0) if kind != "cv" else 0.0)
    if "CP" in base.free:
        base = base.vary({"CP": min(base.values["CP"], 0.05 * farads.min(initial=1.0))})
    farads = farads - base.values.get("CP", 0.0)
    if volts.size >= _LEAST_BIASES and farads.min() > 0:
        yield base, volts, farads
        # A stray capacitance may also have stood in for a resistance that falls.
        if (
            kind != "cv"
            and "RS" in base.free
            and "RDEP" not in (*base.values, *fit.controls.forbidden)
        ):
            ohm = 1.3 * base.values["RS"]
            yield base.vary({"RS": ohm, "RDEP": 0.5 * ohm * farads[0] / farads[-1]}), volts, farads


def lead_curve(fit: Fit) -> CVDataset:
    """The one nearest the nominal temperature."""
    curves = [dataset for dataset in fit.datasets if isinstance(dataset, CVDataset)]
    nominal_k = fit.problem.nominal_k
    return min(curves, key=lambda d: (d.specimen.is_scaled, abs(d.curve.temperature_k - nominal_k)))


def at_rf(fit: Fit) -> tuple[FloatArray, FloatArray]:
    """At each reverse bias, the capacitance that would suit its sweep best."""
    larger = replace(fit, values={**fit.values, "CJO": (1 + _STEP) * fit.values["CJO"]})
    law, found = main_law(fit), {}
    for now, moved in zip(fit.comparisons("sparams"), larger.comparisons("sparams"), strict=True):
        known = now.measured.any(axis=0)
        slope, gap = (
            (s - now.modelled)[now.judged][:, known] for s in (moved.modelled, now.measured)
        )
        if now.bias_v is not None and now.bias_v <= 0 and slope.any():
            factor = 1 + _STEP * np.vdot(slope, gap).real / np.vdot(slope, slope).real
            found[now.bias_v] = factor * law.depleted(np.array([now.bias_v]))[1][0]
    volts = sorted(found)
    return np.array(volts), np.array([found[bias] for bias in volts])
