"""The measured structures, one for each size, as a fit's specimens."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from extract.circuits.elements import Values
from extract.errors import ConvergenceError, InputError
from extract.families.diode.sizes.scaling import ETCH, PARAMETERS, SCALED, SHARES, etched, scaled
from extract.fitting.dataset import Dataset, Specimen
from extract.fitting.fit import Fit
from extract.fitting.nuisances import LEADS
from extract.fitting.problem import Problem
from extract.measurements.sizes import Size

# By the kind of data: what a structure's own probes add to, and their unknowns' name.
PROBES = {"iv": (LEADS, "lab.probes.{}"), "sparams": ("RPAD", "lab.rf_probes.{}")}
# With more, nothing would be left of a narrow structure.
_MOST_ETCH = 0.5


def sizes_of(problem: Problem) -> list[Size]:
    """The reference first; none in a fit of one size."""
    return [*dict.fromkeys(problem.controls.sizes.values())]


def size_of(fit: Fit, dataset: Dataset) -> Size:
    """Large-signal data are always of the reference."""
    return fit.controls.sizes.get(dataset.source) or sizes_of(fit.problem)[0]


def probe_names(problem: Problem, kind: str) -> Iterator[tuple[Size, str]]:
    return ((size, PROBES[kind][1].format(k)) for k, size in enumerate(sizes_of(problem)))


def with_structures(problem: Problem) -> Problem:
    """In which each measurement is of a device of its own size."""
    if not (sizes := sizes_of(problem)):
        for name in filter(problem.controls.mentions, PARAMETERS):
            raise InputError(f"{name} is for a fit of several sizes; give each file's with --size")
        return problem
    specimens = {}
    for k, size in enumerate(sizes):
        probes = {name.format(k): added_to for added_to, name in PROBES.values()}
        shared = frozenset({*probes, *probes.values(), *SCALED, *PARAMETERS})
        derive = partial(_own_values, size, sizes[0], probes)
        specimens[size] = Specimen(None, shared, derive, title=str(size), is_scaled=bool(k))
    most_m = _MOST_ETCH * min(size.area_m2 / size.perimeter_m for size in sizes)
    return replace(
        problem,
        specimens={name: specimens[size] for name, size in problem.controls.sizes.items()},
        companions=SHARES,
        limits={**problem.limits, ETCH: (-most_m, most_m)},
    )


def _own_values(size: Size, reference: Size, probes: dict[str, str], values: Values) -> Values:
    if min(etched(*size, values)) <= 0:
        raise ConvergenceError(f"the etch bias leaves nothing of the size {size}")
    own = {} if size == reference else scaled(values, *size, reference)
    return own | {to: values.get(to, 0.0) + values[n] for n, to in probes.items() if n in values}
