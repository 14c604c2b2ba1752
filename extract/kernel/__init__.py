"""A small kernel in C, which runs recorded arithmetic and takes its exact slopes.

It is optional. Without it, or with EXTRACT_KERNEL=numpy, the same work is done in NumPy.
"""

import ctypes
import os
from functools import cache
from pathlib import Path

from extract.kernel.build import LIBRARY_NAME, checksum

# What each function takes and returns: p is a pointer, i an integer and d a number.
_SIGNATURES = {
    "program_compile": "pippiipi:p",
    "program_run": "pppipippi:i",
    "program_release": "p:",
    "bounded_step": "pppi:i",
    "balance_newton": "pippppp:i",
    "factorise_about_pump": "pipp:",
    "solve_about_pump": "pippp:",
    "solve_nodal": "pppiiipip:i",
}
_TYPES = {"p": ctypes.c_void_p, "i": ctypes.c_int, "d": ctypes.c_double, "": None}


@cache
def library() -> ctypes.CDLL | None:
    """None unless it was built, from the source that is here now."""
    if os.environ.get("EXTRACT_KERNEL", "").lower() == "numpy":
        return None
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name(LIBRARY_NAME)))
    except OSError:
        return None
    loaded.source_checksum.restype = ctypes.c_ulong
    if loaded.source_checksum() != checksum():
        return None
    for name, signature in _SIGNATURES.items():
        taken, returned = signature.split(":")
        getattr(loaded, name).argtypes = [_TYPES[letter] for letter in taken]
        getattr(loaded, name).restype = _TYPES[returned]
    return loaded


def in_use() -> str:
    return "C kernel" if library() else "NumPy kernel"
