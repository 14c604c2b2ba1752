"""Which steady state a rising drive reaches, which others exist, and whether it is stable."""

from dataclasses import dataclass, replace

import numpy as np

from extract.arrays import ComplexArray
from extract.balance.continuation import Path, trace
from extract.balance.conversion import doubles_period, in_batches, stability_reach, static_signs
from extract.balance.driven import DrivenCircuit
from extract.balance.equations import Balance
from extract.balance.newton import newton, peak
from extract.balance.results import Jump, SteadyState, Sweep, level_dbm, output
from extract.circuits.coupled import fault_between
from extract.errors import ConvergenceError
from extract.progress import tracked

# A branch that exists at the wanted drive may be reached only from a higher one: look 12 dB on.
_BEYOND = 4.0
_JUST_BEYOND = 1.3
# By the number of tones. A resonance at a higher harmonic is too weakly driven to fold.
_SCOUTING_ORDER = {1: 6, 2: 3}
# Loops of hysteresis narrower than this (0.002 dB) are noise of the tracing.
_NARROWEST_LOOP = 2e-4


@dataclass(frozen=True, eq=False)
class Branches:
    """Starts for the state that each point reaches `first`, and for its `others`, by point."""

    first: ComplexArray
    others: tuple[tuple[int, ComplexArray], ...]
    jumps: tuple[Jump, ...]

    def annotate(self, sweep: Sweep) -> Sweep:
        """The sweep with its jumps and rival states, and warnings of them."""
        driven, rivals = sweep.driven, []
        for point, start in self.others:
            own, drive = sweep[point], driven.drive(sweep.emf[point : point + 1])
            known = own.grid.places[own.grid.places < start.shape[1]]
            waves, load, _, converged = newton(own.balance, start[None, :, known], drive)
            if converged[0] and peak(waves - own.waves)[0] > 1e-4 * peak(waves)[0]:
                rivals.append((point, output(driven, own.grid, load, sweep.lines)[0]))
        warnings = [
            f"the output jumps at {driven.describe(np.array([jump.up_v]))} as the drive rises, and "
            f"back at {driven.describe(np.array([jump.down_v]))} as it falls. Between them there "
            "are several steady states; the levels given are those of a rising drive"
            for jump in self.jumps
        ]
        if rivals:
            point, waves = rivals[0]
            warnings.append(
                f"at {driven.describe(sweep.emf[point])}, for one, the first line is "
                f"{level_dbm(sweep.load_waves[point])[0]:.2f} dBm, or {level_dbm(waves)[0]:.2f} "
                "dBm in another steady state"
            )
        return replace(
            sweep, jumps=self.jumps, rivals=tuple(rivals), warnings=(*sweep.warnings, *warnings)
        )


def follow(driven: DrivenCircuit, balance: Balance, emf: ComplexArray, *, beyond: bool) -> Branches:
    """Trace up to each drive, or `beyond` it. Drives with one ratio of tones share a path."""
    sizes = peak(emf)
    rays: dict[bytes, list[int]] = {}
    for point, ray in enumerate(emf / np.maximum(sizes, 1e-300)[:, None]):
        rays.setdefault((ray.round(9) + 0).tobytes(), []).append(point)
    first = np.empty((len(emf), len(balance.laws), balance.grid.size), dtype=complex)
    others, jumps = [], {}
    for points in rays.values():
        top = max(points, key=lambda point: sizes[point])
        path = _path(driven, balance, emf[top], _BEYOND if beyond else 1.0)
        folds = path.folds
        for point in sorted(points, key=lambda point: sizes[point]):
            crossings = path.crossings(sizes[point] / max(sizes[top], 1e-300))
            if not crossings:
                reached = path.reached * emf[top] if path.scales else None
                fault = _fault(driven, balance, path.waves[-1]) if path.waves else ""
                raise no_steady_state(driven, emf[point], reached, folded=bool(folds), fault=fault)
            first[point] = crossings[0][0]
            others += [(point, waves) for waves, rising in crossings[1:] if rising]
        for up, down in zip(folds[::2], folds[1::2], strict=False):
            if down <= 1 and up > down * (1 + _NARROWEST_LOOP):
                jump = Jump(up * abs(emf[top, 0]), down * abs(emf[top, 0]))
                jumps[f"{jump.up_v:.2g}"] = jump
    return Branches(first, tuple(others), tuple(jumps.values()))


def scout(driven: DrivenCircuit, emf: ComplexArray) -> Branches | None:
    """`follow` at a low order, which is cheap. None if that gives any sign of a fold."""
    try:
        branches = follow(driven, driven.balance(_SCOUTING_ORDER[emf.shape[1]]), emf, beyond=True)
    except ConvergenceError:
        return None
    return None if branches.jumps or branches.others else branches


def _path(driven: DrivenCircuit, balance: Balance, emf: ComplexArray, end: float) -> Path:
    """In units of this drive. One that was traced as far before is used again."""
    size = max(float(np.abs(emf).max()), 1e-300)
    key = balance.grid.order, balance.grid.narrow, ((emf / size).round(9) + 0).tobytes()
    if key not in driven.paths or driven.paths[key][0] * driven.paths[key][1] < end * size:
        path = trace(balance, driven.rest, driven.drive(emf[None])[0], end)
        driven.paths[key] = size, end, path
    unit, _, path = driven.paths[key]
    return Path([scale * (unit / size) for scale in path.scales], path.waves)


def assess_stability(sweep: Sweep) -> Sweep:
    """Mark the one-tone points at which the period doubles, or a symmetry breaks."""
    driven = sweep.driven
    if len(driven.tones_hz) > 1:
        return sweep
    balance = driven.balance(1)
    rest = np.pad(driven.rest[0], ((0, 0), (0, 1)))
    still = SteadyState(driven, balance, rest, np.zeros(1, dtype=complex))
    at_rest = 0.0 if driven.symmetry.trivial else static_signs(still)[0]
    doubles, breaks = np.zeros((2, len(sweep)), dtype=bool)
    # The widest first, so that the network is solved once.
    groups = sorted(sweep.groups, key=stability_reach, reverse=True)
    batches = [own for group in groups for own in in_batches(group, 2 * stability_reach(group))]
    for pumps in tracked(batches, "testing stability"):
        doubles[pumps.rows] = doubles_period(pumps)
        if not driven.symmetry.trivial:
            breaks[pumps.rows] = static_signs(pumps) != at_rest
    causes: dict[str, list[int]] = {}
    for point in np.argsort(peak(sweep.emf)).tolist():
        if doubles[point] or breaks[point]:
            halved = "oscillate at half the drive frequency"
            causes.setdefault(halved if doubles[point] else "lose its symmetry", []).append(point)
    warnings = [
        f"the steady state is unstable at {len(points)} drive level(s) from "
        f"{driven.describe(sweep.emf[points[0]])}: the circuit would {cause}, and not show these "
        "levels. Damp its resonance or lower the drive"
        for cause, points in causes.items()
    ]
    unstable = tuple(sorted(point for points in causes.values() for point in points))
    return replace(sweep, unstable=unstable, warnings=(*sweep.warnings, *warnings))


def _fault(driven: DrivenCircuit, balance: Balance, waves: ComplexArray) -> str:
    """What a formula does wrong within this swing, or just beyond it."""
    if not any(law.is_formula for law in driven.laws):
        return ""
    states = SteadyState(driven, balance, waves, np.zeros(1, dtype=complex)).states.T
    centre = np.tile(states.mean(axis=0), (len(states), 1))
    return fault_between(driven.laws, centre, centre + _JUST_BEYOND * (states - centre))


def no_steady_state(
    driven: DrivenCircuit,
    emf: ComplexArray,
    reached: ComplexArray | None,
    *,
    folded: bool,
    fault: str = "",
) -> ConvergenceError:
    if fault:
        cause = fault
    elif folded:
        cause = "the response folds back there, so the circuit jumps or oscillates"
    elif not all(law.monotonic for law in driven.laws):
        cause = "the device may oscillate, or swing beyond the range of its law"
    elif driven.bench.bias is not None and driven.bench.bias.kind == "current":
        cause = "the junctions may be unable to hold the bias current"
    else:
        cause = "too little loss may limit the current or damp a resonance"
    progress = "" if reached is None else f"; the last drive reached was {driven.describe(reached)}"
    return ConvergenceError(
        f"harmonic balance found no steady state at {driven.describe(emf)}{progress}. Likely "
        f"cause: {cause}. Try a lower drive"
    )
