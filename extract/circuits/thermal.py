"""What every device that heats itself shares: its limits, and its thermal node for export."""

from extract.circuits.elements import GROUND, Lumped
from extract.circuits.parts import Part, holding, voltage
from extract.equations import Expr, maximum, minimum

# No junction survives more (K), and no solver's stray step may find a solution by melting it.
MOST_RISE_K = 500.0
# Planar diodes settle in milliseconds (Tang et al., ISSTT 2011).
SETTLING_S = 1e-3
# An export senses the current in the series resistance, so it needs one.
LEAST_OHM = 1e-3


def rise(name: str) -> Expr:
    """The kelvins by which a device is warmer than its surroundings."""
    return minimum(maximum(voltage(f"{name}_rise", GROUND), 0.0), MOST_RISE_K)


def thermal_node(name: str, aim_k: Expr) -> list[Part]:
    """Its volts are the `rise`, which settles at the mean of `aim_k`."""
    node = f"{name}_rise", GROUND
    return [*holding(node[0], aim_k), Lumped(f"C{node[0]}", node, "C", SETTLING_S)]
