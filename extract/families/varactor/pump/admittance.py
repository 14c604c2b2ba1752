"""What a weak signal sees in a pumped loop, in full and by the classical few-frequency forms."""

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance import SteadyState, conversion
from extract.errors import InputError
from extract.families.varactor.pump.loop import Loop
from extract.units import format_value

# The sidebands that each approximation keeps; it opens or shorts the diode at all others.
_KEPT = {"two": (0, -1), "three": (0, -1, 1)}


def conversion_matrices(pump: SteadyState, signal_hz: FloatArray, sidebands: int) -> ComplexArray:
    """The loop's current at signal + m pump for 1 V at signal + n pump, shaped (signals, m, n),
    with m and n from -`sidebands` up.
    """
    (pump_hz,) = pump.grid.tones_hz
    multiples = signal_hz / pump_hz
    if (bad := (signal_hz <= 0) | (np.abs(multiples - multiples.round()) < 1e-9)).any():
        raise InputError(
            f"a signal at {format_value(float(signal_hz[bad][0]), 'Hz')} is not above 0 or is a "
            "harmonic of the pump; move it a little"
        )
    return conversion.admittances(pump, np.arange(-sidebands, sidebands + 1), signal_hz)


def approximations(
    loop: Loop, pump_hz: float, signal_hz: FloatArray, matrices: ComplexArray
) -> dict[str, ComplexArray]:
    """The input admittance (S) by each of them, keyed such as "three_frequency_open"."""
    middle = matrices.shape[-1] // 2
    hertz = signal_hz[:, None] + pump_hz * np.arange(-middle, middle + 1)
    ohms = loop.impedance(np.abs(hertz).ravel()).reshape(hertz.shape)
    outer = np.where(hertz < 0, ohms.conj(), ohms)[:, :, None] * np.eye(hertz.shape[1])
    diode_ohms = np.linalg.inv(matrices) - outer
    diode_siemens = np.linalg.inv(diode_ohms)
    found = {}
    for count, kept in _KEPT.items():
        rows = np.array(kept) + middle
        part = (slice(None), rows[:, None], rows)
        for state, own in (
            ("open", diode_ohms[part]),
            ("short", np.linalg.inv(diode_siemens[part])),
        ):
            found[f"{count}_frequency_{state}"] = np.asarray(
                np.linalg.inv(own + outer[part])[:, 0, 0], dtype=complex
            )
    return found
