"""The knots of a doping profile: as few as the data need, each where it helps most."""

import math

import numpy as np
from scipy.optimize import least_squares

from extract.arrays import FloatArray
from extract.circuits.parameters import Card
from extract.families.diode.effects.depletion import DEPLETION, depletion_start
from extract.families.diode.effects.profile import MOST_KNOTS, Profile
from extract.fitting.thresholds import KNOT_PENALTY

_MOST_POINTS = 120
# The RMS error under which no further knot is wanted.
_CLOSE_ENOUGH = 5e-4
# The first piece keeps to what a junction can have, unless the data insist.
_USUAL, _PULL = np.log([0.8, 0.5]), 2e-4
_LIMITS = {"VJ": (0.1, 10.0), "M": (0.05, 10.0)}


def place_knots(reverse_v: FloatArray, farads: FloatArray, held: Card) -> dict[str, float]:
    """A card for the capacitance at rising reverse voltages; empty if the points are too few."""
    picked = np.unique(np.linspace(0, reverse_v.size - 1, _MOST_POINTS).round().astype(int))
    most = min(MOST_KNOTS + 1, (reverse_v.size - 2) // 4)
    if most < 2 or farads[0] < 1.05 * farads.min():
        return {}
    reverse_v, farads = reverse_v[picked], farads[picked]
    fits: list[tuple[float, float, dict[str, float]]] = []
    for count in range(2, most + 1):
        starts = [_through_points(reverse_v, farads, count)]
        starts += _split(fits[-1][2], reverse_v, farads) if fits else []
        tries = (_fitted(start, reverse_v, farads, held) for start in starts)
        error, card = min(tries, key=lambda fitted: fitted[0])
        spare = reverse_v.size - 2 * count - 1
        fits.append((error, KNOT_PENALTY * count / spare + 2 * math.log(max(error, 1e-9)), card))
        best = min(range(len(fits)), key=lambda k: fits[k][1])
        if error < _CLOSE_ENOUGH or best < len(fits) - 2:
            break
    return fits[best][2]


def _through_points(reverse_v: FloatArray, farads: FloatArray, count: int) -> dict[str, float]:
    """Knots at those points between which 1/C^2 is most nearly straight."""
    # Noise must not make the depth shrink.
    depth = np.maximum.accumulate(1 / farads) * np.exp(np.linspace(0, 1e-3, farads.size))
    knots = [0, farads.size - 1]
    while len(knots) <= count:
        straight = np.interp(reverse_v, reverse_v[knots], depth[knots] ** 2)
        gaps = np.abs(np.log(straight / depth**2))
        gaps[knots] = -1.0
        knots = sorted([*knots, int(gaps.argmax())])
    doping = np.log(2 * np.diff(reverse_v[knots]) / np.diff(depth[knots] ** 2))
    # The lighter side has nearly all of the depth, so it decides.
    at_knots = np.exp(np.minimum(doping, np.append(doping[1:], doping[-1])))
    first = slice(max(knots[1] + 1, 3))
    card = depletion_start(-reverse_v[first][::-1], farads[first][::-1], pair=False)
    for k, (place, doping_here) in enumerate(zip(knots[1:], at_knots.tolist(), strict=True), 1):
        card[f"CK{k}"] = 1 / depth[place]
        card |= {f"SK{k}": doping_here * depth[place] ** 2} if k > 1 else {}
    return _ended(card, count, reverse_v)


def _ended(card: dict[str, float], count: int, reverse_v: FloatArray) -> dict[str, float]:
    """With the last knot stated by its voltage."""
    del card[f"CK{count}"]
    return {"SKEND": card.pop(f"SK{count}"), **card, "VKEND": float(reverse_v[-1])}


def _split(card: Card, reverse_v: FloatArray, farads: FloatArray) -> list[dict[str, float]]:
    """The same law with one more knot, in each of the pieces that miss most."""
    profile = Profile(card)
    pieces, squares = profile.pieces, np.log(profile.capacitance(reverse_v) / farads) ** 2
    places = np.searchsorted([piece.start_v for piece in pieces[1:-1]], reverse_v)
    starts = []
    for worst in np.argsort(-np.bincount(places, squares))[:2].tolist():
        middle = pieces[worst].after(
            math.log(pieces[worst].farads / pieces[worst + 1].farads) / 2, 0
        )
        start = {name: card[name] for name in DEPLETION}
        for k, piece in enumerate([*pieces[1 : worst + 1], middle, *pieces[worst + 1 :]], 1):
            start |= {f"CK{k}": piece.farads} | ({f"SK{k}": piece.scale_v} if k > 1 else {})
        starts.append(_ended(start, len(pieces), reverse_v))
    return starts


def _fitted(
    start: Card, reverse_v: FloatArray, farads: FloatArray, held: Card
) -> tuple[float, dict[str, float]]:
    """The RMS error and the card."""
    names = [name for name in start if name != "VKEND" and name not in held]
    origin = np.log([start[name] for name in names])
    spans = [_LIMITS.get(name, (start[name] / 1e6, start[name] * 1e6)) for name in names]
    low, high = np.log(spans).T - origin

    def card_at(moves: FloatArray) -> dict[str, float]:
        return {**start, **held, **dict(zip(names, np.exp(origin + moves).tolist(), strict=True))}

    def misses(moves: FloatArray) -> FloatArray:
        card = card_at(np.clip(moves, low, high))
        pulls = _PULL * (np.log([card["VJ"], max(card["M"], 1e-3)]) - _USUAL)
        return np.append(np.log(Profile(card).capacitance(reverse_v) / farads + 1e-12), pulls)

    with np.errstate(all="ignore"):
        found = least_squares(misses, np.zeros(len(names)), ftol=1e-3, max_nfev=40)
    error = math.sqrt(np.mean(found.fun[:-2] ** 2))
    return error, card_at(np.clip(found.x, low, high))
