"""Parts of a real mount that a fit's data did not need, and may not rule out."""

from extract.circuits.mounts import parasitics_of
from extract.fitting.lab.admission import rf_terms
from extract.fitting.linearisation import Unseen
from extract.fitting.solution import Solution


def possible_parts(solution: Solution, farad: float) -> dict[str, Unseen]:
    """Each with its likely size, as a share of the part that would hide it.

    `farad` is the device's own capacitance.
    """
    choices, values = solution.problem.choices, solution.values
    if not choices.budget or choices.netlist or choices.plain or not rf_terms(solution):
        return {}
    pads = 2 if solution.problem.mount == "series" else 1
    top_hz = max(float(term.sweeps.band()[0][-1]) for term in rf_terms(solution))
    # With no inductance seen, one that has this many ohms at the top of the band.
    henry = values.get("LS", 0.0) + pads * values.get("LPAD", 0.0) or 2.0 / (6.3 * top_hz)
    sizes = {
        "RPAD": Unseen(0.25 * values.get("RS", 0.0) / pads),
        "CP": Unseen(0.25 * farad),
        "CPAD": Unseen(0.1 * farad),
        "LS": Unseen(0.25 * henry),
        "LPAD": Unseen(0.5 * henry / pads),
        "RSKIN": Unseen(choices.budget.skin_loss, "skin_loss"),
    }
    room = set(parasitics_of(solution.problem.mount)) - set(values)
    return {name: part for name, part in sizes.items() if name in room and part.size > 0}
