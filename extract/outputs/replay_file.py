"""replay.toml. Its paths start at its own folder, so its text depends on where it is written."""

import glob
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from os.path import relpath
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

_HEAD = """\
# Gives the same model again, with no search: diode-extract fit replay.toml -o again
# Without the [replay] tables it is an ordinary recipe, and the search runs.
"""


class FileName(NamedTuple):
    """A measurement's `name`, to be written as a pattern that matches it alone."""

    name: str
    path: Path | None
    suffix: str = ""


class ReplayRecipe(NamedTuple):
    """A recipe's keys. `in_memory` names the inputs that are no files, which it must leave out."""

    settings: Mapping[str, Any]
    in_memory: Sequence[str]

    def to_toml(self, folder: Path) -> str:
        missing = f"# These were no files, and must be given again: {', '.join(self.in_memory)}.\n"
        text = tomli_w.dumps(_written(self.settings, folder), multiline_strings=True)
        return f"{_HEAD}{missing * bool(self.in_memory)}\n{text}"


def _written(item: Any, folder: Path) -> Any:
    """In TOML's types, and without what is empty."""
    if isinstance(item, FileName):
        name = item.name
        if item.path is not None and name.startswith(str(item.path)):
            name = _written(item.path, folder) + name.removeprefix(str(item.path))
        return glob.escape(name) + item.suffix
    if isinstance(item, Path):
        try:
            return Path(relpath(item.resolve(), folder.resolve())).as_posix()
        except ValueError:
            # On Windows, another drive has no relative path.
            return item.resolve().as_posix()
    if isinstance(item, Mapping):
        pairs = ((_written(key, folder), _written(value, folder)) for key, value in item.items())
        return {key: value for key, value in pairs if value not in (None, [], {})}
    if isinstance(item, list | tuple):
        return [_written(value, folder) for value in item]
    return float(item) if isinstance(item, Real) and not isinstance(item, Integral) else item
