"""Device laws, and the table through which netlists name them."""

from collections.abc import Callable, Mapping

from extract.families.avalanche.law import Avalanche
from extract.families.varactor.law import DiffusionVaractor
from extract.circuits.law import Law
from extract.families.polynomial.law import PolynomialLaw
from extract.families.diode.law import SpiceDiode

# Builds a law from its parameters, the temperature and the parameters' nominal temperature (K).
LawFactory = Callable[[Mapping[str, float], float, float], Law]

LAWS: dict[str, LawFactory] = {
    "diode": SpiceDiode,
    "polynomial": PolynomialLaw,
    "avalanche": Avalanche,
    "varactor": DiffusionVaractor,
}

__all__ = ["LAWS", "Law", "SpiceDiode"]
