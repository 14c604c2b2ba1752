"""The parts that only several sizes can show."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from extract.circuits.mounts import SECOND
from extract.families.diode.effects import EDGE
from extract.families.diode.iv.points import conducts_forward, iv_datasets, side_points
from extract.families.diode.iv.start import branch_start
from extract.families.diode.sizes.scaling import ETCH, PERI
from extract.families.diode.sizes.structures import probe_names, size_of, sizes_of
from extract.fitting.candidate import Candidate, starting_at
from extract.fitting.fit import Fit
from extract.fitting.nuisances import Prior
from extract.fitting.parasitics import has_room
from extract.fitting.thresholds import USUAL_PENALTY

_RF_PROBES_OHM = 20.0


def _has_sizes(fit: Fit, least: int = 2) -> bool:
    return len(sizes_of(fit.problem)) >= least


def _soft_starts(fit: Fit) -> Iterator[Fit]:
    """It has some of the reference's lowest current, and the main diode the upper half."""
    v, i, vt = side_points(fit, 1)
    low, upper = v.size // 8, slice(v.size // 2, None)
    for branch in (branch_start(v[upper], i[upper], vt), {"N": 0.95 * fit.values["N"]}):
        if not branch or v.size < 8:
            continue
        for share in (0.1, 0.6):
            emission = 1.5 * branch["N"]
            amps = share * i[low] / np.expm1(min(v[low] / (emission * vt), 300.0))
            yield fit.vary({**branch, "JSW": amps, "NS": emission, "JSW" + PERI: 0.5})


def _odd_emission(fit: Fit) -> str:
    emissions = fit.values["N"], fit.values["NS"]
    usual = min(emissions) > 0.8 and max(emissions) < 8 * min(emissions)
    return "" if usual else f"needs NS = {emissions[1]:.3g} beside N = {emissions[0]:.3g}"


def _sidewall_starts(fit: Fit) -> Iterator[Fit]:
    values = fit.values
    share = min(max(values.get("CJO" + PERI, 0.0), 1e-4), 0.9)
    split = {"CJO": (1 - share) * values["CJO"], "CJSW": share * values["CJO"]}
    for grading in (values["M"], 0.5 * values["M"]):
        start = fit.vary({**split, "VJSW": values["VJ"], "MJSW": grading})
        yield start.without(["CJO" + PERI])


def _without_sidewall(fit: Fit) -> list[Fit]:
    whole_f = fit.values["CJO"] + fit.values["CJSW"]
    start = {"CJO": whole_f, "CJO" + PERI: fit.values["CJSW"] / whole_f}
    return [fit.without(["CJSW", "VJSW", "MJSW"]).vary(start)]


def _sidewall(kind: str) -> Candidate:
    return Candidate(
        "perimeter's own VJ and M",
        kind,
        ("CJSW", "VJSW", "MJSW"),
        _sidewall_starts,
        applies=_has_sizes,
        hinted=lambda fit: "CJO" in fit.free and "CK1" not in fit.values,
        penalty=USUAL_PENALTY,
        replaces=("CJO" + EDGE,),
        may_stop=("VJSW", "MJSW"),
        removals=_without_sidewall,
    )


def _etch(kind: str) -> Candidate:
    """Two sizes cannot tell it from the perimeter's parts."""
    return Candidate(
        "etch bias",
        kind,
        (ETCH,),
        starting_at(lambda fit: {ETCH: 0.0}),
        applies=_has_sizes,
        hinted=partial(_has_sizes, least=3),
        tier=1,
    )


def _probe_priors(fit: Fit, kind: str) -> dict[str, Prior]:
    """As wide as the whole resistance that a structure shows."""
    sizes = {size_of(fit, dataset) for dataset in fit.datasets if dataset.kind == kind}
    ohms = dict.fromkeys(sizes, _RF_PROBES_OHM)
    if kind == "iv":
        ohms = {size_of(fit, dataset): min(dataset.least_ohm, 1e9) for dataset in iv_datasets(fit)}
    return {
        name: Prior("leads" if kind == "iv" else "fixture", ohms[size], positive=True, vague=True)
        for size, name in probe_names(fit.problem, kind)
        if size in sizes
    }


def _probe_starts(fit: Fit, kind: str) -> Iterator[Fit]:
    """One structure's, and those of all but one."""
    priors = _probe_priors(fit, kind)
    for name, prior in priors.items():
        yield fit.without(priors.keys() - {name})
        yield fit.without(priors.keys() - {name}).vary({name: 0.7 * prior.sigma})
        yield from [fit.without([name])] * (len(priors) > 2)


def _probes(kind: str, title: str) -> Candidate:
    def names(fit: Fit) -> list[str]:
        return [name for _, name in probe_names(fit.problem, kind)]

    return Candidate(
        title,
        kind,
        (),
        partial(_probe_starts, kind=kind),
        applies=lambda fit: _has_sizes(fit) and (kind == "iv" or has_room(fit, "RPAD")),
        hinted=lambda fit: "RS" in fit.free,
        tier=2,
        prepare=lambda fit: fit.with_priors(_probe_priors(fit, kind)),
        removals=lambda fit: [fit.without(names(fit))],
        present=lambda fit: any(name in fit.free for name in names(fit)),
        instrument=True,
    )


AT_DC = (
    _probes("iv", "own resistance of a structure"),
    Candidate(
        "current with its own N",
        "iv",
        ("JSW", "NS"),
        _soft_starts,
        applies=lambda fit: _has_sizes(fit) and conducts_forward(fit),
        validate=_odd_emission,
        tier=1,
        replaces=("ISR", "IS" + SECOND),
    ),
    _etch("iv"),
)
OF_THE_CHARGE = {kind: (_sidewall(kind), _etch(kind)) for kind in ("cv", "sparams")}
AT_RF = (_probes("sparams", "own RF resistance of a structure"), *OF_THE_CHARGE["sparams"])
