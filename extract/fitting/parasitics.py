"""A built-in mount's parasitics: as candidates, and as errors where a model lacks them."""

from extract.circuits.mounts import PARASITICS, parasitics_of
from extract.fitting.candidate import Candidate, StartValues, starting_at
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import rf_datasets
from extract.fitting.linearisation import OmittedPart


def has_room(fit: Fit, name: str) -> bool:
    return fit.controls.netlist is None and name in parasitics_of(fit.problem.mount)


def pads_in_series(fit: Fit) -> int:
    """How many pads the device's current passes through."""
    return 2 if fit.problem.mount == "series" else 1


def parasitic(name: str, kind: str, start: StartValues, title: str = "") -> Candidate:
    return Candidate(
        title or PARASITICS[name].meaning,
        kind,
        (name,),
        starting_at(start),
        applies=lambda fit: has_room(fit, name),
    )


def possible_parts(fit: Fit, farad: float) -> dict[str, OmittedPart]:
    """Each with its likely size, as a share of the part that would hide it.

    `farad` is the device's own capacitance.
    """
    controls, values = fit.controls, fit.values
    if not controls.budget or controls.netlist or controls.plain or not rf_datasets(fit):
        return {}
    pads = pads_in_series(fit)
    top_hz = max(float(dataset.sweeps.band()[0][-1]) for dataset in rf_datasets(fit))
    # With no inductance seen, one that has this many ohms at the top of the band.
    henry = values.get("LS", 0.0) + pads * values.get("LPAD", 0.0) or 2.0 / (6.3 * top_hz)
    sizes = {
        "RPAD": OmittedPart(0.25 * values.get("RS", 0.0) / pads),
        "CP": OmittedPart(0.25 * farad),
        "CPAD": OmittedPart(0.1 * farad),
        "LS": OmittedPart(0.25 * henry),
        "LPAD": OmittedPart(0.5 * henry / pads),
        "RSKIN": OmittedPart(controls.budget.skin_loss, "skin_loss"),
    }
    room = set(parasitics_of(fit.problem.mount)) - set(values)
    return {name: part for name, part in sizes.items() if name in room and part.size > 0}
