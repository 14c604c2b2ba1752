"""What a vendor's `.model ... D(...)` card means."""

from collections.abc import Mapping

from extract.errors import InputError
from extract.families.diode.law import SpiceDiode
from extract.units import parse_spice_number

_ALIASES = {
    "CJ0": "CJO", "CJ": "CJO", "PB": "VJ", "MJ": "M", "JS": "IS", "IK": "IKF", "IB": "IBV",
    "TRS1": "TRS", "TBV": "TBV1", "TREF": "TNOM", "T_MEASURED": "TNOM",
}  # fmt: skip
# Ratings, labels and noise: no effect on any curve that we compute.
_INERT = {"MFG", "TYPE", "IAVE", "IPK", "IRMS", "VPK", "DISS", "KF", "AF", "BV_MAX", "FV_MAX"}
_IDEAL_SWITCH = {"RON", "ROFF", "VFWD", "VREV", "RREV"}


def junction_values(
    settings: Mapping[str, str], *, own: bool
) -> tuple[dict[str, float], list[str]]:
    """With notes on what was left out or assumed. A card of our `own` may leave nothing out."""
    values, ignored = dict[str, float](), []
    for typed, text in settings.items():
        key = _ALIASES.get(typed, typed)
        if key in _IDEAL_SWITCH or (key == "LEVEL" and parse_spice_number(text) != 1):
            raise InputError(
                f"{typed}={text} makes this another model than the level-1 SPICE diode"
            )
        if key in SpiceDiode.PARAMETERS or key in ("TNOM", "TCV") or own:
            values[key] = parse_spice_number(text)
        elif key not in _INERT and key != "LEVEL":
            ignored.append(key)
    if (volts_per_k := values.pop("TCV", 0.0)) and values.get("BV"):
        values["TBV1"] = -volts_per_k / values["BV"]
    notes = [f"{', '.join(ignored)} not modelled, and ignored"] if ignored else []
    if values.get("BV") == 0:
        del values["BV"]
        notes.append("BV = 0 is taken as no breakdown")
    if values.get("ISR") and "NR" not in values:
        values["NR"] = SpiceDiode.PARAMETERS["NR"].default
        notes.append("NR is not given and taken as 2, where ngspice 39 would take 1")
    return values, notes
