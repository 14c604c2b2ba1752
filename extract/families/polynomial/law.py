"""A device whose capacitance is a power series, and whose current is a series or a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.law import Law
from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.circuits.parts import (
    Behaviour,
    Part,
    Target,
    behind_resistor,
    voltage,
    without_rounding,
)
from extract.circuits.wave import Knee
from extract.equations import text
from extract.errors import InputError
from extract.families.diode.effects import conduction
from extract.families.diode.law import SpiceDiode
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series, Tangential
from extract.families.polynomial.table import MOST_POINTS, CurrentTable

_RANGE = "The series holds between its two ends, and goes on along its tangent beyond."
_FARADS = FitBounds(-1.0, 1.0, 0.0, 1e-12, remedy="harmonics at more biases and drives, or phases")
_SIEMENS = FitBounds(-1e6, 1e6, 0.0, 1e-3, remedy="I-V in finer steps over the whole swing")
_SERIES = {"C": ("C(V)", "F", _FARADS), "G": ("I/V", "S", _SIEMENS)}
_FORWARD = conduction.PARAMETERS
_PARAMETERS = {
    "IS": replace(_FORWARD["IS"], default=0.0),
    "N": _FORWARD["N"],
    "ISB": replace(_FORWARD["IS"], default=0.0, meaning="saturation current, backward"),
    "NB": replace(_FORWARD["N"], meaning="emission coefficient, backward"),
    "RS": _FORWARD["RS"],
}
_PARAMETERS |= {
    letter + end: Spec(
        f"{side} end of the {what} series", "V", volts, above=SIGNED, convention=_RANGE
    )
    for letter, (what, _, _) in _SERIES.items()
    for end, side, volts in (("LO", "low", -1.0), ("HI", "high", 1.0))
}
_PARAMETERS |= {
    f"{letter}T{k}": Spec(
        f"{what}, Chebyshev term {k}", unit, 0.0, unknown, SIGNED, dc=letter == "G"
    )
    for letter, (what, unit, unknown) in _SERIES.items()
    for k in range(MAX_SERIES_ORDER + 1)
}
_POINT = "The table's points lie where the curve bends most."
_AMPERES = FitBounds(-1e6, 1e6, None, 1e-3, remedy=_SIEMENS.remedy)
for _k in range(MOST_POINTS):
    _PARAMETERS[f"TV{_k}"] = Spec(
        f"I-V table, voltage {_k}", "V", 0.0, None, SIGNED, convention=_POINT
    )
    _PARAMETERS[f"TI{_k}"] = Spec(f"I-V table, current {_k}", "A", 0.0, _AMPERES, SIGNED)
# How the names of the current's parameters begin.
CURRENT = ("IS", "GT", "TI")
_SWING_SLACK = 0.02


def has_current(names: Iterable[str]) -> bool:
    return any(name.startswith(CURRENT) for name in names)


def beyond_current(card: Card, swing_v: tuple[float, float]) -> list[str]:
    """A warning, if the swing leaves the voltages over which the current was fitted."""
    current = CurrentTable.of(card) or (Series.of(card, "G") if "GT1" in card else None)
    (low, high), slack = swing_v, _SWING_SLACK * (swing_v[1] - swing_v[0])
    if current is None or (current.low - slack <= low and high <= current.high + slack):
        return []
    return [
        f"the drive swings from {low:.3g} to {high:.3g} V, beyond the I-V data "
        f"({current.low:.3g} to {current.high:.3g} V); harmonics of the unknown current there are "
        "mistaken for capacitance. Measure the I-V further, or leave out the highest drives"
    ]


class PolynomialLaw(Law):
    """dq/dv is the C series, and i/v the G series. To that current is added a SPICE junction each
    way if there are IS and ISB, and a curve through the points (TV0, TI0) and so on, if any.

    Its equation is the terms themselves, from which NumPy gives the slopes and the integral.
    """

    PARAMETERS = _PARAMETERS
    SYMBOL, LEADING = "DiodeTunnel", ("RS", "CT0")
    size = 3

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        self.series_ohm = card.get("RS", 0.0)
        self.charge = Tangential(Series.of(card, "C").integral())
        self.conduction = Tangential(Series.of(card, "G").times_voltage())
        self.table = CurrentTable.of(card)
        # All but the terms and the table's currents, whose changes are quick to find.
        self._shape = {k: k[:2] in ("CT", "GT", "TI") or v for k, v in card.items() if k != "RS"}
        self._junctions = [
            (sign, SpiceDiode({"IS": card[amps], "N": card.get(n, 1.0)}, nominal_k, nominal_k))
            for sign, amps, n in ((1, "IS", "N"), (-1, "ISB", "NB"))
            if card.get(amps)
        ]

    @classmethod
    def validate(cls, card: Card) -> None:
        super().validate(card)
        for letter in _SERIES:
            if (series := Series.of(card, letter)).low >= series.high:
                raise InputError(f"{letter}LO must lie under {letter}HI")
        CurrentTable.of(card)

    @cached_property
    def monotonic(self) -> bool:
        rising = (f(f.series.probes())[1].min() >= 0 for f in (self.charge, self.conduction))
        return self.table is None and all(rising)

    def current(self, volts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Amperes and siemens at a junction voltage (V)."""
        current, slope = self.conduction(volts)
        if self.table is not None:
            amps, siemens = self.table(volts)
            current, slope = current + amps, slope + siemens
        for sign, junction in self._junctions:
            amps, siemens = junction.current(sign * volts)
            current, slope = current + sign * amps, slope + siemens
        return current, slope

    def depleted(self, volts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C) and capacitance (F)."""
        return self.charge(volts)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = np.empty((2, 3, *state.shape))
        values[0], slopes[0] = state, 1.0
        values[1], slopes[1] = self.current(state)
        values[2], slopes[2] = self.charge(state)
        return values, slopes

    def nearby_values(self, others: Sequence[Law], state: FloatArray) -> FloatArray:
        alike = [o for o in others if isinstance(o, PolynomialLaw) and o._shape == self._shape]
        if len(alike) < len(others):
            return np.array([other.evaluate(state)[0] for other in others])
        values = np.repeat(self.evaluate(state)[0][None], len(alike), axis=0)
        values[:, 1] += self.conduction.changes([other.conduction for other in alike], state)
        values[:, 2] += self.charge.changes([other.charge for other in alike], state)
        if self.table is not None:
            here = self.table(state)[0]
            for changed, table in zip(values, (other.table for other in alike), strict=True):
                if table is not None and not np.array_equal(table.amps, self.table.amps):
                    changed[1] += table(state)[0] - here
        return values

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        parts, nodes = behind_resistor(name, nodes, self.series_ohm)
        amps, charge = (
            without_rounding(
                flow.expression(voltage(*nodes)), np.abs(flow.series.terms).max() * target.vary
            )
            for flow in (self.conduction, self.charge)
        )
        if self.table is not None:
            amps += self.table.expression(voltage(*nodes))
        parts.append(Behaviour(name, nodes, text(amps), text(charge)))
        for sign, junction in self._junctions:
            parts += junction.parts(name + "B" * (sign < 0), nodes[::sign], target)
        return parts

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        for sign, junction in self._junctions:
            proposed = sign * junction.limit(sign * state, sign * proposed)
        return proposed

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        ohm = source_ohm + self.series_ohm
        siemens = sum(float(f(np.zeros(1))[1][0]) for f in (self.conduction, self.table) if f)
        guess = source_v / (1 + ohm * max(siemens, 0.0))
        for sign, junction in self._junctions:
            guess = sign * np.minimum(sign * guess, junction.dc_guess(np.abs(source_v), ohm))
        return guess

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        return tuple(
            Knee(sign * knee.place, sign * knee.width)
            for sign, junction in self._junctions
            for knee in junction.knees(network_ohm + self.series_ohm, omega)
        )
