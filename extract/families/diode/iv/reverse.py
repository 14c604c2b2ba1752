"""The reverse current that a model does not yet explain, from which a part takes its start."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.dc import operating_points
from extract.circuits.mounts import SECOND
from extract.families.diode.effects import REVERSE
from extract.families.diode.iv.points import DISTINCT_K, clear_points, iv_terms, lead_term
from extract.units import thermal_voltage

if TYPE_CHECKING:
    from extract.fitting.solution import Solution
    from extract.fitting.terms.iv import IVTerm

WARMER = "reverse I-V sweeps over a wider range of temperature"
_LEAST_POINTS = 6
_BREAKDOWN = ("BV", "IBV", "NBV", "TBV1", "TBV2")


class Points(NamedTuple):
    """Sizes, outward from 0 V. Of the measured `whole_a`, the model lacks `amps`."""

    volts: FloatArray
    amps: FloatArray
    whole_a: FloatArray
    kelvin: float

    @property
    def vt(self) -> float:
        return thermal_voltage(self.kelvin)


def reverse_terms(solution: Solution) -> list[IVTerm]:
    return [term for term in iv_terms(solution) if np.sum(term.voltage_v < 0) >= 3]


def if_warmed(solution: Solution, least: int = 2, **starts: float) -> dict[str, float]:
    """These starts of temperature laws, if there are reverse sweeps at so many temperatures."""
    kelvins = sorted(term.curve.temperature_k for term in reverse_terms(solution))
    return (
        starts
        if len({round(k / DISTINCT_K) for k in kelvins}) >= least and np.ptp(kelvins) >= DISTINCT_K
        else {}
    )


def is_missed(solution: Solution, by: float = 0.01) -> bool:
    """Whether a reverse side is off by more than this share, and not at random."""
    from extract.fitting.noise import misfit_factor

    for term, residual in zip(solution.terms, solution.residuals, strict=True):
        if term in reverse_terms(solution) and misfit_factor(term.runs(residual)[-1:]) > 1:
            own = term.compare(solution.circuit, solution.values)[0].reverse()
            if own.rms_error > by or (not own.judged.any() and not solution.free):
                return True
    return False


def unexplained(
    solution: Solution, *, recombining: bool = False
) -> Iterator[tuple[Solution, Points]]:
    """The model without what may have stood in for the missing part, and with its breakdown and
    its shunt.

    A `recombining` part takes the place of a second forward path as well.
    """
    if not is_missed(solution):
        return
    others = [n for n in solution.values if n.endswith(REVERSE)]
    others += [
        n for n in solution.values if recombining and (n.endswith(SECOND) or n in ("ISR", "NR"))
    ]
    fixed, term = solution.problem.choices.fixed, lead_term(solution, -1)
    volts, whole_a = clear_points(term, -1, term.offset_a(solution.circuit, solution.values))
    has_more = "BV" in solution.values or "RSH" in solution.values
    for gone in ([*others, *_BREAKDOWN, "RSH"], others)[: 1 + has_more]:
        base = solution.without(set(gone) - set(fixed))
        kelvin = term.curve.temperature_k
        laws = base.circuit.laws(base.values, kelvin)
        known_a = -operating_points(base.circuit, base.values, laws, -volts).current_a
        kept = (whole_a > 0) & (volts < 0.9 * base.values.get("BV", np.inf))
        if kept.sum() >= _LEAST_POINTS:
            amps = np.maximum(whole_a - known_a, 0.0)
            yield base, Points(volts[kept], amps[kept], whole_a[kept], kelvin)
