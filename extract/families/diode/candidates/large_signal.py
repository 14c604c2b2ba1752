"""The parts that harmonics and a detector's sweeps can show, where no other data do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.families.diode.candidates.charge import STRAY
from extract.families.diode.candidates.forward import SHUNT
from extract.families.diode.candidates.reverse import BREAKDOWN
from extract.families.diode.effects import ceiling
from extract.fitting.candidate import Candidate, StartValues, starting_at
from extract.fitting.comparison import pooled_error
from extract.fitting.fit import Fit
from extract.fitting.nuisances import Prior
from extract.fitting.parasitics import has_room, parasitic
from extract.fitting.residuals.balanced import BalancedDataset
from extract.fitting.residuals.detector import DetectorDataset
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.thresholds import USUAL_PENALTY

# The termination and the source, as a detector's diode sees them.
_SOURCE_OHM = 25.0
_QUOTED_A = 1e-4
# RMS. Levels that are closer than this need no other shape of the capacitance.
_MISSED_DB = 0.3
USUAL_CAPACITANCE = Prior(
    "undetermined",
    sigma=0.4e-12,
    mean=0.25e-12,
    stands_in="The sweeps hardly show it, so it stays near that of a usual detector diode.",
)


def _cases(fit: Fit, kind: str) -> list[Case]:
    datasets = [d for d in fit.datasets if isinstance(d, BalancedDataset) and d.kind == kind]
    return [case for dataset in datasets for case in dataset.cases]


def _top_hz(fit: Fit, kind: str) -> float:
    return max(case.tones_hz[0] for case in _cases(fit, kind))


def _frequencies(fit: Fit) -> int:
    return len({case.tones_hz for case in _cases(fit, "detector")})


def _unmeasured(name: str, start: StartValues, title: str = "") -> Candidate:
    """A parasitic that harmonics must show, since there are no S-parameters."""
    return replace(
        parasitic(name, "harmonics", start, title),
        applies=lambda fit: has_room(fit, name) and not fit.has("sparams"),
    )


def _shunt_start(fit: Fit) -> dict[str, float]:
    """It shows against the junction's own resistance at zero bias, or the load's."""
    return {"RSH": min(10 * 0.026 * fit.values["N"] / fit.values["IS"], 1e7)}


def _breakdown_starts(fit: Fit) -> Iterator[Fit]:
    """Breakdown holds the output to half of BV."""
    top_v = max(
        float(data.volts.max()) for data in fit.datasets if isinstance(data, DetectorDataset)
    )
    for share in (1.9, 2.2) if top_v > 0.5 else ():
        yield fit.fix({"IBV": _QUOTED_A}).vary({"BV": share * top_v})


def _lead_starts(fit: Fit) -> Iterator[Fit]:
    """Below and above the resonance."""
    omega = 2 * np.pi * _top_hz(fit, "detector")
    farads = fit.values.get("CJO") or 0.3 / (omega * _SOURCE_OHM)
    for share in (0.3, 1.5):
        yield fit.vary({"LS": share / (omega**2 * farads), "CJO": farads})


def _capacitance_starts(fit: Fit) -> list[Fit]:
    corner_f = 1 / (2 * np.pi * _top_hz(fit, "detector") * (fit.values["RS"] + _SOURCE_OHM))
    return [fit.vary({"CJO": share * corner_f}) for share in (0.3, 1.5)]


def _usual_capacitance(fit: Fit) -> list[Fit]:
    return [fit.with_priors({"CJO": USUAL_CAPACITANCE}).vary({"CJO": USUAL_CAPACITANCE.mean})]


def _ceiling_starts(fit: Fit) -> Iterator[Fit]:
    """A wide forward swing meets a capacitance that has levelled off, which no sweep reached."""
    usual = {"VJ": 0.75, "M": 0.45} if fit.values["M"] < 0.3 or fit.values["VJ"] > 1.5 else {}
    for volts, times in ((0.3, 1.3), (0.5, 1.9)):
        level = {"VCAP": volts, "CMAX": times * fit.values["CJO"], "DCAP": 0.08, "FC": 0.85}
        yield fit.restart(usual).vary(level)


def _swings_past_ceiling(fit: Fit) -> bool:
    levels = next(data for data in fit.datasets if isinstance(data, LevelDataset))
    return levels.swing_v(*fit.device(levels))[1] > fit.values["VCAP"]


CANDIDATES = (
    Candidate(
        "unusual capacitance",
        "detector",
        (),
        _capacitance_starts,
        applies=lambda fit: "CJO" in fit.free and not fit.has("cv", "sparams"),
        # At one frequency a large capacitance is only a loss, like any other of the bench.
        hinted=lambda fit: _frequencies(fit) > 1,
        prepare=lambda fit: fit.without_priors(["CJO"]),
        removals=_usual_capacitance,
        present=lambda fit: "CJO" not in fit.problem.priors,
    ),
    replace(
        SHUNT,
        kind="detector",
        starts=starting_at(_shunt_start),
        applies=lambda fit: not fit.has("iv"),
        penalty=USUAL_PENALTY,
    ),
    replace(BREAKDOWN, kind="detector", starts=_breakdown_starts, faint=lambda fit: {"BV": 20.0}),
    Candidate(
        "package inductance",
        "detector",
        ("LS",),
        _lead_starts,
        applies=lambda fit: has_room(fit, "LS") and not fit.has("sparams"),
        hinted=lambda fit: _frequencies(fit) > 2,
    ),
    _unmeasured("CP", lambda fit: {"CP": 0.1 * fit.values["CJO"]}, STRAY.title),
    _unmeasured("LS", lambda fit: {"LS": 1 / _top_hz(fit, "harmonics")}),
    _unmeasured("RPAD", lambda fit: {"RPAD": 0.05 * fit.values["RS"]}),
    Candidate(
        "transit time",
        "harmonics",
        ("TT",),
        starting_at(lambda fit: {"TT": 1e-3 / _top_hz(fit, "harmonics")}),
        tier=1,
    ),
    Candidate(
        "ceiling of the capacitance",
        "harmonics",
        tuple(ceiling.PARAMETERS),
        _ceiling_starts,
        hinted=lambda fit: pooled_error(fit.comparisons("harmonics")) > _MISSED_DB,
        validate=lambda fit: "the swing ends before it" * (not _swings_past_ceiling(fit)),
        removals=lambda fit: [fit.without(ceiling.PARAMETERS).fix({"FC": 0.5})],
    ),
)
