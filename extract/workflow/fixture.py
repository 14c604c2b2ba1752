"""A second fit, behind a line at each port, where the first misses the S-parameters."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from extract.circuits.deembedding import Deembedding
from extract.errors import ExtractError
from extract.fitting.comparison import pooled_error
from extract.fitting.fitted import Fitted
from extract.fitting.lab.delay import estimate_delays
from extract.fitting.lab.remarks import delays_s
from extract.fitting.problem import Choices
from extract.measurements import Measurement, SParameters

Fit = Callable[[Sequence[Measurement], Choices], Fitted]

_SYMPTOMS = ("poor_fit", "budget_too_small")
# The line must cut the error to this share. A shorter one than this (periods) is only a pad.
_MUST_CUT_TO, _LEAST_PERIODS = 0.7, 0.02


def with_fixture_if_shown(fit: Fit, measured: Sequence[Measurement], choices: Choices) -> Fitted:
    networks = [m for m in measured if isinstance(m, SParameters)]
    first = fit(measured, choices)
    missed = any(f.code in _SYMPTOMS and f.source for f in first.findings) and _misses_rf(first)
    if not (choices.budget and networks and missed and (estimate := estimate_delays(networks))):
        return first
    line = Deembedding(delays_s=estimate)
    with suppress(ExtractError):
        inner = [line.apply(m) if isinstance(m, SParameters) else m for m in measured]
        second = fit(inner, replace(choices, delays_s=estimate))
        periods = [
            own * second.model.coverage["frequency_hz"][1] for own in delays_s(second._solution)
        ]
        # A negative delay can cancel any inductance, so it must leave nothing unexplained.
        sound = min(periods) > -_LEAST_PERIODS or not _misses_rf(second)
        clear = _error(second) < _MUST_CUT_TO * _error(first)
        if sound and clear and max(map(abs, periods)) > _LEAST_PERIODS:
            return second
    return first


def _misses_rf(fitted: Fitted) -> bool:
    sweeps = [own for own in fitted.comparisons if own.kind == "sparams"]
    return bool(sweeps) and _error(fitted) > max(own._budgeted for own in sweeps) + 0.01


def _error(fitted: Fitted) -> float:
    return pooled_error(own for own in fitted.comparisons if own.kind == "sparams")
