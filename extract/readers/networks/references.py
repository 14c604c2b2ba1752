"""The impedance that network parameters are referred to, wherever a file states it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray
from extract.errors import file_error
from extract.measurements import Guess
from extract.measurements.sparameters import REFERENCE_OHM
from extract.readers.networks.conversion import scattering
from extract.units import NUMBER

_NUMBERS = rf"((?:[\s,;]*(?>{NUMBER}))+)[\s,;\"]*"
_PER_FREQUENCY = re.compile(rf"(?i)\s*port impedances?{_NUMBERS}")
_CARRIED_ON = re.compile(_NUMBERS)
_OHM = rf"(?>{NUMBER})(?: ?[-+] ?(?:[ji] ?[\d.]+|[\d.]+ ?[ji]))?"
_OHMS = r"(?: ?(?:ohms?|ω))"
_REMARK = re.compile(
    r"(?i)(?:\bport ?\[?(?P<port>\d+)\]?\W{0,3}|(?<![a-z\d]))"
    r"(?:(?:ref(?:erence|\.)?|port|system|normali[sz]\w+)[ _](?:imp(?:edance)?s?|resistance|z0?)"
    r"|z[ _]?(?:0|o|ref)|(?:re)?normali[sz]ed to|refer(?:red|enced) to"
    r"|(?(port)impedance|reference))"
    r"(?![a-z\d])(?:\W{0,2}(?:of |for )?port ?(?P<later>\d+)\)?|[\[(](?P<index>\d+)[\])])?"
    rf"(?: ?[(\[]ohms?[)\]])?[\s:=\"]*(?:is )?(?P<ohms>{_OHM}(?:{_OHMS}?(?:[ ,;/]+| and ){_OHM})*)"
    rf"(?P<unit>{_OHMS}|(?=\s*(?:$|[,;\")])))"
)
_WAVES = re.compile(r"(?i)uses the (power|pseudo|traveling) definition")
_NORMALISED = re.compile(r"(?i)\b(not |un|non-?)?(?:re)?normali[sz]ed\b")
_STAKES = "Every fitted R, L and C hangs on it"


class Referred(NamedTuple):
    s: ComplexArray
    ohm: ComplexArray
    notes: list[str]
    guesses: list[Guess]


def port_impedances(
    name: str, comments: Sequence[tuple[int, str]], points: int, ports: int
) -> ComplexArray | None:
    """ohm[frequency, port] from the comments that field solvers write under each row."""
    found: list[tuple[int, list[str]]] = []
    last = -1
    for number, text in comments:
        if match := _PER_FREQUENCY.fullmatch(text):
            found.append((number, []))
        elif number != last + 1 or not (match := _CARRIED_ON.fullmatch(text)):
            continue
        found[-1][1].extend(re.findall(NUMBER, match[1]))
        last = number
    if not found or (len(found) == 1 and len(found[0][1]) <= ports):
        return None
    rows = []
    for number, words in found:
        values = np.array(words, dtype=float)
        if values.size == 2 * ports**2:
            pairs = values.reshape(ports, ports, 2)
            if not pairs[~np.eye(ports, dtype=bool)].any():
                values = pairs.diagonal().T.ravel()
        if values.size != 2 * ports or len(found) not in (1, points):
            raise file_error(
                name,
                "'Port Impedance' must give a real and an imaginary part for each port at each "
                "frequency; export the file renormalised to 50 ohm",
                number,
            )
        rows.append(values[::2] + 1j * values[1::2])
    return np.broadcast_to(np.array(rows), (points, ports))


def referred(
    name: str,
    letter: str,
    matrix: ComplexArray,
    declared: Sequence[complex],
    each: ComplexArray | None,
    comments: Sequence[str],
    normalised: bool,
) -> Referred:
    """S-parameters and their reference, from an option line's, one for `each` row, or a remark."""
    ports, text = matrix.shape[-1], "\n".join(own[:400] for own in comments)
    ohm = np.array(declared or [REFERENCE_OHM], dtype=complex)
    if ohm.size not in (1, ports) or np.any(ohm.real <= 0):
        raise file_error(name, "needs one positive reference impedance, or one for each port")
    if letter != "S":
        s = scattering(name, letter, matrix, ohm, normalised=normalised)
        return Referred(s, ohm, [], [])
    said = _NORMALISED.search(text)
    is_raw = bool(said and said[1])
    if each is None:
        return _remarked(matrix, ohm, text, is_declared=bool(declared), is_raw=is_raw)
    if np.allclose(each, ohm) or (declared and said and not is_raw):
        return Referred(matrix, ohm, [], [])
    if not np.all(np.isfinite(each) & (each.real > 0)):
        cause = "a port's impedance has no positive real part, as below a waveguide's cut-off; "
        raise file_error(name, cause + "export the file renormalised to 50 ohm")
    message = (
        f"the option line gives a reference of {_shown(ohm)}, but the ports' own impedances "
        f"differ and were taken. {_STAKES}; if the option line is right, add the comment "
        "'! Data is renormalized'"
    )
    guesses = [Guess("reference_ohm", message)] * (bool(declared) and not is_raw)
    if np.all(each == each[0].real):
        return Referred(matrix, each[0], [f"the ports' impedance is {_shown(each[0])}"], guesses)
    from skrf.network import renormalize_s

    stated = _WAVES.search(text)
    # Field solvers write travelling waves, and circuit simulators power waves.
    usual = "traveling" if re.search(r"(?im)^\s*port impedance", text) else "power"
    waves = stated[1].lower() if stated else usual
    s = renormalize_s(np.array(matrix), np.array(each), REFERENCE_OHM, waves, waves)
    note = f"the ports' impedances vary or are complex; the {waves} waves were referred to 50 ohm"
    return Referred(np.asarray(s), np.full(1, REFERENCE_OHM + 0j), [note], guesses)


def _remarked(
    s: ComplexArray, ohm: ComplexArray, text: str, *, is_declared: bool, is_raw: bool
) -> Referred:
    """A remark in words counts where the file declares nothing, and else must agree."""
    remarked, quoted, is_read = np.array(np.broadcast_to(ohm, s.shape[-1])), "", True
    for match in (own for line in text.split("\n") for own in _REMARK.finditer(line)):
        values = np.array([_complex(word) for word in re.findall(f"(?i){_OHM}", match["ohms"])])
        if match[0].lower().startswith("reference") and not re.search("(?i)ohm|ω|imp", match[0]):
            continue
        port = int(match["port"] or match["later"] or match["index"] or 0)
        own = remarked[port - 1 : port] if port else remarked
        if own.size and values.size in (1, own.size) and np.all(values.real > 0):
            if np.allclose(own, values):
                continue
            own[:] = values
        elif np.all(np.isin(values, [0, *ohm])):
            continue
        else:
            is_read = False
        quoted = quoted or f"'{match[0].strip()[:60]}'"
    if quoted and is_read and not is_declared:
        return Referred(s, remarked, [f"the reference is {_shown(remarked)}, from {quoted}"], [])
    if not quoted and (is_declared or not is_raw):
        return Referred(s, ohm, [], [])
    message = (
        f"a comment says {quoted or 'that the data are not renormalised'}, but the reference was "
        f"taken as {_shown(ohm)}. {_STAKES}; put the true one after R in the option line, or "
        "export the file renormalised to 50 ohm"
    )
    return Referred(s, ohm, [], [Guess("reference_ohm", message)])


def _complex(word: str) -> complex:
    try:
        return complex(re.sub(r"[ji]([\d.]*)", r"\1j", word.lower().replace(" ", "")))
    except ValueError:
        return -1.0


def _shown(ohm: ComplexArray) -> str:
    each = [f"{z:g}" if z.imag else f"{z.real:g}" for z in ohm.tolist()]
    return f"{each[0] if len(set(each)) == 1 else ', '.join(each)} ohm"
