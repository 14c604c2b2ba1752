"""A file's bytes as text."""

import codecs
import hashlib
import re
from pathlib import Path

from extract.errors import InputError, file_error
from extract.measurements import Source

_SIMULATED = re.compile(r"(?<!not )\bsimulated\b", re.IGNORECASE)


class UnrelatedFileError(InputError):
    """The file holds no measurement, as opposed to a damaged one. A folder's reader skips it."""


def load_text(path: Path) -> tuple[Source, str]:
    """The file's identity and its decoded text."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise file_error(path, "no such file; check the path") from None
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror})") from None
    text = _decode(data)
    if not text.strip():
        raise file_error(path, "is empty; save it again")
    if "\0" in text:
        raise UnrelatedFileError(f"{path}: is not a text file")
    simulated = bool(_SIMULATED.search(text[:2000]))
    return Source(str(path), hashlib.sha256(data).hexdigest(), simulated, path), text


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
