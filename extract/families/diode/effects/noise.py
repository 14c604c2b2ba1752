"""Shot, thermal and flicker noise."""

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.law import Noise
from extract.circuits.parameters import Card, Spec
from extract.families.diode.effects import Heat
from extract.units import BOLTZMANN_J_PER_K, ELECTRON_CHARGE_C

PARAMETERS = {
    "KF": Spec("flicker noise coefficient", "", 0.0, dc=False),
    "AF": Spec("flicker noise exponent", "", 1.0, dc=False),
}


def junction_noise(
    card: Card, heat: Heat, amps: FloatArray, back_a: float, ohms: FloatArray
) -> Noise:
    """Shot noise 2q (|I + I0| + I0), flicker noise KF |I|^AF at 1 Hz, and thermal noise 4kT R.

    I is the junction's current [A], I0 the one that flows each way at zero bias, and R the series
    resistance [ohm].
    """
    return Noise(
        shot=2 * ELECTRON_CHARGE_C * (np.abs(amps + back_a) + back_a),
        flicker=np.sign(amps) * np.sqrt(card["KF"] * np.abs(amps) ** card["AF"])
        if card["KF"]
        else 0 * amps,
        thermal=4 * BOLTZMANN_J_PER_K * heat.kelvin * ohms,
    )


def written_noise(card: Card, amps: str, back_a: float) -> tuple[str, str]:
    """The same white and flicker densities as text, for the text of the junction's current."""
    white = f"{2 * ELECTRON_CHARGE_C!r}*(abs(({amps})+{back_a!r})+{back_a!r})"
    return white, f"{card['KF']!r}*pow(abs({amps})+1e-30,{card['AF']!r})" * bool(card["KF"])
