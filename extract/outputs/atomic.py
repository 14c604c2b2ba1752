"""Writing files so that a failure leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from extract.errors import file_error


def write_files(contents: Mapping[Path, str | bytes], protected: Iterable[Path] = ()) -> None:
    """Write every file beside its place first, then move them all in. Never onto `protected`."""
    inputs = {path.resolve() for path in protected}
    for path in contents:
        if path.resolve() in inputs:
            raise file_error(path, "is an input and would be overwritten; choose another place")
        if path.is_dir():
            raise file_error(path, "is a folder; move it, or choose another place")
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
            with temporary.open("xb") as file:
                staged[path] = temporary
                file.write(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        cause = f"cannot be written ({error.strerror}); choose another place"
        raise file_error(path, cause) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
