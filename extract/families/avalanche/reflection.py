"""An avalanche diode and its load at small signal: design, gain and stability."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits import small_signal
from extract.circuits.bench import LOAD, SOURCE, Bench, Termination
from extract.circuits.circuit import PORT_1, Circuit
from extract.circuits.dc import operating_points
from extract.circuits.device import Device
from extract.circuits.elements import GROUND
from extract.circuits.model import Model
from extract.circuits.nodal import Embedding, Terminal, embed
from extract.errors import InputError
from extract.units import format_value

_HIGHEST_GAIN_DB = 60.0
# The Nyquist contour, as multiples of the amplifier's frequency.
_CONTOUR = np.unique(np.append(np.geomspace(1e-5, 300, 2500), np.geomspace(0.5, 2, 1500)))
_REFINEMENTS = 12


@dataclass(frozen=True)
class BiasedDiode:
    """A one-port avalanche model at its bias current (A)."""

    model: Model
    bias_a: float

    @classmethod
    def on(cls, model: Model, bench: Bench) -> "BiasedDiode":
        if model.device != "avalanche":
            raise InputError(f"an amplifier needs an avalanche model, and this is a {model.device}")
        if model.mount != "one-port":
            raise InputError("a reflection amplifier needs a one-port; give --mount one-port")
        model.require_bias(bench.bias)
        return cls(model, bench.dc_drive)

    def admittance(self, hertz: FloatArray) -> ComplexArray:
        """Siemens at the port."""
        held = self._held(hertz)
        return self._respond(held, held.terminal_current, hertz)[:, 0, 0]

    def volts_per_avalanche_amp(self, hertz: float) -> float:
        """The port's voltage over the avalanche current: D of the closed forms."""
        held = self._held(np.array([hertz]))
        loop = self._characteristic(held, np.array([hertz]))
        return float(abs(loop[0] / held.drive_matrix[0, 0, 0]) / self._avalanche_a)

    def gain_db(self, bench: Bench, hertz: FloatArray, carrier_hz: float) -> FloatArray:
        embedding = bench.embed(self.model.circuit, self.model.values, hertz, carrier_hz)
        amps = self._respond(embedding, embedding.terminal_current, hertz)[:, LOAD, SOURCE]
        watts = np.abs(amps) ** 2 * bench.load.at(hertz, carrier_hz).real / 2
        emf = bench.emf(self.model.circuit, [carrier_hz], np.array([[30.0]]))[0, 0]
        return np.asarray(10 * np.log10(np.maximum(watts * emf**2, 1e-30)))

    def oscillation_hz(self, bench: Bench, carrier_hz: float) -> float | None:
        """About where the circuit oscillates, or None if it is stable.

        By Nyquist's criterion, against the same diode with no drift delay, which is passive.
        """
        values = self.model.values
        passive = replace(self.model.parameters["TAU"], value=0.0) if "TAU" in values else None
        if passive is None:
            return None
        calm = replace(self.model, parameters={**self.model.parameters, "TAU": passive})
        hertz = carrier_hz * _CONTOUR
        for _ in range(_REFINEMENTS):
            embedding = bench.embed(self.model.circuit, values, hertz, carrier_hz)
            ratio = self._characteristic(embedding, hertz)
            ratio /= replace(self, model=calm)._characteristic(embedding, hertz)
            turns = np.angle(ratio[1:] / ratio[:-1])
            if not (sharp := np.abs(turns) > 1.5).any():
                break
            hertz = np.sort(np.append(hertz, (hertz[1:] + hertz[:-1])[sharp] / 2))
        if turns.sum() > -np.pi:
            return None
        return float(hertz[np.argmax(np.cumsum(turns) < -np.pi)])

    @cached_property
    def _states(self) -> FloatArray:
        circuit, values = self.model.circuit, self.model.values
        drive = np.array([self.bias_a])
        return operating_points(
            circuit, values, circuit.laws(values), drive, forced_current=True
        ).states

    @property
    def _avalanche_a(self) -> float:
        return float(np.exp(self._states[0, 0]))

    def _held(self, hertz: FloatArray) -> Embedding:
        return embed(self.model.circuit.elements, self.model.values, [Terminal(PORT_1, 0.0)], hertz)

    def _respond(
        self, embedding: Embedding, output: ComplexArray, hertz: FloatArray
    ) -> ComplexArray:
        laws = self.model.circuit.laws(self.model.values)
        return np.asarray(small_signal.respond(embedding, output, laws, self._states, hertz)[0])

    def _characteristic(self, embedding: Embedding, hertz: FloatArray) -> ComplexArray:
        law = self.model.circuit.laws(self.model.values)[0]
        volts, amps = law.evaluate(self._states[0])[1][:, 0] @ np.array(
            law.weights(2 * np.pi * hertz)
        )
        by_voltage, by_current = embedding.voltage_matrix, embedding.current_matrix
        return np.asarray(by_voltage[:, 0, 0] * volts + by_current[:, 0, 0] * amps)


def negative_conductance(diode: BiasedDiode, hertz: float) -> complex:
    """The diode's admittance (S), if it can amplify there."""
    admittance = complex(diode.admittance(np.array([hertz]))[0])
    if admittance.real < 0:
        return admittance
    scanned = hertz * np.geomspace(0.02, 50, 2000)
    active = scanned[diode.admittance(scanned).real < 0]
    remedy = "it has none at any frequency at this bias"
    if active.size:
        remedy = "it has from " + " to ".join(format_value(f, "Hz", 3) for f in active[[0, -1]])
    raise InputError(
        f"at {format_value(diode.bias_a, 'A')} the diode has no negative conductance at "
        f"{format_value(hertz, 'Hz')}, so it cannot amplify there; {remedy}"
    )


def designed_bench(model: Model, bench: Bench, hertz: float, gain_db: float) -> Bench:
    """With the conductance that gives the gain, beside the coil (or capacitor) that tunes it."""
    if not 0 < gain_db <= _HIGHEST_GAIN_DB:
        raise InputError(
            f"the gain must lie between 0 and {_HIGHEST_GAIN_DB:g} dB, beyond which the load "
            f"would all but oscillate; {gain_db:g} dB was asked for"
        )
    if bench.source != Termination() or bench.input_parts:
        raise InputError("give either a gain to design the load for or a network, not both")
    diode = negative_conductance(BiasedDiode.on(model, bench), hertz)
    ratio = 10 ** (gain_db / 20)
    siemens = -diode.real * (ratio + 1) / (ratio - 1)

    def ohm(frequency_hz: FloatArray) -> ComplexArray:
        scale = np.maximum(frequency_hz / hertz, 1e-30) ** (-1 if diode.imag > 0 else 1)
        return np.asarray(1 / (siemens - 1j * diode.imag * scale))

    return replace(bench, source=Termination(ohm))


def require_stable(model: Model, bench: Bench, carrier_hz: float) -> None:
    """An oscillator has no gain to speak of, though harmonic balance would find one."""
    hertz = BiasedDiode(model, bench.dc_drive).oscillation_hz(bench, carrier_hz)
    if hertz is not None:
        raise InputError(
            f"with this load the diode would oscillate, near {format_value(hertz, 'Hz', 3)}: its "
            "negative conductance outweighs the load there. Lower the gain or change the network"
        )


def seen_from_port(bench: Bench, hertz: float) -> tuple[complex, float]:
    """The admittance (S) that the bench presents, and its available gain (dB) to there."""
    probe = Circuit((Device("D", (PORT_1, GROUND), "avalanche", {}),), "one-port", 300.0)
    around = bench.embed(probe, {}, np.array([hertz]), hertz)
    ohm = complex(around.current_matrix[0, 0, 0] / around.voltage_matrix[0, 0, 0])
    volts = abs(around.drive_matrix[0, 0, SOURCE] / around.voltage_matrix[0, 0, 0])
    if not (volts and ohm.real > 0):
        raise InputError(f"the network passes no power at {format_value(hertz, 'Hz')}")
    emf = bench.emf(probe, [hertz], np.array([[30.0]]))[0, 0]
    return 1 / ohm, float(10 * np.log10((volts * emf) ** 2 / (8 * ohm.real)))
