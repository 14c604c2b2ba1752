"""The matrix harmonic method on files or measurements."""

from collections.abc import Sequence

import numpy as np

from extract.arguments import explained
from extract.circuits.mounts import build_circuit
from extract.errors import InputError
from extract.families.polynomial.conduction import fit_current
from extract.families.polynomial.matrix import MatrixSolution, solve_matrix
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.fitting.controls import Controls
from extract.fitting.problem import Problem
from extract.fitting.result import empty_fit
from extract.fitting.selection import Selection
from extract.measurements import IVCurve
from extract.options import BenchLike, Inputs, Quantity
from extract.units import ROOM_TEMPERATURE_K, parse_value
from extract.workflow.benches import bench_settings
from extract.workflow.fit_options import Stated
from extract.workflow.large_signal import cases_for
from extract.workflow.models import parse_mount
from extract.workflow.reading import gather

# A power series given by its coefficients is used as it is out to this many volts.
_REACH_V = 64.0


@explained
def matrix_method(
    inputs: Inputs,
    order: int,
    *,
    current: Sequence[float] | None = None,
    mount: str = "shunt",
    series_inductance: Quantity = 0.0,
    series_resistance: Quantity = 0.0,
    frequency: Quantity | None = None,
    power: Quantity | None = None,
    bench: BenchLike | None = None,
) -> MatrixSolution:
    """C(V) of the given `order` from harmonics with phases, by one linear solve over all of them.

    The junction's current is fitted to any I-V among the `inputs`, or is `current`, the
    coefficients of v, v^2 and so on (A/V^k); with neither there is none. The `bench` and the
    series inductance (H) and resistance (ohm) are de-embedded first.
    """
    if not 0 <= order <= MAX_SERIES_ORDER:
        raise InputError(f"the order must lie between 0 and {MAX_SERIES_ORDER}")
    measured = gather(inputs, Stated(frequency=frequency, power=power)).measurements
    cases = cases_for(None, measured, bench_settings(bench))
    curves = [m for m in measured if isinstance(m, IVCurve)]
    if not cases:
        raise InputError("the matrix method needs harmonics among its inputs")
    if curves and current is not None:
        raise InputError("give the current as an I-V curve or as coefficients, not both")
    leads = {"LS": parse_value(series_inductance, "H"), "RS": parse_value(series_resistance, "ohm")}
    placed = parse_mount(mount) or "shunt"
    values = dict(leads)
    if curves:
        controls = Controls(device="polynomial", fixed={k: v for k, v in leads.items() if v})
        base = empty_fit(Problem(controls, placed, ROOM_TEMPERATURE_K), {})
        values |= fit_current(base, curves, Selection(()), []).values
    circuit = build_circuit("polynomial", placed, values, ROOM_TEMPERATURE_K)
    if current is None:
        return solve_matrix(circuit, values, cases, order)
    # The Chebyshev form keeps its digits only over about the swing, which a first pass finds.
    reach_v = min(2 * max(map(abs, solve_matrix(circuit, values, cases, order).swing_v)), _REACH_V)
    scaled = np.array(current, dtype=float) * reach_v ** np.arange(len(current))
    values |= Series(np.polynomial.chebyshev.poly2cheb(scaled).tolist(), -reach_v, reach_v).card(
        "G"
    )
    circuit = build_circuit("polynomial", placed, values, ROOM_TEMPERATURE_K)
    return solve_matrix(circuit, values, cases, order)
