"""Device laws, and the table through which netlists name them."""

from collections.abc import Callable, Mapping

from extract.devices.avalanche import Avalanche
from extract.devices.diffusion import DiffusionVaractor
from extract.devices.law import Law
from extract.devices.polynomial import PolynomialLaw
from extract.devices.spice_diode import SpiceDiode

# Builds a law from its parameters, the temperature and the parameters' nominal temperature (K).
LawFactory = Callable[[Mapping[str, float], float, float], Law]

LAWS: dict[str, LawFactory] = {
    "diode": SpiceDiode,
    "polynomial": PolynomialLaw,
    "avalanche": Avalanche,
    "varactor": DiffusionVaractor,
}

__all__ = ["LAWS", "Law", "SpiceDiode"]
