"""Any doping profile: a power of the depth from one knot to the next, with no jump between.

The depth goes as 1/C, so knot k is stated by its capacitance CKk, and by the voltage SKk that it
takes there to change the capacitance e-fold. The doping there goes as SKk CKk^2. SPICE's law holds
up to the first knot, and the doping is uniform past the voltage VKEND. Each piece is SPICE's law
with a grading of its own, so the capacitance is positive and smooth, and its charge a closed form.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, either, expm1, log1p, minimum
from extract.families.diode.effects import Layer

MOST_KNOTS = 9
_REMEDY = "C-V in finer steps"
_FARADS = FitBounds(1e-18, 1.0, None, remedy=_REMEDY)
_SCALE = FitBounds(1e-9, 1e18, None, loose=3.0, remedy=_REMEDY)
_E_FOLD = "voltage for an e-fold change of C at"
PARAMETERS: dict[str, Spec] = {}
for _k in range(1, MOST_KNOTS + 1):
    PARAMETERS[f"CK{_k}"] = Spec(
        f"capacitance at knot {_k} of the doping", "F", 0.0, _FARADS, dc=False
    )
    if _k > 1:
        PARAMETERS[f"SK{_k}"] = Spec(f"{_E_FOLD} knot {_k}", "V", 1.0, _SCALE, dc=False)
PARAMETERS["VKEND"] = Spec(
    "reverse voltage at the end of the doping profile",
    "V",
    0.0,
    dc=False,
    convention="The end of the data.",
)
PARAMETERS["SKEND"] = Spec(f"{_E_FOLD} VKEND", "V", 1.0, _SCALE, dc=False)
# The closed forms divide by a power and by one less, and a piece may be neither empty nor endless.
_LEAST_POWER, _LEAST_E_FOLDS, _MOST_FALL, _MOST_RISE = 1e-6, 1e-4, 16.0, 25.0
_UNIFORM = 2.0


class Piece(NamedTuple):
    """From the reverse voltage `start_v` on. `scale_v` grows as the depth to the `power`."""

    start_v: float
    farads: float
    scale_v: float
    power: float

    def after(self, e_folds: float, power: float) -> "Piece":
        """The next one, where the capacitance has fallen so far."""
        growth = either.expm1(either.minimum(self.power * e_folds, _MOST_RISE))
        e_folds = either.log1p(growth) / self.power
        start_v = self.start_v + self.scale_v * growth / self.power
        return Piece(
            start_v, self.farads * either.exp(-e_folds), self.scale_v * (1 + growth), power
        )


class Profile:
    """A card's capacitance in reverse bias, at its own temperature and with no punch-through."""

    def __init__(self, card: Card) -> None:
        grading = either.maximum(card["M"], 1e-3)
        self.pieces = pieces = [Piece(0.0, card["CJO"], card["VJ"] / grading, 1 / grading)]
        for k in range(1, MOST_KNOTS + 1):
            if not card.get(f"CK{k}"):
                break
            e_folds = either.maximum(either.log(pieces[-1].farads / card[f"CK{k}"]), _LEAST_E_FOLDS)
            if k > 1:
                rise = either.maximum(
                    either.log(card.get(f"SK{k}", 1.0) / pieces[-1].scale_v), -_MOST_FALL
                )
                pieces[-1] = pieces[-1]._replace(
                    power=_off_poles(either.minimum(rise, _MOST_RISE) / e_folds)
                )
            pieces.append(pieces[-1].after(e_folds, _UNIFORM))
        if len(pieces) > 1 and card.get("VKEND"):
            # The scale is linear in the voltage.
            last = pieces[-1]
            span_v = either.maximum(card["VKEND"] - last.start_v, _LEAST_E_FOLDS * last.scale_v)
            rise = either.minimum(
                either.maximum(either.log(card.get("SKEND", 1.0) / last.scale_v), -_MOST_FALL),
                _MOST_RISE,
            )
            pieces[-1] = last._replace(power=_off_poles(either.expm1(rise) * last.scale_v / span_v))
            e_folds = either.log1p(pieces[-1].power * span_v / last.scale_v) / pieces[-1].power
            pieces.append(pieces[-1].after(e_folds, _UNIFORM))

    def capacitance(self, reverse_v: FloatArray) -> FloatArray:
        return self._at(reverse_v)[0]

    def doping(self, reverse_v: FloatArray) -> FloatArray:
        """q eps A^2 N, in C F, at the edge of the depletion layer."""
        farads, scale_v = self._at(reverse_v)
        return scale_v * farads**2

    def farads_at(self, reverse_v: float) -> float:
        found = self._last(lambda piece: piece.start_v - reverse_v)
        growth = either.maximum(1 + found.power * (reverse_v - found.start_v) / found.scale_v, 1e-9)
        return found.farads * either.exp(-either.log(growth) / found.power)

    def reverse_v(self, farads: float) -> float:
        found = self._last(lambda piece: farads - piece.farads)
        return found.after(either.log(found.farads / farads), _UNIFORM).start_v

    def _last(self, beyond: Callable[[Piece], float]) -> Piece:
        """The last piece for which this is negative, or else the first."""
        found = self.pieces[0]
        for piece in self.pieces[1:]:
            holds = beyond(piece) < 0
            found = Piece(*(either.where(holds, *both) for both in zip(piece, found, strict=True)))
        return found

    def _at(self, reverse_v: FloatArray) -> tuple[FloatArray, FloatArray]:
        table = np.array(self.pieces)
        start_v, farads, scale_v, power = table[np.searchsorted(table[1:, 0], reverse_v)].T
        growth = np.maximum(1 + power * (reverse_v - start_v) / scale_v, 1e-9)
        return farads * growth ** (-1 / power), scale_v * growth


def _off_poles(power: float) -> float:
    gaps = (either.maximum(power - pole, pole - power) for pole in (0, 1))
    return power + either.where(either.minimum(*gaps) < _LEAST_POWER, 2 * _LEAST_POWER, 0.0)


def coefficients(card: Card) -> Card:
    pieces = Profile(card).pieces[1:] if card["CK1"] else []
    return {
        f"{name}_{k}": value
        for k, piece in enumerate(pieces)
        for name, value in piece._asdict().items()
    }


def equation(c: Coefficients, layer: Layer) -> Layer:
    count = sum(f"power_{k}" in c for k in range(MOST_KNOTS + 1))
    pieces = [[getattr(c, f"{name}_{k}") for name in Piece._fields] for k in range(count)]
    if not pieces:
        return layer
    # As differences, so that a voltage right on a knot counts in exactly one piece.
    charge, reached = layer.charge, [*(minimum(-layer.v, piece[0]) for piece in pieces), -layer.v]
    for (_, farads, scale_v, power), (low, high) in zip(pieces, pairwise(reached), strict=True):
        e_folds = log1p(power / scale_v * (high - low)) / power
        charge -= farads * scale_v / (power - 1) * expm1((power - 1) * e_folds)
    return Layer(-reached[0], charge)
