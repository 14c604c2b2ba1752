"""A file's bytes, and those bytes as text."""

import codecs
import hashlib
import re
from pathlib import Path

import numpy as np

from extract.errors import InputError, backslash_hint, file_error
from extract.measurements import Source
from extract.readers.limits import MAX_FILE_BYTES, MAX_ROWS, too_large

_SIMULATED = re.compile(r"(?<!not )\bsimulated\b", re.IGNORECASE)
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_PROBE, _LONG = 4096, 2**20


class UnrelatedFileError(InputError):
    """The file holds no measurement, as opposed to a damaged one. A folder's reader skips it."""


def load_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(path, "bytes", MAX_FILE_BYTES)
        with path.open("rb") as file:
            # A pipe or a device has no size to ask for.
            data = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise file_error(path, f"no such file; check the path{backslash_hint(path)}") from None
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}){backslash_hint(path)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large(path, "bytes", MAX_FILE_BYTES)
    return data


def identify(name: str, data: bytes, path: Path | None, text: str = "") -> Source:
    simulated = bool(_SIMULATED.search(text[:2000]))
    return Source(name, hashlib.sha256(data).hexdigest(), simulated, path)


def load_text(path: Path) -> tuple[Source, str]:
    """The file's identity and its decoded text."""
    data = load_bytes(path)
    text = decode(str(path), data)
    return identify(str(path), data, path, text), text


def decode(name: str, data: bytes) -> str:
    """Text with plain line ends, and without the padding that instruments leave."""
    text = _characters(_without_returns(data))
    probe = text[:_PROBE]
    if len(_CONTROL.findall(probe)) > 0.01 * len(probe) or probe.count("\0") > 0.5 * len(probe):
        raise UnrelatedFileError(f"{name}: is not a text file, a workbook or a zip archive")
    for stray in "\0\x1a\ufeff\u200b":
        if stray in text:
            text = text.replace(stray, "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n") if "\r\r\n" in probe else text
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise file_error(name, "is empty; save it again")
    # Counting takes time, so a sample first shows whether the limit is anywhere near.
    stride = len(text) // 100_000 + 1
    if 2 * stride * text[::stride].count("\n") > MAX_ROWS and text.count("\n") > MAX_ROWS:
        raise too_large(name, "rows", MAX_ROWS)
    return text


def _without_returns(data: bytes) -> bytes:
    """A quick way for long files in which every CR comes before an LF; `decode` does the rest."""
    if len(data) < _LONG or b"\r\n" not in data[:_PROBE] or b"\0" in data[:_PROBE]:
        return data
    codes = np.frombuffer(data, dtype=np.uint8)
    returns = np.flatnonzero(codes[:-1] == ord("\r"))
    return data.replace(b"\r", b"") if np.all(codes[returns + 1] == ord("\n")) else data


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    probe = data[:_PROBE]
    for zeros, encoding in ((probe[1::2], "utf-16-le"), (probe[::2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """Only the micro and degree signs bear on a value, so the page is the one that has them."""
    if re.search(rb"\xe6[AVFHsSW]\b|\xf8C\b", data[: 16 * _PROBE]):
        return "cp437"
    if re.search(rb"\x83\xca[AVFHsSW]\b", data[: 16 * _PROBE]):
        return "cp932"
    if re.search(rb"\xa6\xcc[AVFHsSW]\b", data[: 16 * _PROBE]):
        return "gbk"
    return "mac-roman" if re.search(rb"\xa1C\b", data[: 16 * _PROBE]) else "cp1252"
