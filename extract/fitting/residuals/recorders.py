"""What each instrument reads of a circuit, as a program for the kernel."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.circuits import skin
from extract.circuits.circuit import Circuit
from extract.circuits.recorded import RecordedBias
from extract.fitting import fixture
from extract.fitting.nuisances import (
    CAPACITANCE_GAIN,
    CAPACITANCE_ZERO,
    LEADS,
    TEE_RESISTANCE,
    VOLTAGE_GAIN,
    VOLTAGE_OFFSET,
)
from extract.fitting.residuals.prediction import Prediction
from extract.fitting.sweeps import BiasedSweeps
from extract.kernel.program import Points, Program
from extract.kernel.recording import Number, Phasor, Tape

_Inputs = Mapping[str, Any]
# The pivots of a network's closed form are chosen at this frequency.
_TYPICAL_HZ = 1e9


def current_prediction(voltage_v: FloatArray, kelvin: float) -> Prediction:
    """Amperes, with the errors of the source and its leads."""
    return Prediction(_current, Points(voltage_v[None]), kelvin)


def capacitance_prediction(voltage_v: FloatArray, kelvin: float, hertz: float) -> Prediction:
    """Farads as the meter reads them."""
    omega = 2 * np.pi * hertz
    (ohm,) = skin.impedance(np.array([omega])).tolist()
    return Prediction(_capacitance, Points(voltage_v[None]), kelvin, omega, ohm.real, ohm.imag)


def scattering_prediction(sweeps: BiasedSweeps, frequency_hz: FloatArray) -> Prediction:
    """Small-signal S through the fixture: (real and imaginary, biases, frequencies, entries)."""
    ohm = skin.impedance(2 * np.pi * frequency_hz)
    points = Points(sweeps.bias[None], np.array([frequency_hz, ohm.real, ohm.imag]))
    if sweeps.forced_current:
        return Prediction(_scattering, points, sweeps.temperature_k)
    return Prediction(_scattering_by_volts, points, sweeps.temperature_k, sweeps.tee_ohm or 0.0)


def _current(tape: Tape, circuit: Circuit, values: _Inputs, kelvin: Number) -> Program:
    ohm, offset, gain = (values.get(name, 0.0) for name in (LEADS, VOLTAGE_OFFSET, VOLTAGE_GAIN))
    devices, drive = [own.for_dc() for own in circuit.devices], offset + (1 + gain) * tape.by_row()
    bias = RecordedBias(circuit, devices, values, kelvin, drive, ohm)
    return Program(tape, [bias.current_a], bias.search)


def _capacitance(
    tape: Tape, circuit: Circuit, values: _Inputs, kelvin: Number, omega: Number, *skin_ohm: Number
) -> Program:
    bias = RecordedBias(circuit, circuit.devices, values, kelvin, tape.by_row(), 0.0)
    farads = bias.capacitance(omega, Phasor(*skin_ohm))
    read = farads * (1 + values.get(CAPACITANCE_GAIN, 0.0)) + values.get(CAPACITANCE_ZERO, 0.0)
    return Program(tape, [read], bias.search)


def _scattering_by_volts(
    tape: Tape, circuit: Circuit, values: _Inputs, kelvin: Number, tee_ohm: Number
) -> Program:
    return _scattering(tape, circuit, values, kelvin, tee_ohm + values.get(TEE_RESISTANCE, 0.0))


def _scattering(
    tape: Tape, circuit: Circuit, values: _Inputs, kelvin: Number, source_ohm: Any = None
) -> Program:
    bias = RecordedBias(circuit, circuit.devices, values, kelvin, tape.by_row(), source_ohm)
    hertz, skin_ohm = tape.by_column(_TYPICAL_HZ), Phasor(tape.by_column(0.3), tape.by_column(0.3))
    s = bias.scattering(2 * np.pi * hertz, skin_ohm)
    if fixture.LINE_DELAYS[0] in values:
        s = fixture.through_sides(s, fixture.sides_of(values, hertz, len(circuit.ports)))
    return Program(tape, [x.real for x in s] + [x.imag for x in s], bias.search, len(s))
