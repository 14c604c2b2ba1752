"""A package for each family of devices. None is imported until it is asked for."""

BUILT_IN = {
    "diode": "extract.families.diode.family:DIODE",
    "pair": "extract.families.diode.family:PAIR",
    "polynomial": "extract.families.polynomial.family:POLYNOMIAL",
    "avalanche": "extract.families.avalanche.family:AVALANCHE",
    "varactor": "extract.families.varactor.family:VARACTOR",
    "pin": "extract.families.pin.family:PIN",
}
