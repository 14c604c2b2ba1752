"""What the measured sizes say of the scaling: its parts, and whether it was put to a test."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from extract.circuits.model import Model
from extract.errors import ConvergenceError, listing
from extract.families.diode.sizes.densities import Densities, negative_parts
from extract.families.diode.sizes.scaling import SHARES, parts
from extract.families.diode.sizes.structures import PROBES, probe_names, size_of, sizes_of
from extract.fitting.branches import branches_of
from extract.fitting.comparison import KIND_NAMES, Comparison, format_error, pooled_error
from extract.fitting.convergence import best_of
from extract.fitting.findings import Finding, Gravity
from extract.fitting.fit import Fit
from extract.fitting.limits import is_missed
from extract.measurements.sizes import Size
from extract.shown import Table
from extract.units import format_value

# Leaving out a size that breaks the scaling cuts the worst error of any size to this share.
_LEFT_OF_THE_ERROR = 0.3
_STEP = 1e-6
_PER_MICROMETRE = {"/m2": 1e-12, "/m": 1e-6, " m2": 1e12, " m": 1e6}
_UNTESTED = (
    "two sizes fit any split into area and perimeter parts, so the scaling is untested. Nor can "
    "they tell a pad or an etch bias from the junction, or RS from the probes. Measure a third size"
)


class Part(NamedTuple):
    value: float
    stderr: float | None
    unit: str


class Structure(NamedTuple):
    """RMS errors by kind of data: as `fitted`, and as `predicted` by a fit of the other sizes.

    `own_ohm` is a resistance that only this structure has, and the model lacks.
    """

    size: Size
    files: tuple[str, ...]
    fitted: Mapping[str, float]
    predicted: Mapping[str, float]
    own_ohm: Mapping[str, float]


@dataclass(frozen=True)
class Scaling:
    """The first of the `structures` is the reference. `parts` are in SI units."""

    structures: tuple[Structure, ...]
    parts: Mapping[str, Part]
    _densities: tuple[Densities, ...]

    def to_dict(self) -> dict[str, Any]:
        structures = [
            {
                **own.size._asdict(),
                "files": list(own.files),
                "rms_error": dict(own.fitted),
                "predicted_rms_error": dict(own.predicted) or None,
                "own_resistance_ohm": dict(own.own_ohm),
            }
            for own in self.structures
        ]
        each = {key: part._asdict() for key, part in self.parts.items()}
        return {"tested": len(structures) > 2, "structures": structures, "parts": each}

    def tables(self) -> list[tuple[str, Table]]:
        def told(errors: Mapping[str, float]) -> str:
            return ", ".join(f"{KIND_NAMES[k]} {format_error(k, x)}" for k, x in errors.items())

        sizes = [
            (str(own.size), told(own.fitted), told(own.predicted) or "-") for own in self.structures
        ]
        rows = [(key, *_shown(part)) for key, part in self.parts.items()]
        return [
            ("Area and perimeter parts", Table(("part", "value", "std. error"), rows)),
            ("Sizes", Table(("size", "error of the fit", "predicted by the others"), sizes)),
        ]


def scaling_of(
    fit: Fit, model: Model, densities: Sequence[Densities]
) -> tuple[Scaling, list[Finding]]:
    sizes = sizes_of(fit.problem)
    blind = {size: _without(fit, size) for size in sizes} if len(sizes) > 2 else {}
    structures = tuple(_structure(fit, size, blind.get(size)) for size in sizes)
    findings = [*negative_parts(densities), *_broken(fit, blind), *_own_resistances(structures)]
    findings += [Finding("untested_scaling", _UNTESTED, "sizes", Gravity.REMARK)] * (not blind)
    return Scaling(structures, _parts(model, sizes[0]), tuple(densities)), findings


def _without(fit: Fit, size: Size) -> Fit | None:
    """The same parts fitted to the other sizes, and laid over all.

    The shares start afresh. Where the others leave one open, it must not recall this size.
    """
    others = fit.on(dataset for dataset in fit.datasets if size_of(fit, dataset) != size)
    afresh = {share: x for name in SHARES.keys() & fit.free for share, x in SHARES[name].items()}
    with suppress(ConvergenceError):
        blind = best_of([others.restart(afresh)])
        # A search from afar may stall.
        near = best_of([others])
        return (blind if blind.deviance < near.deviance + 25 else near).on(fit.datasets)
    return None


def _of(fit: Fit, *sizes: Size) -> list[Comparison]:
    names = {name for name, size in fit.controls.sizes.items() if size in sizes}
    return [comparison for comparison in fit.comparisons() if comparison.name in names]


def _errors(comparisons: Sequence[Comparison]) -> dict[str, float]:
    each = {kind: pooled_error(c for c in comparisons if c.kind == kind) for kind in KIND_NAMES}
    return {kind: error for kind, error in each.items() if not math.isnan(error)}


def _structure(fit: Fit, size: Size, blind: Fit | None) -> Structure:
    probes = {kind: dict(probe_names(fit.problem, kind))[size] for kind in PROBES}
    return Structure(
        size,
        tuple(name for name, own in fit.controls.sizes.items() if own == size),
        _errors(_of(fit, size)),
        _errors(_of(blind, size)) if blind else {},
        {kind: fit.values[name] for kind, name in probes.items() if fit.values.get(name)},
    )


def _broken(fit: Fit, blind: Mapping[Size, Fit | None]) -> Iterator[Finding]:
    """Where the fit misses, a size breaks the scaling if the others agree without it."""
    missed = {branch.data.kind for branch in branches_of(fit.comparisons()) if is_missed(branch)}

    def worst(own: Fit, kind: str, sizes: Iterable[Size]) -> float:
        return max(_errors(_of(own, size)).get(kind, 0.0) for size in sizes)

    for kind in (kind for kind in KIND_NAMES if kind in missed and blind):
        allowed = _LEFT_OF_THE_ERROR * worst(fit, kind, blind)
        errors = {
            size: worst(alone, kind, [size])
            for size, alone in blind.items()
            if alone and worst(alone, kind, blind.keys() - {size}) < allowed
        }
        yield from [_breaking(fit, kind, errors)] if errors else ()


def _breaking(fit: Fit, kind: str, errors: Mapping[Size, float]) -> Finding:
    """`errors` has each size that may be to blame, and how far the others miss it."""
    named, error = [*errors], max(errors.values())
    files = listing([c.name for c in _of(fit, *named) if c.kind == kind])
    if named[1:]:
        message = (
            f"the sizes do not scale together in {KIND_NAMES[kind]}. Without any one of "
            f"({') and ('.join(map(str, named))}) the rest do; a further size would tell which"
        )
    else:
        message = (
            f"the structure of {named[0]} ({files}) breaks the scaling: the other sizes agree, "
            f"and miss its {KIND_NAMES[kind]} data by {format_error(kind, error)}"
        )
    advice = ". Check the sizes, or leave the odd one out with --exclude"
    return Finding("breaks_scaling", message + advice, files, Gravity.MISS, advice)


def _own_resistances(structures: Sequence[Structure]) -> Iterator[Finding]:
    for own in structures:
        for kind, ohm in own.own_ohm.items():
            message = (
                f"the structure of {own.size} has {format_value(ohm, 'ohm', 3)} more in its "
                f"{KIND_NAMES[kind]} data than the scaling gives. That was taken for its probes "
                "or wiring, and is not in the model"
            )
            yield Finding("own_resistance", message, listing(own.files), Gravity.REMARK)


def _parts(model: Model, reference: Size) -> dict[str, Part]:
    """Their errors follow from the parameters' by the slopes (JCGM 100:2008, 5.2)."""
    values, spread = dict(model.values), model._spread
    here, slopes = parts(values, reference), dict[str, dict[str, float]]()
    for name in spread.names if spread else ():
        if step := _STEP * (abs(values.get(name, 0.0)) or (name in model.parameters)):
            for key, (moved, _) in parts(values | {name: values[name] + step}, reference).items():
                slopes.setdefault(key, {})[name] = (moved - here.get(key, (moved,))[0]) / step
    return {
        key: Part(value, (spread and spread.error(slopes.get(key, {}))) or None, unit)
        for key, (value, unit) in here.items()
    }


def _shown(part: Part) -> tuple[str, str]:
    """For each micrometre, as layouts are drawn."""
    end = next((end for end in _PER_MICROMETRE if part.unit.endswith(end)), "")
    unit, factor = part.unit.removesuffix(end), _PER_MICROMETRE.get(end, 1.0)
    per = end.replace("m", "um")
    error = format_value(factor * part.stderr, unit, 2) + per if part.stderr else ""
    return format_value(factor * part.value, unit) + per, error
