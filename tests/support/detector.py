"""Detector sweeps from transients in ngspice."""

import numpy as np

from tests.support import ngspice
from tests.support.circuits import emf
from tests.support.models import card_of

ZERO_BIAS = {"IS": 3e-6, "N": 1.06, "RS": 25.0, "CJO": 0.18e-12, "VJ": 0.35, "M": 0.5}


def output_v(values, hertz, drives_dbm, load_ohm, *, bias_a=0.0, shunt_ohm=1e18, termination=50):
    """The mean output. A source in the place of the capacitor is moved until no current is left
    for it, which needs no time constant to settle.
    """
    step, samples = 1 / (128 * hertz), 128
    # The capacitance has a diode of its own, since its current would drown the nanoamperes of DC.
    charge = {name: values[name] for name in ("CJO", "VJ", "M") if name in values}
    deck = (
        f"V1 s 0 SIN(0 1 {hertz})\nRA s a 50\nRT a 0 {termination}\nVK k 0 0\nVM m k 0\n"
        f"RP a m {shunt_ohm}\nRS a j {values['RS']}\nD1 j m d\nD2 j k c\n"
        f"{card_of(values | {'RS': 0, 'CJO': 0})}\n{card_of(charge | {'IS': 1e-25, 'N': 50}, 'c')}"
    )

    def surplus_a(volts):
        commands = "\n".join(
            f"alter @V1[sin] = [ 0 {emf(dbm)} {hertz} ]\nalter VK dc={float(v)!r}\n"
            f"tran {step} {4 / hertz} {3 / hertz} {step}\nlinearize\nwrdata out i(VM)\ndestroy all"
            for dbm, v in zip(drives_dbm, volts, strict=True)
        )
        table = ngspice.run(deck, commands, ".options reltol=1e-6 abstol=1e-15 gmin=1e-18")
        amps = table[:, 1].reshape(len(volts), -1)[:, :samples].mean(axis=1)
        return amps - bias_a - volts / load_ohm

    # By bisection on a scale that is logarithmic down to microvolts, and then by secants.
    low, high = np.outer([-14.0 if bias_a else 0.0, 17.0], np.ones(len(drives_dbm)))
    at_low, at_high = surplus_a(1e-6 * np.sinh(low)), surplus_a(1e-6 * np.sinh(high))
    for k in range(15):
        share = 0.5 if k < 11 else np.clip(at_low / (at_low - at_high + 1e-300), 0, 1)
        middle = low + share * (high - low)
        under = (found := surplus_a(1e-6 * np.sinh(middle))) > 0
        low, at_low = np.where(under, [middle, found], [low, at_low])
        high, at_high = np.where(under, [high, at_high], [middle, found])
    return 1e-6 * np.sinh(middle)


def write_sweep(path, drives_dbm, volts, hertz):
    rows = np.broadcast_arrays(np.divide(hertz, 1e6), drives_dbm, volts)
    lines = (",".join(f"{x:.8g}" for x in row) for row in zip(*map(np.ravel, rows), strict=True))
    path.write_text("\n".join(["# simulated", "Frequency (MHz),Pin (dBm),Vout (V)", *lines]))
    return path
