"""recipe.toml: a fit's files and settings. Every released version must keep opening."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError

from extract.errors import BACKSLASH, file_error, suggest
from extract.footprint import noted
from extract.options import Quantity
from extract.readers.text import load_text

FORMAT_VERSION = 1

Window = Annotated[Sequence[Quantity], Field(min_length=2, max_length=2)]
# Of several windows, the union is fitted.
Windowed = Window | Annotated[Sequence[Window], Field(min_length=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


_Root = TypeVar("_Root", bound=Table)


class ParameterEntry(Table):
    value: Quantity | None = None
    start: Quantity | None = None
    min: Quantity | None = None
    max: Quantity | None = None


class Windows(Table):
    iv: Windowed | None = None
    cv: Windowed | None = None
    bias: Windowed | None = None
    frequency: Windowed | None = None
    cv_frequency: Windowed | None = None


class Weights(Table):
    iv: float | None = None
    cv: float | None = None
    sparams: float | None = None
    harmonics: float | None = None
    detector: float | None = None


class FileEntry(Table):
    """Files, folders or patterns, with what the files themselves do not say."""

    path: str | Annotated[list[str], Field(min_length=1)]
    kind: str | None = None
    columns: dict[str, str | int] | None = None
    units: dict[str, str] | None = None
    sense_resistor: Quantity | None = None
    temperature: str | None = None
    bias: Quantity | None = None
    frequency: Quantity | None = None
    second_tone: Quantity | None = None
    power: Quantity | None = None
    harmonic: int | None = None
    video_load: Quantity | None = None
    attenuation: Quantity | None = None
    cable: str | None = None

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path


class DeembedTable(Table):
    open: str | None = None
    short: str | None = None
    thru: str | None = None
    left: str | None = None
    right: str | None = None
    port_extension: Quantity | list[Quantity] | None = None


class CheckTable(Table):
    tolerance: Quantity | None = None
    orders: list[int] | None = None
    fit_bench: str | list[str] | None = None


class BenchTable(Table):
    mount: str | None = None
    temperature: str | None = None
    video_load: Quantity | None = None
    bias: Quantity | None = None
    termination: Quantity | None = None
    input_network: str | None = None
    output_network: str | None = None
    matching_network: str | None = None
    source: Quantity | None = None
    load: Quantity | None = None
    gain: Quantity | None = None
    input_parts: list[str] | None = None
    output_parts: list[str] | None = None


class StageTable(Table):
    parts: list[str] = []
    fitted: dict[str, FiniteFloat] = {}
    held: dict[str, float] = {}
    noise: list[list[FiniteFloat]] = []


class ContradictionTable(Table):
    held: dict[str, float]
    kind: str
    message: str
    advice: str
    beyond_errors: bool


class ReplayTable(Table):
    """As `Replay`, with a pattern for each outlier, and "outcome: reason" for each part's title."""

    outliers: list[str] = []
    stages: dict[str, StageTable] = {}
    ties: dict[str, dict[str, FiniteFloat]] = {}
    contradiction: ContradictionTable | None = None
    reasons: dict[str, str] = {}


class Recipe(Table):
    """Its paths are relative to its own folder."""

    version: int = FORMAT_VERSION
    # The model
    device: str | None = None
    mount: str | None = None
    netlist: str | None = None
    start: str | None = None
    card: str | None = None
    pins: str | None = None
    include_from: str | None = None
    refit: str | list[str] | None = None
    order: int | None = None
    plain: bool = False
    require: str | list[str] = []
    forbid: str | list[str] = []
    parameters: dict[str, ParameterEntry] = {}
    set: dict[str, Quantity] = {}
    # The data
    files: list[FileEntry] = []
    temperature: str | None = None
    polarity: Literal["normal", "reversed"] | None = None
    fit_harmonics: bool = False
    harmonic: int | None = None
    reference: str | list[str] = []
    exclude: str | list[str] = []
    keep: str | list[str] = []
    file_weights: dict[str, Quantity] = {}
    size: dict[str, str | list[Quantity]] = {}
    windows: Windows = Windows()
    weights: Weights = Weights()
    budget: str | dict[str, Any] | None = None
    analyser_power: Quantity | None = None
    tee_resistance: Quantity | None = None
    deembed: DeembedTable = DeembedTable()
    bench: BenchTable = BenchTable()
    # What is made of the fit
    profile: bool = False
    width: Quantity | None = None
    area: Quantity | None = None
    material: Quantity | None = None
    richardson: Quantity | None = None
    check: CheckTable = CheckTable()
    replay: ReplayTable | None = None


def as_list(words: str | Iterable[str] | None) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def load_recipe(path: Path) -> Recipe:
    """The recipe as written; its paths are relative to its own folder."""
    origin, raw = load_toml(path)
    return validated(Recipe, _with_shorthand_expanded(raw), origin)


def load_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's name and its settings, if their version is one that we read."""
    source, text = load_text(noted(path))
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
            inner: list[Any] = [t for t in (annotation, *get_args(annotation)) if _is_table(t)]
            if not inner:
                break
            section = inner[0]
        elif place in (["parameters"], ["replay", "stages"]):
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


def _is_table(annotation: Any) -> bool:
    return (
        isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Table)
    )


def _remedy(key: str, section: type[BaseModel], root: type[BaseModel]) -> str:
    """A right key in the wrong table is as common as a mistyped one."""
    remedy = suggest(key, section.model_fields)
    if section is not root and key in root.model_fields:
        return "it belongs at the top, before the first table"
    for name, field in root.model_fields.items():
        home = field.annotation
        if _is_table(home) and key in getattr(home, "model_fields", ()):
            return f"it belongs under [{name}]"
    return remedy
