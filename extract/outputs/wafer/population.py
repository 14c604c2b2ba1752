"""Which dies stand for the wafer, and which of their parameters can have a spread."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.errors import listing
from extract.outputs.wafer.evidence import Evidence
from extract.outputs.wafer.rows import MAD_TO_SIGMA, DeviceRow

LEAST_DIES = 3
# A saturation current grows by a tenth for each kelvin.
_SAME_TEMPERATURE_K, _FELT_TEMPERATURE_K = 2.0, 0.2
# Where dies with other parts lie this far off, their parameters mean something else.
_OTHER_MEANING_SIGMAS = 3.0


class Die(NamedTuple):
    """`errors` is the covariance of its own errors, for the names of its `evidence`."""

    row: DeviceRow
    evidence: Evidence
    errors: FloatArray

    @property
    def parts(self) -> frozenset[str]:
        return frozenset(self.evidence.values)

    def assumes(self, name: str) -> bool:
        """Whether its data bear on a parameter, but do not determine it."""
        return name in self.row.undetermined and name in self.evidence.felt

    def error(self, name: str) -> float:
        """Its own standard error of a parameter; NaN if it has none."""
        if name not in (names := self.evidence.names):
            return math.nan
        return math.sqrt(max(self.errors[names.index(name), names.index(name)], 0.0))


class Population(NamedTuple):
    """The `alike` dies are those of `dies` with the commonest parts. `names` may spread, and the
    other parameters are `held`. `left_out` has the reason for each further die.
    """

    dies: list[Die]
    alike: list[Die]
    names: list[str]
    held: dict[str, float]
    left_out: dict[str, str]
    notes: list[str]


def population_of(
    every: Sequence[Die], outliers: Mapping[str, Sequence[str]], shared: Collection[str]
) -> Population:
    left_out = {device: f"an outlier in {listing(names)}" for device, names in outliers.items()}
    dies = [die for die in every if die.row.device not in left_out]
    if not dies:
        dies, left_out = list(every), {}
    kind = Counter((d.evidence.family, d.evidence.mount) for d in dies).most_common(1)[0][0]
    kelvins = sorted(d.evidence.temperature_k for d in dies if _is_of(d, kind))
    kelvin = kelvins[len(kelvins) // 2]
    for die in dies:
        if not _is_of(die, kind):
            left_out[die.row.device] = "another kind of device or mount"
        elif abs(die.evidence.temperature_k - kelvin) > _SAME_TEMPERATURE_K:
            left_out[die.row.device] = "fitted at another temperature"
    dies = [die for die in dies if die.row.device not in left_out]
    counts = Counter(die.parts for die in dies)
    parts = max(counts, key=lambda own: (counts[own], -len(own)))
    alike = [die for die in dies if die.parts == parts]
    names = [n for n in alike[0].evidence.values if n not in shared and _may_spread(n, alike)]
    for other in counts.keys() - {parts}:
        group = [die for die in dies if die.parts == other]
        if moved := [name for name in names if _lies_apart(name, group, alike)]:
            why = f"its other parts ({listing(sorted(other ^ parts))}) change {listing(moved)}"
            left_out |= dict.fromkeys((die.row.device for die in group), why)
    dies = [die for die in dies if die.row.device not in left_out]
    held = {name: _usual_value(name, alike) for name in alike[0].evidence.values}
    held = {name: value for name, value in held.items() if name not in names}
    notes = _notes(dies, alike, names, [name for name in held if name not in shared])
    return Population(dies, alike, names, held, dict(sorted(left_out.items())), notes)


def usable_values(population: Population) -> FloatArray:
    """Shaped (dies, names). NaN where a die does not determine a value, or where that rests on
    another which the die assumes and the draws do not, or the other way round.
    """
    dies, names = population.dies, population.names
    assuming = [die for die in dies if any(map(die.assumes, population.held))]
    assumed = {name for die in assuming for name in population.held if die.assumes(name)}
    leaning = Counter(name for die in assuming for name in die.evidence.leaning)
    rows = []
    for die in dies:
        unusable = {*die.evidence.fixed}
        if any(map(die.assumes, names)):
            unusable.update(die.evidence.leaning)
        if not assumed.isdisjoint(die.row.stderrs):
            unusable.update(name for name, count in leaning.items() if 2 * count > len(assuming))
        rows.append([math.nan if n in unusable else die.row.values.get(n, math.nan) for n in names])
    return np.array(rows)


def _is_of(die: Die, kind: tuple[str, str]) -> bool:
    return (die.evidence.family, die.evidence.mount) == kind


def _may_spread(name: str, dies: Sequence[Die]) -> bool:
    """If most dies assume a value, the few that seem to determine it do so by chance."""
    fitted = sum(name in die.row.stderrs for die in dies)
    assumed = sum(die.assumes(name) for die in dies)
    return fitted >= max(LEAST_DIES, assumed)


def _usual_value(name: str, dies: Sequence[Die]) -> float:
    felt = [die for die in dies if name in die.evidence.felt] or dies
    return float(np.median([die.evidence.values[name] for die in felt]))


def _lies_apart(name: str, group: Sequence[Die], alike: Sequence[Die]) -> bool:
    theirs, ours = (
        np.array([d.row.values[name] for d in dies if name in d.row.stderrs])
        for dies in (group, alike)
    )
    if theirs.size < LEAST_DIES:
        # So few are judged one by one, as outliers.
        return False
    error = np.median([die.error(name) for die in group if name in die.row.stderrs])
    if min(theirs.min(), ours.min()) > 0:
        theirs, ours, error = np.log(theirs), np.log(ours), error / np.median(theirs)
    sigma = np.hypot(MAD_TO_SIGMA * np.median(np.abs(ours - np.median(ours))), error)
    return bool(abs(np.median(theirs) - np.median(ours)) > _OTHER_MEANING_SIGMAS * sigma)


def _notes(
    dies: Sequence[Die], alike: Sequence[Die], names: Sequence[str], held: Sequence[str]
) -> list[str]:
    notes, parts = [], alike[0].parts
    further = Counter(name for die in dies for name in sorted(die.parts - parts))
    if further:
        counted = ", ".join(f"{name} on {count}" for name, count in further.items())
        notes.append(
            f"no draw has the parts that only some of the {len(dies)} dies have ({counted}); "
            "--with or --without gives all dies the same parts"
        )
    lacking = Counter(name for die in dies for name in sorted(parts - die.parts))
    if lacking:
        counted = ", ".join(f"{name} on {count}" for name, count in lacking.items())
        notes.append(f"every draw has parts that some dies lack ({counted})")
    assumed = [name for name in held if any(die.assumes(name) for die in alike)]
    if assumed:
        notes.append(
            f"too few dies determine {listing(assumed, 6)}, so the draws do not vary that; "
            f"--share {assumed[0]} fits one value to the whole wafer"
        )
    uneven = [
        n for n in held if len({d.evidence.values[n] for d in alike}) > 1 and n not in assumed
    ]
    if uneven and len(alike) >= LEAST_DIES:
        notes.append(
            f"the dies differ in {listing(uneven, 6)}, but too few have that fitted; "
            "the draws take the median"
        )
    if (span := np.ptp([die.evidence.temperature_k for die in dies])) > _FELT_TEMPERATURE_K:
        notes.append(f"the dies' temperatures differ by {span:.2g} K, which adds to the spread")
    if names and (doubts := sum(die.row.quality != "good" for die in dies)):
        notes.append(f"the spread rests on {doubts} doubtful or poor fit(s)")
    return notes
