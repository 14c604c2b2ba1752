"""The whole analysis of a pumped varactor, from a wanted level of pumping."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from extract.analyses import drive
from extract.arguments import explained
from extract.arrays import ComplexArray, FloatArray
from extract.balance import Sweep, solve
from extract.balance.conversion import doubles_period
from extract.errors import InputError
from extract.families.varactor.pump import loop as loops
from extract.families.varactor.pump import stability
from extract.families.varactor.pump.admittance import approximations, conversion_matrices
from extract.families.varactor.pump.loop import ORDER, Loop
from extract.shown import Shown, data_frame
from extract.units import format_value, parse_value

Level = Literal["gamma", "amplitude", "resonance_shift", "rectified_current"]
MOST_SIDEBANDS = ORDER
_COEFFICIENTS = 11
# Jumps are sought up to this many times the voltage from the bias to the junction potential.
_JUMP_REACH = 1.3
# Twice the order, or twice the sidebands, may move a result by this share without remark.
_CONVERGED = 2e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Pumped(Shown):
    """SI units. `gamma` is |S1/S0|. `elastance` and `capacitance` are the coefficients of
    exp(j k w t), of the depletion layer alone. `admittance_s` is what a source in the loop sees at
    each of `signal_hz`, and `conversion_s` the whole matrix there, by sideband from the lowest.
    `source_v` is the pump's EMF in the loop; `resonance_shift` is a share of `resonance_hz`.
    """

    pump_hz: float
    resonance_hz: float | None
    resonance_shift: float | None
    bias_v: float
    amplitude_v: float
    source_v: float
    gamma: float
    rectified_a: float
    half_frequency_unstable: bool
    jump: stability.Jump | None
    elastance: ComplexArray = field(repr=False)
    capacitance: ComplexArray = field(repr=False)
    time_s: FloatArray = field(repr=False)
    junction_v: FloatArray = field(repr=False)
    signal_hz: FloatArray = field(repr=False)
    conversion_s: ComplexArray = field(repr=False)
    approximations: dict[str, ComplexArray] = field(repr=False)
    measured_s: ComplexArray | None = field(default=None, repr=False)
    measured_simulated: bool = False
    _measured_name: str = field(default="", repr=False)
    warnings: tuple[str, ...] = ()
    _loop: Loop = field(repr=False)

    @property
    def admittance_s(self) -> ComplexArray:
        middle = self.conversion_s.shape[-1] // 2
        return self.conversion_s[:, middle, middle]

    @property
    def rms_error(self) -> float | None:
        """Against the measured admittance, as a share of its peak."""
        if self.measured_s is None:
            return None
        gap = np.abs(self.admittance_s - self.measured_s)
        return float(np.sqrt(np.mean(gap**2)) / np.abs(self.measured_s).max())

    @cached_property
    def jump_region(self) -> list[stability.Jump]:
        """The ferroresonant jumps against pump frequency, from the one nearest to resonance."""
        return stability.jump_region(
            self._loop, max(self.amplitude_v, _JUMP_REACH * self._loop.span_v)
        )

    def to_pandas(self) -> Any:
        """The complex admittance (S) at each signal frequency, with its approximations."""
        measured = {} if self.measured_s is None else {"measured_s": self.measured_s}
        exact = {"signal_hz": self.signal_hz, "admittance_s": self.admittance_s}
        return data_frame(exact | measured | self.approximations)

    def to_dict(self) -> dict[str, Any]:
        least = int(self.admittance_s.real.argmin())
        scalars = {k: v for k, v in vars(self).items() if isinstance(v, float | bool | None)}
        return {k: v for k, v in scalars.items() if not k.startswith("measured")} | {
            "capacitance_ratio": float(abs(self.capacitance[1] / self.capacitance[0])),
            "elastance": _parts(self.elastance),
            "capacitance": _parts(self.capacitance),
            "waveform": {"time_s": self.time_s.tolist(), "voltage_v": self.junction_v.tolist()},
            "signal_hz": self.signal_hz.tolist(),
            "admittance_s": _parts(self.admittance_s),
            "least_conductance_s": float(self.admittance_s.real[least]),
            "least_conductance_hz": float(self.signal_hz[least]),
            "conversion_at_least_s": _parts(self.conversion_s[least]),
            "approximations_s": {name: _parts(own) for name, own in self.approximations.items()},
            "measured_s": None if self.measured_s is None else _parts(self.measured_s),
            "rms_error": self.rms_error,
            "jump": self.jump and asdict(self.jump),
            "jump_region": [asdict(jump) for jump in self.jump_region],
            "warnings": list(self.warnings),
        }


def find_pump(loop: Loop, pump_hz: float | None, level: Level, value: float) -> Sweep:
    """At the resonance unless a frequency is given; a measured shift moves that resonance."""
    if (pump_hz is None or level == "resonance_shift") and loop.resonance_hz is None:
        raise InputError(
            "the loop has no series resonance; give the pump's frequency and amplitude"
        )
    resonance_hz = loop.resonance_hz or 0.0
    if level == "resonance_shift":
        if not 0 < abs(value) < 0.5:
            raise InputError("the resonance shift is a share of the resonance, such as -0.02")
        shifted = loop.raised(
            (loop.tuned_hz or 0.0) * (1 + value), loop.reactance, f"a shift of {value:g}"
        )
        return find_pump(loop, pump_hz, "amplitude", abs(shifted.emf[0, 0])) if pump_hz else shifted
    if not value > 0 or (level == "gamma" and value >= 1):
        raise InputError(f"{level} must be above 0{' and under 1' * (level == 'gamma')}")
    measure = {"gamma": loops.hardness, "rectified_current": loops.rectified_a}.get(
        level, lambda pump: float(abs(pump.emf[0]))
    )
    aim = f"{level.replace('_', ' ')} {value:g}"
    return loop.raised(pump_hz or resonance_hz, lambda pump: measure(pump) - value, aim)


def analyse_pump(loop: Loop, sweep: Sweep, signal_hz: FloatArray, sidebands: int) -> Pumped:
    if not 1 <= sidebands <= MOST_SIDEBANDS:
        raise InputError(f"the sidebands on each side must number 1 to {MOST_SIDEBANDS}")
    pump, driven = sweep[0], sweep.driven
    pump_hz, amplitude_v = driven.tones_hz[0], float(abs(pump.emf[0]))
    farads, matrices = loops.depletion_farads(pump), conversion_matrices(pump, signal_hz, sidebands)
    jump = stability.jump_at(loop, pump_hz, max(amplitude_v, _JUMP_REACH * loop.span_v))
    unstable = bool(doubles_period(pump)[0])

    warnings = [
        *drive.model_cautions(loop.model, driven.bench, 0.0),
        *drive.swing(loop.model, sweep),
    ]
    finer = solve(driven, sweep.emf, [(1,)], order=2 * ORDER, folds=False)[0]
    some = slice(None, None, max(signal_hz.size // 8, 1))
    again = conversion_matrices(finer, signal_hz[some], 2 * sidebands)[
        :, 2 * sidebands, 2 * sidebands
    ]
    own = matrices[:, sidebands, sidebands]
    if (moved := np.abs(again - own[some]).max() / np.abs(own).max()) > _CONVERGED:
        warnings.append(
            f"twice the harmonics and sidebands move the admittance by {moved:.1%} of its peak; "
            "raise sidebands in the recipe"
        )
    if unstable:
        warnings.append(
            "parametric instability: the loop would oscillate at "
            f"{format_value(pump_hz / 2, 'Hz')}, "
            "half the pump, and not stay as calculated. Damp it there or pump less"
        )
    if jump is not None:
        inside = jump.up_amplitude_v < amplitude_v < (jump.down_amplitude_v or np.inf)
        warnings.append(
            f"at this frequency the pump jumps as its source passes {jump.up_source_v:.3g} V"
            + (f", and back at {jump.down_source_v:.3g} V" if jump.down_source_v else "")
            + "; no source can hold this amplitude" * inside
        )
    return Pumped(
        pump_hz=pump_hz,
        resonance_hz=loop.resonance_hz,
        resonance_shift=stability.resonance_shift(loop, sweep),
        bias_v=loop.bias_v,
        amplitude_v=amplitude_v,
        source_v=abs(loop.source_v(pump)),
        gamma=loops.hardness(pump),
        rectified_a=loops.rectified_a(pump),
        half_frequency_unstable=unstable,
        jump=jump,
        elastance=loops.coefficients(1 / farads, _COEFFICIENTS),
        capacitance=loops.coefficients(farads, _COEFFICIENTS),
        time_s=np.arange(farads.size) / (farads.size * pump_hz),
        junction_v=pump.states[0],
        signal_hz=signal_hz,
        conversion_s=matrices,
        approximations=approximations(loop, pump_hz, signal_hz, matrices),
        warnings=tuple(warnings),
        _loop=loop,
    )


@explained
def sinusoidal_coefficients(power: float, depth: float | str, count: int = 11) -> FloatArray:
    """K_0, K_1 and so on in (1 + depth cos t)^power = sum over all k of K_|k| exp(j k t).

    With a sine of voltage, `power` is -M for the capacitance and M for the elastance; with a sine
    of charge it is -M/(1 - M) and M/(1 - M).
    """
    from scipy.special import factorial, hyp2f1, poch

    if not abs(share := parse_value(depth)) < 1:
        raise InputError("the depth of pumping must lie between -1 and 1")
    k = np.arange(count)
    series = hyp2f1((k - power) / 2, (k - power + 1) / 2, k + 1, share**2)
    return np.asarray((-share / 2) ** k * poch(-power, k) / factorial(k) * series)


def _parts(values: ComplexArray) -> dict[str, Any]:
    return {"re": values.real.tolist(), "im": values.imag.tolist()}
