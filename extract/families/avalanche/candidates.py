"""The avalanche diode's optional parts: its package, its bias laws and their bends."""

import math
from collections.abc import Sequence
from functools import partial

from extract.circuits.elements import Values
from extract.families.avalanche import bias_laws
from extract.families.avalanche.bias_laws import MOST_BEND, POWERS, bends
from extract.families.avalanche.preparation import is_cold
from extract.fitting.candidate import Candidate
from extract.fitting.dataset import Specimen
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import BENCH_ERRORS, rf_datasets
from extract.fitting.network_stage import NETWORK_ERRORS
from extract.fitting.nuisances import Prior
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.thresholds import TERM_PENALTY

_COLD = "lab.cold."
# Of ln(C/CD) and of the further resistance (ohm) of a layer that is not yet depleted.
_COLD_PRIORS = Prior("parts", 1.0, vague=True), Prior("parts", 10.0, positive=True, vague=True)


def currents_a(fit: Fit) -> list[float]:
    """The different bias currents, rising."""
    groups = (dataset.sweeps for dataset in rf_datasets(fit) if not is_cold(dataset.sweeps))
    return sorted({amps for group in groups for amps in group.bias.tolist()})


def _package_starts(fit: Fit, names: Sequence[str]) -> list[Fit]:
    """With those of these parts that it lacks, each at a share of the diode's own element."""
    henry = fit.values["LAMBDA"] / currents_a(fit)[-1]
    sizes = {"LS": henry, "LPAD": henry / 2, "CP": fit.values["CD"]}
    lacking = [name for name in names if name not in fit.values]
    return [fit.vary({name: share * sizes[name] for name in lacking}) for share in (0.02, 0.2)]


def _package(title: str, *names: str) -> Candidate:
    """What de-embedding may have left. With no part between them, two alike would be one."""
    return Candidate(
        title,
        "sparams",
        names[:1],
        partial(_package_starts, names=names),
        applies=lambda fit: fit.controls.netlist is None,
    )


def with_bias_laws(fit: Fit) -> Fit:
    """With the powers free, about the middle of the measured currents."""
    amps = currents_a(fit)
    middle = {"IREF": math.sqrt(amps[0] * amps[-1]), "ISPAN": max(amps[-1] / amps[0], 1.5)}
    known = {name: value for name, value in middle.items() if name not in fit.values}
    return fit.fix(known).vary({name: fit.values.get(name, 0.01) for name in POWERS})


def _constant(fit: Fit) -> list[Fit]:
    """At the values of the middle current."""
    is_needed = any(name in fit.controls.fixed for name in bias_laws.PARAMETERS)
    return [fit.without(bias_laws.PARAMETERS.keys() - ({"IREF", "ISPAN"} if is_needed else set()))]


def _unphysical(fit: Fit) -> str:
    element = bias_laws.turns_negative(fit.values) if "IREF" in fit.values else ""
    return element and f"{element} would turn negative beyond the measured currents"


def _highest_bend(fit: Fit) -> int:
    """A polynomial through n biases has the order n - 1."""
    return min(len(currents_a(fit)) - 1, MOST_BEND)


def _with_bends(fit: Fit, top: int) -> Fit:
    names = (name for order in range(2, top + 1) for name in bends(order))
    return fit.vary({name: 1e-3 for name in names if name not in fit.values})


def _bend(order: int) -> Candidate:
    """Each is also tried with the next, since a bend can be small by chance, and with all."""

    def starts(fit: Fit) -> list[Fit]:
        tops = {order, min(order + 1, _highest_bend(fit)), _highest_bend(fit)}
        return [_with_bends(fit, top) for top in sorted(tops)]

    return Candidate(
        f"bend {order} of the bias laws",
        "sparams",
        bends(order),
        starts,
        applies=lambda fit: len(currents_a(fit)) > order,
        hinted=lambda fit: (bends(order - 1) if order > 2 else POWERS)[0] in fit.values,
        prepare=with_bias_laws,
        validate=_unphysical,
        penalty=TERM_PENALTY,
        within=POWERS[0],
        removals=lambda fit: [fit.without(bends(order))] * (bends(order + 1)[0] not in fit.values),
    )


def cold_specimen(sweeps: BiasedSweeps) -> Specimen:
    """The diode below breakdown, with its own capacitance and resistance if those are free."""
    farads, ohms = (f"{_COLD}{what}.{sweeps.names[0]}" for what in ("capacitance", "resistance"))

    def derive(values: Values) -> Values:
        wider = values["CD"] * math.exp(values.get(farads, 0.0))
        return {"CD": wider, "RS": values["RS"] + values.get(ohms, 0.0)}

    return Specimen(shared=(farads, ohms), derive=derive)


def _cold_priors(fit: Fit) -> dict[str, Prior]:
    names = (dataset.specimen.shared for dataset in rf_datasets(fit) if is_cold(dataset.sweeps))
    return {name: prior for both in names for name, prior in zip(both, _COLD_PRIORS, strict=True)}


BIAS_LAWS = Candidate(
    "bias laws",
    "sparams",
    POWERS,
    lambda fit: [fit, _with_bends(fit, _highest_bend(fit))],
    validate=_unphysical,
    applies=lambda fit: len(currents_a(fit)) > 1,
    prepare=with_bias_laws,
    removals=_constant,
)
UNDEPLETED = Candidate(
    "undepleted layer below breakdown",
    "sparams",
    (),
    lambda fit: [fit, fit.vary(dict.fromkeys(_cold_priors(fit), 1.0))],
    applies=lambda fit: bool(_cold_priors(fit)),
    prepare=lambda fit: fit.with_priors(_cold_priors(fit)),
    removals=lambda fit: [fit.without(_cold_priors(fit)).without_priors(_cold_priors(fit))],
    present=lambda fit: any(name.startswith(_COLD) for name in fit.free),
    instrument=True,
)
CANDIDATES = (
    *NETWORK_ERRORS,
    UNDEPLETED,
    _package("lead inductance", "LPAD", "CP", "LS"),
    _package("package capacitance", "CP", "LS"),
    _package("package inductance", "LS"),
    *map(_bend, range(MOST_BEND, 1, -1)),
    BIAS_LAWS,
    BENCH_ERRORS,
)
