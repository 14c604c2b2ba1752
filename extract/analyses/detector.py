"""What a detector is judged by: responsivity, square-law range and noise."""

from functools import partial

import numpy as np

from extract.analyses.bands import figure_errors
from extract.analyses.linearity import first_passed
from extract.arrays import FloatArray
from extract.balance import DrivenCircuit, SteadyState, solve
from extract.balance.weak_signal import WeakSignal
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.circuits.model import Model

DC = (0,)
USUAL_VIDEO_HZ = 1e3
_SMALL_SIGNAL_DBM, _SMALL_SIGNAL_ORDER, _HIGHEST_DBM = -70.0, 5, 30.0
_SMALL_SIGNAL = ("responsivity_v_per_w", "video_resistance_ohm", "nep_w_per_sqrt_hz")
# Less than this (V/W) is what rounding leaves of a symmetric circuit's output.
_NO_RESPONSE = 1e-7
_MOST_SIDEBANDS = 80


def watts(dbm: FloatArray | float) -> FloatArray:
    return np.asarray(1e-3 * 10 ** (dbm / 10))


def small_signal(driven: DrivenCircuit, video_hz: float) -> dict[str, float | None]:
    """The NEP is the input that equals the noise in 1 Hz around `video_hz`."""
    figures = _small_signal(driven, video_hz).tolist()
    known = (x if abs(figures[0]) > _NO_RESPONSE and np.isfinite(x) else None for x in figures)
    return dict(zip(_SMALL_SIGNAL, known, strict=True))


def small_signal_errors(model: Model, driven: DrivenCircuit, video_hz: float) -> dict[str, float]:
    errors = figure_errors(model, partial(_logarithms, driven, video_hz))
    if errors is None:
        return {}
    sizes = np.abs(_small_signal(driven, video_hz)) * errors
    return {k: x for k, x in zip(_SMALL_SIGNAL, sizes.tolist(), strict=True) if np.isfinite(x)}


def square_law_dbm(driven: DrivenCircuit, responsivity: float) -> float | None:
    """The input at which reading the output as a power is first wrong by 1 dB."""

    def error_db(dbm: FloatArray) -> FloatArray:
        volts = solve(driven, driven.emf(dbm), [DC], folds=False).load_waves[:, 0]
        return np.asarray(np.abs(10 * np.log10(np.abs(volts / responsivity) / watts(dbm) + 1e-30)))

    return first_passed(error_db, _SMALL_SIGNAL_DBM + 10, _HIGHEST_DBM)


def noise_v(steady: SteadyState, video_hz: float) -> float:
    """At the load, in V/sqrt(Hz), under this drive."""
    return _noise_v(steady, WeakSignal(steady, min(steady.grid.order, _MOST_SIDEBANDS), video_hz))


def _noise_v(steady: SteadyState, signal: WeakSignal) -> float:
    kelvin = steady.driven.bench.temperature_k or steady.driven.circuit.nominal_k
    return float(np.sqrt(signal.own_noise[0] + signal.port_noise(kelvin).sum()))


def _small_signal(driven: DrivenCircuit, video_hz: float) -> FloatArray:
    emf = driven.emf(_SMALL_SIGNAL_DBM)
    sweep = solve(driven, emf, [DC], order=_SMALL_SIGNAL_ORDER, folds=False)
    responsivity = float(sweep.load_waves[0, 0].real / watts(_SMALL_SIGNAL_DBM))
    signal = WeakSignal(sweep[0], 0, video_hz)
    nep = _noise_v(sweep[0], signal) / (abs(responsivity) + 1e-300)
    return np.array([responsivity, 1 / (1 / signal.output_ohm[0]).real, nep])


def _logarithms(
    driven: DrivenCircuit, video_hz: float, circuit: Circuit, values: Values
) -> FloatArray:
    return np.asarray(
        np.log(np.abs(_small_signal(driven.like(values, circuit), video_hz)) + 1e-300)
    )
