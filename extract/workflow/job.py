"""A fit's inputs and settings, gathered from a recipe and from arguments, which override it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

from extract.circuits.deembedding import Deembedding
from extract.circuits.model import Model
from extract.errors import InputError, backslash_hint, file_error, naming
from extract.measurements import Measurement, SParameters
from extract.options import KEYS, Given, Input, Inputs, ModelLike, pick
from extract.readers import Reading
from extract.units import parse_temperature, parse_value
from extract.workflow.benches import bench_settings
from extract.workflow.budgets import budget_table
from extract.workflow.models import load_model
from extract.workflow.reading import (
    LARGE_SIGNAL_KINDS,
    Stated,
    gather,
    listed,
    matching,
    one_network,
    paths_among,
)
from extract.workflow.recipe import FileEntry, Recipe, Section, load_recipe, validated

RECIPE_NAME = "recipe.toml"
_FILE_ROLES = {
    table: [own.name for own in KEYS if table in own.tables and own.stored is Path]
    for table in ("deembed", "bench")
}


@dataclass(frozen=True)
class Job:
    """`roles` are the inputs that are not data to fit: dummies, fixtures and networks.

    With a `base`, the recipe's data files are looked for there and not beside the recipe.
    `stated` is what the arguments say of every file.
    `bare_temperature` says that the temperature came as a number with no unit, which is kelvin.
    `start` gives the model to start from, in a mount.
    """

    recipe: Section
    recipe_path: Path | None
    inputs: tuple[Input, ...]
    roles: Mapping[str, Input]
    base: Path | None = None
    bench_overrides: Mapping[str, Any] = field(default_factory=dict)
    stated: Mapping[str, Any] = field(default_factory=dict)
    bare_temperature: bool = False
    start: Callable[[str | None], Model] | None = None

    @property
    def origin(self) -> str:
        return "" if self.recipe_path is None else str(self.recipe_path)

    @property
    def folder(self) -> Path:
        """Where the recipe's paths start."""
        return self.base or (Path() if self.recipe_path is None else self.recipe_path.parent)

    @property
    def other_files(self) -> list[Path]:
        cables = [self._cable(entry) for entry in self.recipe.files]
        return paths_among(self.recipe_path, *self.roles.values(), *cables)

    @property
    def bench(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.recipe.bench.model_dump(exclude_none=True)
        files = {r: self.roles[r] for r in _FILE_ROLES["bench"] if r in self.roles}
        return settings | dict(self.bench_overrides) | files

    def read(self) -> Reading:
        """Every measurement, once. A recipe's entries for single files go before its folders."""
        total, done = Reading(), self.other_files
        entries = [(_matches(self.folder, e, self.origin), e) for e in self.recipe.files]
        entries.sort(key=lambda item: (item[0][0].is_dir(), len(item[0]) > 1))
        groups: list[tuple[Sequence[Input], Section]] = [*entries]
        if self.inputs:
            groups.append((self.inputs, FileEntry.model_validate({"path": ""})))
        for items, entry in groups:
            stated = Stated(
                **entry.model_dump(exclude={"path", "temperature", "cable"}),
                temperature=entry.temperature or self.recipe.temperature,
                cable=self._cable(entry),
            )
            with naming(f"{self.origin}, files: {entry.path}"):
                stated.options(), stated.conditions("spectrum")
            stated = replace(
                replace(stated, **self.stated), meter_too="frequency" not in self.stated
            )
            reading = gather(items, stated, done, needs_bias="bias" not in self.bench)
            total.add(reading)
            done += [m.source.path for m in reading.measurements if m.source.path is not None]
        if not total.measurements:
            raise InputError(f"{self.origin or 'fit'}: no measurements were given")
        if "bias" in self.bench:
            # The bench's bias is that of the large-signal data or, with none, the S-parameters'.
            kinds = {m.kind for m in total.measurements} & {*LARGE_SIGNAL_KINDS} or {"sparams"}
            total.measurements = [
                replace(m, _guesses=tuple(g for g in m._guesses if g.about != "bias"))
                if m.kind in kinds
                else m
                for m in total.measurements
            ]
        return total

    def _cable(self, entry: Section) -> Path | None:
        beside = Path() if self.recipe_path is None else self.recipe_path.parent
        return None if entry.cable is None else beside / entry.cable

    def standards(self) -> list[Measurement]:
        """The dummies and fixtures in use."""
        return [m for m in vars(self.deembedding).values() if isinstance(m, SParameters)]

    @cached_property
    def deembedding(self) -> Deembedding:
        delays = self.recipe.deembed.port_extension
        each = [] if delays is None else delays if isinstance(delays, list) else [delays]
        with naming("port extension"):
            delays_s = tuple(parse_value(delay, "s") for delay in each)
        files = {r: one_network(self.roles[r]) for r in _FILE_ROLES["deembed"] if r in self.roles}
        return Deembedding(delays_s=delays_s, **files)


def make_job(inputs: Inputs, given: Given) -> Job:
    """The arguments of `fit` that were `given` override the recipe among the inputs, if any."""
    items = listed(inputs)
    paths = paths_among(*items)
    recipes = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(recipes) > 1:
        raise file_error(recipes[1], "is a second recipe; a fit takes one")
    if len(items) == 1 and paths and (paths[0] / RECIPE_NAME).is_file():
        items, recipes = [], [paths[0] / RECIPE_NAME]
    path = recipes[0] if recipes else None
    recipe = Recipe() if path is None else load_recipe(path)
    others = [item for item in items if paths_among(item) != [path]]
    if path is not None and not recipe.files and not others:
        others = [path.parent]

    settings, roles = recipe.model_dump(), {}
    bench = bench_settings(given.get("bench"), **pick(given, "bench", first=True))
    tables = {name: pick(given, name) for name in ("deembed", "check")}
    for table, names in _FILE_ROLES.items():
        own = bench if table == "bench" else tables[table]
        for name in names:
            if name in own:
                roles[name] = own.pop(name)
            elif path is not None and settings[table][name] is not None:
                roles[name] = path.parent / settings[table][name]
    tables |= {name: dict(given.get(name, {})) for name in ("windows", "weights")}
    for table, own in tables.items():
        settings[table] |= {
            name: _stored(name, value) for name, value in own.items() if value is not None
        }
    for name, (low, high) in given.get("bounds", {}).items():
        settings["parameters"][name.upper()] = {"min": low, "max": high}
    settings["parameters"] |= {
        name.upper(): {"value": value} for name, value in given.get("fix", {}).items()
    }
    start = given.get("start") or (path and settings["start"] and path.parent / settings["start"])
    own = pick(given, "")
    own |= (
        {"pins": ",".join(map(str, own["pins"]))}
        if not isinstance(own.get("pins", ""), str)
        else {}
    )
    own |= {"refit": list(own["refit"])} if not isinstance(own.get("refit", ""), str) else {}
    settings |= own | {"start": None}
    part = {name: settings[name] for name in ("device", "card", "pins")}
    if not start and (settings["card"] or settings["pins"] or settings["refit"]):
        raise InputError("--card, --pins and --refit need a model to start from; give --start FILE")
    if isinstance(start, str | PathLike):
        roles["start"] = start
    part["include_from"] = given.get("include_from")
    if settings["budget"] is not None:
        beside = Path() if path is None or "budget" in given else path.parent
        settings["budget"] = budget_table(settings["budget"], beside)
    if (temperature := given.get("temperature")) is not None:
        settings["temperature"] = f"{parse_temperature(temperature)!r}K"
        settings["files"] = [entry | {"temperature": None} for entry in settings["files"]]
    return Job(
        validated(Recipe, settings, "the options"),
        path,
        tuple(others),
        roles,
        bench_overrides=bench,
        stated=pick(given, "files", first=True),
        start=partial(_started, start, part) if start else None,
        bare_temperature=not isinstance(temperature, str | None),
    )


def _started(model: ModelLike, part: Mapping[str, Any], mount: str | None) -> Model:
    return load_model(model, mount=mount, **part)


def _stored(name: str, value: Any) -> Any:
    """A recipe has lists where an argument may be any sequence."""
    if name == "orders":
        return [*map(int, value)]
    if name == "fit_bench" and not isinstance(value, str):
        return list(value)
    if name == "port_extension" and isinstance(value, Sequence):
        return value.split(",") if isinstance(value, str) else list(value)
    return value


def _matches(folder: Path, entry: Section, origin: str) -> list[Path]:
    """A recipe that was written on Windows serves everywhere."""
    written = entry.path if (folder / entry.path).exists() else entry.path.replace("\\", "/")
    with naming(f"{origin}: files"):
        found = matching(written, folder)
        if not found[0].exists():
            raise InputError(f"nothing matches {entry.path!r} in {folder}{backslash_hint(written)}")
    return found
