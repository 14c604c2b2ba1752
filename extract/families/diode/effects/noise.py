"""Shot, thermal and flicker noise."""

from typing import TYPE_CHECKING

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.law import Noise
from extract.circuits.parameters import Spec
from extract.units import BOLTZMANN_J_PER_K, ELECTRON_CHARGE_C

if TYPE_CHECKING:
    from extract.families.diode.law import SpiceDiode

PARAMETERS = {
    "KF": Spec("flicker noise coefficient", "", 0.0, dc=False),
    "AF": Spec("flicker noise exponent", "", 1.0, dc=False),
}


def junction_noise(law: "SpiceDiode", voltage: FloatArray) -> Noise:
    amps, back_a = law.current(voltage)[0], opposed_current(law)
    return Noise(
        shot=2 * ELECTRON_CHARGE_C * (np.abs(amps + back_a) + back_a),
        flicker=np.sign(amps) * np.sqrt(law.whole["KF"] * np.abs(amps) ** law.whole["AF"]),
        thermal=4 * BOLTZMANN_J_PER_K * law.heat.kelvin * law.resistance(voltage),
    )


def opposed_current(law: "SpiceDiode") -> float:
    """The amperes that flow each way at zero bias: IS/N, so that the junction then has just the
    thermal noise of its conductance, as any passive part must.
    """
    return law.heat.vt * abs(float(law.current(np.zeros(1))[1][0]))


def written_noise(law: "SpiceDiode", amps: str) -> tuple[str, str]:
    """The same white and flicker densities as text, for the text of the junction's current."""
    back_a, card = opposed_current(law), law.whole
    white = f"{2 * ELECTRON_CHARGE_C!r}*(abs(({amps})+{back_a!r})+{back_a!r})"
    return white, f"{card['KF']!r}*pow(abs({amps})+1e-30,{card['AF']!r})" * bool(card["KF"])
