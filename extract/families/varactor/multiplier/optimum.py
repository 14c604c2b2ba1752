"""A multiplier's normalised constants, and how it does against frequency and drive."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.errors import ConvergenceError, ExtractError, InputError, suggest
from extract.families.varactor.multiplier.design import Design
from extract.families.varactor.multiplier.waveform import Operation, Waveforms
from extract.shown import Shown, data_frame

# Burckhardt's tables give alpha at one frequency, and all else at another.
ALPHA_FREQUENCY, TABLE_FREQUENCY = 0.01, 0.001
_FREQUENCIES = np.geomspace(1e-3, 0.5, 24)
_ONE_OF_SEVERAL = (
    "this is the best tuned waveform that was found; with other phases of its idlers such a "
    "multiplier may do better"
)
# Rs over its value at half charge.
RESISTANCE_LAWS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "constant": np.ones_like,
    "abrupt": lambda q: 2 * (1 - np.maximum(q, 0.0)),
    "graded": lambda q: -1.455 * np.log(np.maximum(q, 0.005)),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Multiplier(Shown):
    """With w the input frequency over the cutoff Smax/Rs, and n the ratio of output to input:

    efficiency = exp(-alpha n k w), Pout = beta w (VB - phi)^2/Rs, Rin = A Rs/w, RL = B Rs/w.

    k is `loss_factor`. `elastances` (over Smax) and `charges` (over the input's) are by harmonic.
    `bias` is the mean voltage from the contact potential, over VB - phi. `design` is there if a
    model and a frequency were given.
    """

    name: str
    gamma: float | None
    drive: float
    alpha: float
    beta: float
    A: float
    B: float
    bias: float
    elastances: dict[int, float]
    charges: dict[int, float]
    loss_factor: float
    design: Design | None = None
    warnings: tuple[str, ...] = ()
    _operation: Operation = field(repr=False)
    _at_drive: Callable[[float], Waveforms] = field(repr=False)

    @cached_property
    def against_frequency(self) -> dict[str, FloatArray]:
        """`w`, `efficiency` and `power` (over (VB - phi)^2/Rs), with the best load at each."""
        here, found = self._operation, []
        with suppress(ConvergenceError):
            for frequency in _FREQUENCIES.tolist():
                found.append(here := here.follow(frequency))
        return _curves("w", [own.frequency for own in found], found)

    @cached_property
    def against_drive(self) -> dict[str, FloatArray]:
        """`drive`, `efficiency` and `power`, at the design's frequency or else at w = 0.01."""
        frequency = self.design.frequency_ratio if self.design else ALPHA_FREQUENCY
        found = []
        for drive in np.linspace(0.6, 2.0, 8).tolist():
            with suppress(ExtractError):
                found.append(self._at_drive(drive).first().follow(frequency))
        return _curves("drive", [own.multiplier.drive for own in found], found)

    @property
    def peak(self) -> tuple[float, float | None]:
        """The most power, and the w that gives it; None if power still rises at the last w."""
        curves = self.against_frequency
        top = int(curves["power"].argmax())
        if top in (0, curves["w"].size - 1):
            return float(curves["power"][top]), None
        around = slice(top - 1, top + 2)
        parabola = np.polynomial.Polynomial.fit(
            np.log(curves["w"][around]), curves["power"][around], 2
        )
        place = float(np.real(parabola.deriv().roots()[0]))
        return float(parabola(place)), math.exp(place)

    def to_pandas(self) -> Any:
        """The curves of `against_frequency`."""
        return data_frame(self.against_frequency)

    def to_dict(self) -> dict[str, Any]:
        plain = ("name", "gamma", "drive", "alpha", "beta", "A", "B", "loss_factor")
        return {key: getattr(self, key) for key in plain} | {
            "Vnorm": self.bias,
            "S0": {str(k): value for k, value in self.elastances.items()},
            "charges": {str(k): value for k, value in self.charges.items()},
            "Pmax": self.peak[0],
            "w0max": self.peak[1],
            "against_frequency": {key: own.tolist() for key, own in self.against_frequency.items()},
            "design": self.design and self.design.to_dict(),
            "warnings": list(self.warnings),
        }


def optimise(
    at_drive: Callable[[float], Waveforms],
    drive: float,
    gamma: float | None,
    load: float | None = None,
    resistance_law: str = "constant",
) -> Multiplier:
    """With the load B that is most efficient, unless one is given."""
    if load is not None and not 0 < load < math.inf:
        raise InputError(f"the load B must be above 0, not {load:g}")
    own = at_drive(drive)
    low = own.first().follow(TABLE_FREQUENCY, load)
    high = low.follow(ALPHA_FREQUENCY, load)
    return Multiplier(
        name="-".join(map(str, own.scheme)),
        gamma=gamma,
        drive=drive,
        alpha=-math.log(high.efficiency) / (float(own.multiples[-1]) * ALPHA_FREQUENCY),
        beta=low.output / TABLE_FREQUENCY,
        A=low.input_resistance,
        B=low.load,
        bias=low.bias,
        elastances=dict(zip(own.scheme, low.elastances.tolist(), strict=True)),
        charges=dict(zip(own.scheme, [1.0, *low.ratios.tolist()], strict=True)),
        loss_factor=loss_factor(high, resistance_law),
        warnings=(_ONE_OF_SEVERAL,) * bool(len(own.scheme) > 4 or low.ratios.min() < 0),
        _operation=low,
        _at_drive=at_drive,
    )


def loss_factor(operation: Operation, resistance_law: str) -> float:
    """The loss with a charge-dependent Rs over that with a constant one, for the same waveform."""
    if resistance_law not in RESISTANCE_LAWS:
        remedy = suggest(resistance_law, RESISTANCE_LAWS)
        raise InputError(f"unknown resistance law '{resistance_law}'; {remedy}")
    return operation.weighted_loss(RESISTANCE_LAWS[resistance_law])


def _curves(name: str, places: list[float], found: list[Operation]) -> dict[str, FloatArray]:
    return {
        name: np.array(places),
        "efficiency": np.array([own.efficiency for own in found]),
        "power": np.array([own.output for own in found]),
    }
