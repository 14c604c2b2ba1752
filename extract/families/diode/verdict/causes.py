"""Why SPICE's diode misses a branch of its data."""

import numpy as np

from extract.fitting.branches import Branch
from extract.fitting.misses import LIMITS


def cause_of_miss(worst: Branch) -> str:
    kind = worst.data.kind
    if kind == "cv" and (flat_v := punch_through_v(worst)) is not None:
        level = (
            f"The capacitance levels off past {flat_v:.3g} V, as when a layer is fully depleted "
            "(punch-through). SPICE's law has no such end"
        )
        if not _is_power_law(worst, 0.85 * flat_v):
            return f"{level}, nor the steps in doping that come before it here"
        window = f"{0.85 * flat_v:.3g}V:{worst.data.x[-1] + 0:.3g}V"
        return f"{level}: keep inside it with --window cv={window}"
    if worst.side == "reverse":
        return "SPICE's diode has no law for generation, tunnelling or a falling barrier"
    return "For a doping that is no power law, give --device polynomial" * (kind == "cv")


def punch_through_v(branch: Branch) -> float | None:
    """Where the capacitance stops falling, if ln C against ln V is all but flat at the end."""
    deep = branch.judged & (branch.data.x < 0)
    if deep.sum() < 10:
        return None
    volts, farads = np.log(1 - branch.data.x[deep]), np.log(branch.data.measured[deep])
    slopes = [
        -np.polyfit(volts[part], farads[part], 1)[0] if np.ptp(volts[part]) else 0.0
        for part in np.array_split(np.arange(volts.size), min(volts.size // 3, 6))
    ]
    if slopes[0] > 0.1 * max(slopes):
        return None
    return float(branch.data.x[deep][farads < np.median(farads[:3]) + 0.03].max())


def _is_power_law(branch: Branch, deepest_v: float) -> bool:
    inside = branch.judged & (branch.data.x >= deepest_v) & (branch.data.x <= 0)
    volts, logs = branch.data.x[inside], np.log(branch.data.measured[inside])
    depths = (np.log(potential - volts) for potential in np.geomspace(0.2, 5, 12))
    return volts.size > 3 and any(
        np.std(logs - np.polyval(np.polyfit(x, logs, 1), x)) < LIMITS["cv"].poor for x in depths
    )
