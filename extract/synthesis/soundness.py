"""Whether a setting is one that can be built on: reached by a rising drive, and stable."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extract.analyses.drive import driven_model
from extract.arrays import ComplexArray, FloatArray
from extract.balance import SteadyState, Sweep, solve
from extract.errors import ConvergenceError, InputError
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.candidate import Candidate
from extract.synthesis.limits import Rating, stress
from extract.synthesis.realisation import Realisation, realised

JUMPING = _HYSTERETIC, _UNREACHED = (
    "it is hysteretic: its output jumps as the drive rises",
    "a rising drive does not reach it",
)
# The search's output and that of a rising drive agree within the first (dB). Up to the second, the
# search's order is taken to be the cause.
_SAME_STATE_DB, _TRUNCATED_DB = 0.2, 1.5
# As many as `simulate` shows, so that it settles on the same order and finds the same folds.
_SHOWN_HARMONICS = 7


@dataclass(frozen=True, eq=False)
class Sound:
    """A setting at one drive, as `simulate` solves it, with a circuit in which it is stable."""

    brief: Brief
    setting: Setting
    drive: Drive
    ratings: tuple[Rating, ...]
    sweep: Sweep
    realisation: Realisation

    @cached_property
    def efficiency(self) -> float:
        return float(output_w(self.brief, self.sweep)[0]) / self.drive.watts

    @cached_property
    def tuned_harmonics(self) -> set[int]:
        """Those that see something other than the rest."""
        brief, ohms = self.brief, self.brief.ohms(self.setting)
        tuned = {k for own in ohms for k, ohm in own.items() if ohm != brief.rest_ohm}
        return tuned | {1, brief.harmonic}


def judged(candidate: Candidate) -> list[Sound] | str:
    """Each of its cases; or else what is wrong with one."""
    brief, setting, found = candidate.brief, candidate.setting, []
    for case, expected in zip(candidate.cases, candidate.efficiencies, strict=True):
        try:
            sweep = simulated(brief, setting, case.drive)
        except ConvergenceError:
            return "harmonic balance cannot follow a rising drive up to it"
        except InputError as error:
            return f"its bench is refused ({error})"
        watts = max(float(output_w(brief, sweep)[0]), 1e-300)
        if sweep.jumps or sweep.rivals:
            return _HYSTERETIC
        if (off_db := abs(10 * math.log10(watts / case.drive.watts / expected))) > _TRUNCATED_DB:
            return _UNREACHED
        if off_db > _SAME_STATE_DB:
            return "a finer solve does not confirm it"
        if sweep.unstable:
            return "it oscillates parametrically"
        for rating in case.ratings:
            if borne(rating, sweep[0]) > 1:
                return f"it does not keep to {rating.text}"
        built = realised(brief, setting, case.drive, sweep[0], 30 + 10 * math.log10(watts))
        if isinstance(built, str):
            return built
        found.append(Sound(brief, setting, case.drive, tuple(case.ratings), sweep, built))
    return found


def simulated(brief: Brief, setting: Setting, drive: Drive) -> Sweep:
    driven = driven_model(brief.model, brief.bench(setting), [drive.frequency_hz])
    lines = [(k,) for k in range(1, max(_SHOWN_HARMONICS, brief.harmonic) + 1)]
    return solve(driven, driven.emf(drive.input_dbm), lines + [(0,)] * (not brief.harmonic))


def output_w(brief: Brief, sweep: Sweep) -> FloatArray:
    waves = sweep.load_waves[:, sweep.lines.index((brief.harmonic,))]
    return np.asarray(np.abs(waves) ** 2 / (sweep.driven.bench.video_ohm or 1.0))


def borne(rating: Rating, steady: SteadyState) -> float:
    """What the device bears, over what it may."""
    flows: ComplexArray = np.concatenate([steady.device_voltage, steady.device_current]).T
    return stress(rating, steady.driven, flows, flows[..., None][..., :0])[0]
