"""A junction's area and its semiconductor, as the user types them."""

import math

from extract.errors import InputError, suggest
from extract.options import Quantity
from extract.readers.areas import stated_area

# Static relative permittivities; along the c axis where a crystal has one (Sze and Ng).
PERMITTIVITIES = {
    "Si": 11.7, "Ge": 16.0, "GaAs": 12.9, "InP": 12.5, "InGaAs": 13.9, "GaN": 10.4, "SiC": 10.0,
    "Ga2O3": 10.0, "diamond": 5.7,
}  # fmt: skip
_NAMES = {"silicon": "si", "germanium": "ge", "4h-sic": "sic", "6h-sic": "sic"}


def parse_material(typed: Quantity) -> float:
    """The relative permittivity."""
    word = _NAMES.get(str(typed).strip().lower(), str(typed).strip().lower())
    known = {name.lower(): value for name, value in PERMITTIVITIES.items()}
    value = known.get(word, _number(word))
    if not 1 <= value < 1e4:
        raise InputError(
            f"the material '{typed}' is unknown; {suggest(word, PERMITTIVITIES)} A relative "
            "permittivity serves too"
        )
    return value


def parse_area(typed: Quantity) -> float:
    """Square metres."""
    text = str(typed).replace("\u00b5", "u").replace("\u03bc", "u").replace("\u00b2", "2")
    area = stated_area(f"area {text}") or stated_area(text) or _number(text)
    if not 0 < area < 0.1:
        raise InputError(f"'{typed}' is not an area such as 2e4um2, 0.5mm2 or 10x20um")
    return area


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
