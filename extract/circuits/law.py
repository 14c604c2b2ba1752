"""The one form that every device takes, whatever the analysis."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cache, cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.elements import Lumped
from extract.circuits.parameters import Card, Spec
from extract.circuits.parts import Part, Target, behind_resistor, state_parts
from extract.circuits.wave import Knee, from_wave
from extract.equations import Equation
from extract.equations.equation import Call, run_call
from extract.errors import InputError, suggest


class Noise(NamedTuple):
    """At each instant: the density of the white noise in a law's current (A^2/Hz), the root of that
    of its flicker noise at 1 Hz with the current's sign, and that in series with it (V^2/Hz).
    """

    shot: FloatArray
    flicker: FloatArray
    thermal: FloatArray


class AtDC(ABC):
    """What the DC solver needs of a device."""

    # Whether it is a mere part of the series resistance, and a short at a small current.
    in_series: bool = False
    # Its states besides the first. With any, a `state` below has them all along a first axis.
    further: int = 0
    # Whether it is a user's formula, which may hold a source or have no value somewhere.
    is_formula: bool = False

    @abstractmethod
    def at_dc(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Its voltage (V) and current (A) as two rows, and their slopes by the state.

        With several states they are shaped (2, ports, points) and (2, ports, states, points).
        """

    @abstractmethod
    def nearby_at_dc(self, others: Sequence["AtDC"], state: FloatArray) -> FloatArray:
        """Those two rows for each device of this kind with all but equal parameters."""

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        """How far toward `proposed` a Newton step from `state` may safely go, point by point."""
        return proposed

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        """A start for the DC state when fed from `source_v` through `source_ohm`."""
        return 0.0 * source_v

    def fault(self, path: FloatArray) -> str:
        """What goes wrong along these states, if its formula has no value on the way."""
        return ""


class Law(AtDC):
    """A two-terminal device with one state x(t) and a few memoryless functions f_k(x).

    At angular frequency w, with F_k the phasor of f_k(x(t)), the terminal voltage is
    sum_k a_k(w) F_k and the terminal current is sum_k b_k(w) F_k.

    Unless a law has `weights` of its own, its functions are a voltage u, a current i, a charge q
    and perhaps a flux p. The device then has u + dp/dt across it and i + dq/dt through it, with
    `shunt_farad` beside it and `series_ohm` before both. All else follows from its `equation`.

    A law with `further` states has a port for each, whose voltage and current are such sums too.
    Every function may follow every state. `circuits.coupled` puts such laws together.
    """

    PARAMETERS: ClassVar[Mapping[str, Spec]]
    # Its symbol in Schemdraw, and the parameters that are written beside that.
    SYMBOL: ClassVar[str] = "Diode"
    LEADING: ClassVar[tuple[str, ...]] = ()
    # Those that its `resolved` form adds.
    INNER_STATES: ClassVar[int] = 0

    equation: Equation
    series_ohm: float = 0.0
    shunt_farad: float = 0.0
    # Its thermal resistance, and a DC voltage that heats it although the law leaves it out.
    kelvin_per_w: float = 0.0
    hidden_v: float = 0.0

    @abstractmethod
    def __init__(self, card: Card, temperature_k: float, nominal_k: float) -> None:
        """The `card` holds at `nominal_k`, and may leave out any parameter with a default."""

    @classmethod
    def spec(cls, name: str) -> Spec | None:
        return cls.PARAMETERS.get(name)

    @classmethod
    def validate(cls, card: Card) -> None:
        """Raise InputError for a name or a value that the law cannot take, or one that it lacks."""
        for name, value in card.items():
            if (spec := cls.spec(name)) is None:
                raise InputError(f"{name} is not a parameter here; {suggest(name, cls.PARAMETERS)}")
            spec.validate(name, value)
        for name, spec in cls.PARAMETERS.items():
            if math.isnan(spec.default) and name not in card:
                raise InputError(f"the card needs {name}, the {spec.meaning}")

    @classmethod
    def require_plausible(cls, card: Card) -> None:
        """Raise InputError for a typed value that can only be a slip."""
        for name, value in card.items():
            if spec := cls.spec(name):
                spec.require_plausible(name, value)

    @classmethod
    def conducting(cls, keys: Collection[str]) -> list[str]:
        """Those of a card's parameters that can move a DC operating point."""
        return [key for key in keys if (spec := cls.spec(key)) is None or spec.dc]

    @classmethod
    def completed(cls, card: Card) -> dict[str, float]:
        return {**_defaults(cls), **card}

    @cached_property
    def monotonic(self) -> bool:
        """True promises that current and charge never fall as the voltage rises. Harmonic balance
        then looks for further steady states only where the network can resonate with the device.
        """
        return False

    @cached_property
    def size(self) -> int:
        """How many functions it has."""
        return self.equation.size

    @property
    def is_equation(self) -> bool:
        """Whether its `equation` is all that `evaluate` computes, so that the kernel can run it."""
        return type(self).evaluate is Law.evaluate

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The functions f_k and their slopes df_k/dx, each stacked along a new first axis."""
        return self.equation(state)

    def on_waves(self, knees: Sequence[Knee], wave: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`evaluate`, with the first state given as its wave, and the slopes by that."""
        if call := self.wave_call(knees):
            return run_call(call, wave)
        if not self.further:
            state, stretch = from_wave(knees, wave)
            values, slopes = self.evaluate(state)
            return values, slopes * stretch
        states = wave.copy()
        states[0], stretch = from_wave(knees, wave[0])
        values, slopes = self.evaluate(states)
        slopes[[state == 0 for _, state in self.pairs]] *= stretch
        return values, slopes

    def wave_call(self, knees: Sequence[Knee]) -> Call | None:
        """`on_waves` for the kernel, if that can run it."""
        settings = [number for knee in knees for number in knee]
        return self.equation.call(_from_wave, settings) if self.is_equation else None

    def current(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The DC current (A), and its slope by the state."""
        values, slopes = self.evaluate(state)
        return values[1], slopes[1]

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The weights a_k and b_k, each shaped (functions, frequencies); `omega` in rad/s."""
        inner, current = np.zeros((2, self.size, omega.size), np.result_type(omega.dtype, complex))
        inner[0] = current[1] = 1.0
        inner[3:] = current[2] = 1j * omega
        return self._at_terminals(inner, current, omega)

    def _at_terminals(
        self, inner: ComplexArray, current: ComplexArray, omega: FloatArray
    ) -> tuple[ComplexArray, ComplexArray]:
        if self.shunt_farad:
            current += 1j * omega * self.shunt_farad * inner
        return inner + self.series_ohm * current, current

    def port_weights(self, omega: FloatArray) -> ComplexArray:
        """The `weights` of every port, shaped (2, ports, functions, frequencies)."""
        return np.array(self.weights(omega))[:, None]

    @property
    def pairs(self) -> Sequence[tuple[int, int]]:
        """The function and the state of each slope that `evaluate` gives."""
        return self.equation.pairs if self.further else [(k, 0) for k in range(self.size)]

    @property
    def resolved(self) -> "Law":
        """With the inner states that only large signals move."""
        return self

    @cached_property
    def dc_weights(self) -> FloatArray:
        """The rows a_k and b_k at 0 Hz."""
        return np.concatenate(self.weights(np.zeros(1)), axis=1).real.T

    def at_dc(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = self.evaluate(state)
        if not self.further:
            return self.dc_weights @ values, self.dc_weights @ slopes
        weights = self._dc_port_weights
        return weights @ values, np.tensordot(weights, self.by_states(slopes), 1)

    @cached_property
    def _dc_port_weights(self) -> FloatArray:
        return np.asarray(self.port_weights(np.zeros(1))[..., 0].real)

    def by_states(self, slopes: FloatArray) -> FloatArray:
        """The slopes of `evaluate` with their zeros, shaped (functions, states, ...)."""
        every = np.zeros((self.size, 1 + self.further, *slopes.shape[1:]))
        every[tuple(np.transpose(self.pairs))] = slopes
        return every

    def nearby_at_dc(self, others: Sequence[AtDC], state: FloatArray) -> FloatArray:
        laws = [other for other in others if isinstance(other, Law)]
        weights = np.array([law.dc_weights for law in laws])
        return np.asarray(weights @ self.nearby_values(laws, state))

    def nearby_values(self, others: Sequence["Law"], state: FloatArray) -> FloatArray:
        """The functions of laws of this kind with all but equal parameters, stacked."""
        own, here = self.equation.coefficients, self.evaluate(state)[0]
        theirs = [other.equation.coefficients for other in others]
        if any(other.keys() != own.keys() for other in theirs):
            return np.array([other.evaluate(state)[0] for other in others])
        moves = np.array([[*other.values()] for other in theirs]) - [*own.values()]
        moving = np.flatnonzero(moves.any(axis=0))
        slopes = self.equation.by_coefficients(state, moving.tolist()).reshape(-1, here.size)
        return np.asarray(here + (moves[:, moving] @ slopes).reshape(-1, *here.shape))

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        """For export."""
        parts, nodes = behind_resistor(name, nodes, self.series_ohm)
        if self.shunt_farad:
            parts.append(Lumped(f"C{name}", nodes, "C", self.shunt_farad))
        at_rest = float(self.evaluate(np.zeros(1))[1][3, 0]) if self.size > 3 else 0.0
        return parts + state_parts(name, nodes, self.equation.expressions, at_rest)

    def noise(self, state: FloatArray) -> Noise | None:
        """None if nothing is known of it."""
        return None

    def warmed(self, rise_k: float) -> "Law":
        """The law at a steady temperature so far above its surroundings, for harmonic balance."""
        return self

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        """Where the law turns exponential, given the impedance that the device sees at `omega`.

        Harmonic balance solves for a wave that straightens them, and then has no use for `limit`.
        """
        return ()


@cache
def _defaults(law: type[Law]) -> dict[str, float]:
    return {name: spec.default for name, spec in law.PARAMETERS.items()}


def _from_wave(
    settings: Sequence[float], wave: FloatArray
) -> tuple[FloatArray, FloatArray | float]:
    return from_wave([*map(Knee, settings[::2], settings[1::2])], wave)
