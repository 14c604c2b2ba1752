"""recipe.toml: a fit's files and settings. Every released version must keep opening."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from types import GenericAlias
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from extract.errors import BACKSLASH, file_error, suggest
from extract.options import KEYS, Quantity
from extract.readers.text import load_text

FORMAT_VERSION = 1

Window = Annotated[Sequence[Quantity], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    if TYPE_CHECKING:
        # Most keys come from the options.
        def __getattr__(self, name: str) -> Any: ...


_Root = TypeVar("_Root", bound=Section)


class ParameterEntry(Section):
    value: Quantity | None = None
    start: Quantity | None = None
    min: Quantity | None = None
    max: Quantity | None = None


class Windows(Section):
    iv: Window | None = None
    cv: Window | None = None
    bias: Window | None = None
    frequency: Window | None = None
    cv_frequency: Window | None = None


class Weights(Section):
    iv: float | None = None
    cv: float | None = None
    sparams: float | None = None
    harmonics: float | None = None
    detector: float | None = None


def _table(name: str, **others: Any) -> type[Section]:
    """With the keys that the options declare for it."""
    fields: dict[str, Any] = {
        own.name: (bool, False)
        if own.stored is bool
        else ((str if own.stored is Path else own.stored) | None, None)
        for own in KEYS
        if name in own.tables
    }
    return create_model(name or "recipe", __base__=Section, **others, **fields)


# A file, folder or pattern, with what the files themselves do not say.
FileEntry = _table("files", path=(str, ...))
_TABLES = {"windows": Windows, "weights": Weights} | {
    name: _table(name) for name in ("deembed", "check", "bench")
}
Recipe = _table(
    "",
    version=(int, FORMAT_VERSION),
    files=(GenericAlias(list, FileEntry), []),
    parameters=(dict[str, ParameterEntry], {}),
    **{name: (table, table()) for name, table in _TABLES.items()},
)


def load_recipe(path: Path) -> Section:
    """The recipe as written; its paths are relative to its own folder."""
    origin, raw = load_toml(path)
    return validated(Recipe, _with_shorthand_expanded(raw), origin)


def load_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's name and its settings, if their version is one that we read."""
    source, text = load_text(path)
    try:
        raw = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        escaped = "\\" in text and re.search(r"(?i)escape|hex value", str(error))
        cause = f"is not valid TOML: {error}" + f". {BACKSLASH}" * bool(escaped)
        raise file_error(source.name, cause) from None
    if raw.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        cause = f"has version {raw['version']}; this diode-extract reads version {FORMAT_VERSION}"
        raise file_error(source.name, cause)
    return source.name, raw


def validated(root: type[_Root], settings: dict[str, Any], origin: str) -> _Root:
    """The recipe that the settings describe, or an error that names the key."""
    try:
        return root.model_validate(settings)
    except ValidationError as error:
        raise file_error(origin, _explain(root, error)) from None


def _with_shorthand_expanded(raw: dict[str, Any]) -> dict[str, Any]:
    """A bare path stands for a file entry, and a bare value for a fixed parameter."""
    files, parameters = raw.get("files"), raw.get("parameters")
    if isinstance(files, str | list):
        entries = [files] if isinstance(files, str) else files
        raw["files"] = [{"path": entry} if isinstance(entry, str) else entry for entry in entries]
    if isinstance(parameters, dict):
        raw["parameters"] = {
            name.upper(): entry if isinstance(entry, dict) else {"value": entry}
            for name, entry in parameters.items()
        }
    return raw


def _explain(root: type[BaseModel], error: ValidationError) -> str:
    problems = error.errors()
    first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    section = root
    place: list[str] = []
    for step in first["loc"]:
        if isinstance(step, int):
            place[-1] += f"[{step + 1}]"
        elif step in section.model_fields:
            place.append(step)
            annotation = section.model_fields[step].annotation
            inner: list[Any] = [t for t in (annotation, *get_args(annotation)) if _is_section(t)]
            if not inner:
                break
            section = inner[0]
        elif place == ["parameters"]:
            place.append(step)
        elif first["type"] == "extra_forbidden":
            where = f" in {'.'.join(place)}" if place else ""
            return f"unknown key '{step}'{where}; {_remedy(step, section, root)}"
    message = (
        first["msg"].replace("Input should be", "must be").replace("Field required", "is missing")
    )
    if place[-1] == "temperature":
        message = 'must be text with its unit, such as "27C"'
    elif first["type"] == "model_type":
        message = "must be a table"
    return f"{'.'.join(place)} {message}"


def _is_section(annotation: Any) -> bool:
    return (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, Section)
    )


def _remedy(key: str, section: type[BaseModel], root: type[BaseModel]) -> str:
    """A right key in the wrong table is as common as a mistyped one."""
    remedy = suggest(key, section.model_fields)
    if section is not root and key in root.model_fields:
        return "it belongs at the top, before the first table"
    for name, field in root.model_fields.items():
        home = field.annotation
        if _is_section(home) and key in getattr(home, "model_fields", ()):
            return f"it belongs under [{name}]"
    return remedy
