"""The example data sets that ship with the package."""

from os import PathLike
from pathlib import Path

from extract.arguments import explained
from extract.errors import InputError, file_error, suggest
from extract.outputs.atomic import write_files

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the checkout's data/ as extract/_data.
_EXAMPLES = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


def list_examples() -> dict[str, str]:
    """Each example's name, with the title of its README."""
    return {
        readme.parent.name: readme.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
        for readme in sorted(_EXAMPLES.glob("*/README.md"))
    }


@explained
def copy_example(name: str, destination: str | PathLike[str] | None = None) -> Path:
    """Copy an example into a folder, by default one of its own name. Changed files are kept."""
    if name not in list_examples():
        raise InputError(f"there is no example '{name}'; {suggest(name, list_examples())}")
    folder = Path(name if destination is None else destination)
    contents = {
        folder / path.relative_to(_EXAMPLES / name): path.read_bytes()
        for path in sorted((_EXAMPLES / name).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise file_error(path, "exists and differs; choose another folder with -o")
    write_files(contents)
    return folder
