"""The polynomial device's optional parts, and the terms of its series as candidates."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from extract.circuits.mounts import meaning_of
from extract.errors import ConvergenceError
from extract.families.polynomial.series import Series
from extract.families.polynomial.terms import at_order, order_of
from extract.fitting.candidate import Candidate, starting_at
from extract.fitting.comparison import pooled_error
from extract.fitting.convergence import best_of
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import BENCH_ERRORS
from extract.fitting.network_stage import NETWORK_ERRORS
from extract.fitting.parasitics import parasitic
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.selection import Selection
from extract.fitting.thresholds import TERM_PENALTY

# An I-V that a series misses by this share may be too coarse to show a ripple.
_FAR_OFF = 0.005


def choose_order(
    selection: Selection,
    fit: Fit,
    letter: str,
    highest: int,
    improve: Callable[[Fit], Fit] = lambda fit: fit,
) -> Fit:
    """With as many terms of the series C or G as the last dataset's kind of data need.

    Terms are offered two and four at a time, since a symmetric law gains nothing from one and a
    term can be small by chance. They are dropped one by one. `improve` seeks a better minimum.
    """
    kind = fit.datasets[-1].kind

    def term(k: int) -> Candidate:
        def starts(fit: Fit) -> list[Fit]:
            with suppress(ConvergenceError):
                richer = improve(best_of([at_order(fit, letter, k)]))
                return [richer, *[at_order(richer, letter, min(k + 2, highest))] * (k < highest)]
            return []

        return Candidate(
            f"term {k} of {letter}(V)",
            kind,
            (f"{letter}T{k}",),
            starts,
            hinted=lambda fit: k == min(order_of(fit, letter) + 2, highest),
            penalty=TERM_PENALTY,
            within=f"{letter}T0",
            removals=lambda fit: [at_order(fit, letter, k - 1)] * (k == order_of(fit, letter)),
        )

    top = max(highest, order_of(fit, letter))
    return selection.select(fit, kind, among=map(term, range(top, 0, -1))) if top else fit


def _period_s(fit: Fit) -> float:
    datasets = (data for data in fit.datasets if isinstance(data, LevelDataset))
    return 1 / max(case.tones_hz[0] for dataset in datasets for case in dataset.cases)


def _from_harmonics(name: str, start: Callable[[Fit], float], *unless: str) -> Candidate:
    """A value that the harmonics must show, `unless` there are data of these kinds."""
    return Candidate(
        meaning_of("polynomial", name),
        "harmonics",
        (name,),
        starting_at(lambda fit: {name: start(fit)}),
        applies=lambda fit: not (fit.has(*unless) or (name == "LS" and fit.controls.netlist)),
    )


def _series_misses(fit: Fit) -> bool:
    """A long series takes up the slow part of a miss, and leaves a ripple."""
    return fit.has_ripple("iv") or pooled_error(fit.comparisons("iv")) > _FAR_OFF


# `conduction` gives it its starts. It stands in for the series, and so costs only its parameters.
JUNCTION = Candidate(
    "SPICE junction",
    "iv",
    ("IS", "N", "ISB", "NB"),
    penalty=0.0,
    within="GT0",
    present=lambda fit: "IS" in fit.free or "ISB" in fit.free,
    removals=lambda fit: [],
)
# For a peak that no series follows. `conduction` gives it its starts too.
TABLE = Candidate(
    "tabulated I-V",
    "iv",
    ("TI0",),
    hinted=_series_misses,
    within="GT0",
    present=lambda fit: "TI0" in fit.free,
    removals=lambda fit: [],
)
CANDIDATES = (
    JUNCTION,
    TABLE,
    *NETWORK_ERRORS,
    parasitic("CP", "sparams", lambda fit: {"CP": 0.1 * Series.of(fit.values, "C").terms[0]}),
    parasitic("LPAD", "sparams", lambda fit: {"LPAD": 1e-11}),
    parasitic("CPAD", "sparams", lambda fit: {"CPAD": 1e-14}),
    BENCH_ERRORS,
    _from_harmonics("LS", lambda fit: 0.3 * _period_s(fit), "sparams"),
    replace(
        _from_harmonics("RS", lambda fit: 1.0, "sparams"),
        removals=lambda fit: [fit.without(["RS"])] * (not JUNCTION.is_in(fit)),
    ),
    _from_harmonics("GT0", lambda fit: 1e-4, "iv", "sparams"),
)
