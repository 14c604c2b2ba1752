"""Which program makes a fit: our own source, and the libraries that its numbers come from."""

import hashlib
import platform
from importlib import metadata
from pathlib import Path

from extract import registry

_PACKAGE = Path(registry.__file__).parent
_LIBRARIES = ("numpy", "scipy", "lmfit", "scikit-rf", "pandas", "openpyxl", "xlrd", "matplotlib")


def program_digest() -> str:
    """It changes with any edit, whether or not the version was raised."""
    offered = metadata.entry_points(group=registry.ENTRY_POINTS)
    versions = [
        platform.python_version_tuple()[:2],
        *map(_version, _LIBRARIES),
        *sorted((own.value, own.dist.version if own.dist else "") for own in offered),
    ]
    digest = hashlib.sha256(ascii(versions).encode())
    sources = [
        *_PACKAGE.rglob("*.py"),
        *_PACKAGE.glob("outputs/templates/*"),
        *_PACKAGE.glob("kernel/*.[ch]"),
    ]
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in sources):
        if not name.startswith("_data/"):
            digest.update(name.encode() + b"\0" + (_PACKAGE / name).read_bytes())
    return digest.hexdigest()


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return ""
