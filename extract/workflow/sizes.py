"""Sizes as the user types them: those of a fit's files, and one of a scalable model."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extract.circuits.model import INSTANCE, Model
from extract.errors import InputError, listing, naming
from extract.measurements import Measurement
from extract.measurements.sizes import Size
from extract.options import SizeLike
from extract.units import parse_value
from extract.workflow.materials import parse_area
from extract.workflow.patterns import matched

NOT_SCALABLE = "--size needs a scalable model, as a fit of several sizes gives"
OUTSIDE = "lies outside the measured ones"
_EXAMPLE = "7.07um2,9.42um"


def parse_size(typed: SizeLike) -> Size:
    both = typed.split(",") if isinstance(typed, str) else typed
    if not isinstance(both, Sequence) or len(both) != 2:
        raise InputError(f"'{typed}' is not an area and a perimeter, such as {_EXAMPLE}")
    size = Size(parse_area(both[0]), parse_value(both[1], "m"))
    # That would be a finger narrower than an atom.
    if not 0 < size.perimeter_m < 1e10 * size.area_m2:
        raise InputError(f"'{both[1]}' is no perimeter of that area; give its unit, as in 9.42um")
    return size.checked()


def typed_sizes(
    names: Sequence[str], typed: Mapping[str, SizeLike], folder: Path
) -> dict[str, Size]:
    """For the measurements that a pattern matches. The last one that does counts."""
    found: dict[str, Size] = {}
    for pattern, text in typed.items():
        with naming(f"--size '{pattern}'"):
            size = parse_size(text)
        found |= dict.fromkeys(matched("--size", pattern, names, folder), size)
    return found


def with_size(measured: Measurement, size: Size | None) -> Measurement:
    if size is None:
        return measured
    return replace(measured, conditions=replace(measured.conditions, **size._asdict()))


def structures(
    small: Sequence[Measurement], large: Sequence[Measurement], *, typed: bool
) -> dict[str, Size]:
    """Each measurement's size, the reference's first; empty if they are all of one.

    The reference is the size of any large-signal data, and else the largest of those with the
    most kinds of data.
    """
    stated = {m.name: m.conditions.size for m in (*small, *large)}
    kinds: list[Size] = []
    for size in sorted({*filter(None, stated.values())}):
        kinds += [size] * (not any(map(size.is_like, kinds)))
    areas = [area for m in (*small, *large) if (area := m.conditions.area_m2)]
    differ = kinds[1:] or (kinds and any(not kinds[0].is_like(Size(a, kinds[0][1])) for a in areas))
    if (differ or typed) and (lacking := [name for name, size in stated.items() if not size]):
        raise InputError(
            f"{listing(lacking)}: no area and perimeter are stated, unlike for the other files. "
            f"Give them as in --size '{Path(lacking[0]).name}={_EXAMPLE}'"
        )
    if not differ:
        return {}
    sizes = {}
    for name, own in stated.items():
        assert own is not None
        with naming(name):
            sizes[name] = next(filter(own.checked().is_like, kinds))
    if len(driven := {sizes[m.name] for m in large}) > 1:
        raise InputError(
            "the large-signal data are of several sizes; give those of one size at a time"
        )
    variety = Counter(size for size, _ in {(sizes[m.name], m.kind) for m in small})
    ranked = sorted(kinds, key=lambda s: (s in driven, variety[s], s), reverse=True)
    return {name: size for size in ranked for name, own in sizes.items() if own == size}


def at_size(model: Model, typed: SizeLike) -> Model:
    """One size of a scalable model, which says so if that lies outside the measured ones."""
    with naming("--size"):
        size = parse_size(typed)
    if not INSTANCE.keys() <= model.parameters.keys():
        raise InputError(NOT_SCALABLE)
    parameters, coverage, notes = dict(model.parameters), dict(model.coverage), list(model.notes)
    spans = [coverage.pop(key) for key, _ in INSTANCE.values() if key in coverage]
    for (name, (_, unit)), value in zip(INSTANCE.items(), size, strict=True):
        parameters[name] = replace(parameters[name], value=value, unit=unit, reason="As asked.")
    if spans:
        least, most = (Size(*ends) for ends in zip(*spans, strict=True))
        nearest = Size(
            *(min(max(x, low), high) for x, (low, high) in zip(size, spans, strict=True))
        )
        notes += [f"the size {size} {OUTSIDE}, which run from {least} to {most}"] * (
            not size.is_like(nearest)
        )
    return replace(model, parameters=parameters, coverage=coverage, notes=tuple(notes))


def as_measured(model: Model, size: SizeLike | None) -> Model:
    """At the size that some data state, if they do and if the model scales."""
    return at_size(model, size) if size and model._instance else model
