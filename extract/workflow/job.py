"""A fit's inputs and settings, gathered from a recipe and from arguments, which override it."""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from extract.circuits.deembedding import Deembedding
from extract.errors import InputError, file_error
from extract.measurements import Bias, Measurement, SParameters
from extract.units import parse_temperature, parse_value
from extract.workflow.choices import naming
from extract.workflow.large_signal import with_drive
from extract.workflow.reading import Input, Inputs, Reading, gather, read
from extract.workflow.recipe import FileEntry, Quantity, Recipe, load_recipe, validated

RECIPE_NAME = "recipe.toml"
_FILE_ROLES = {
    "deembed": ("open", "short", "left", "right"),
    "bench": ("input_network", "output_network"),
}


@dataclass(frozen=True)
class Job:
    """`roles` are the inputs that are not data to fit: dummies, fixtures and networks."""

    recipe: Recipe
    recipe_path: Path | None
    inputs: tuple[Input, ...]
    roles: Mapping[str, Input]

    @property
    def origin(self) -> str:
        return "" if self.recipe_path is None else str(self.recipe_path)

    @property
    def other_files(self) -> list[Path]:
        given = [self.recipe_path, *self.roles.values()]
        return [Path(item) for item in given if isinstance(item, str | PathLike)]

    def read(self) -> Reading:
        """Every measurement, once. A recipe's entries for single files go before its folders."""
        total, done = Reading(), self.other_files
        folder = Path() if self.recipe_path is None else self.recipe_path.parent
        entries = [(_matches(folder, entry, self.origin), entry) for entry in self.recipe.files]
        entries.sort(key=lambda item: (item[0][0].is_dir(), len(item[0]) > 1))
        groups: list[tuple[Sequence[Input], FileEntry]] = [*entries]
        if self.inputs:
            groups.append((self.inputs, FileEntry(path="")))
        for items, entry in groups:
            taken = {path.resolve() for path in done}
            items = [
                i for i in items if isinstance(i, Measurement) or Path(i).resolve() not in taken
            ]
            if not items:
                continue
            temperature = entry.temperature or self.recipe.temperature
            with naming(f"{self.origin}, files: {entry.path}"):
                _with_conditions([], entry)
            reading = gather(items, temperature=temperature, leave_out=done)
            total.measurements += _with_conditions(reading.measurements, entry)
            total.skipped += reading.skipped
            done += [m.source.path for m in reading.measurements if m.source.path is not None]
        if not total.measurements:
            raise InputError(f"{self.origin or 'fit'}: no measurements were given")
        return total

    def standards(self) -> list[Measurement]:
        """The dummies and fixtures in use."""
        return [m for m in vars(self.deembedding).values() if isinstance(m, SParameters)]

    @cached_property
    def deembedding(self) -> Deembedding:
        delays = self.recipe.deembed.port_extension
        listed = [] if delays is None else delays if isinstance(delays, list) else [delays]
        with naming("port extension"):
            delays_s = tuple(parse_value(delay, "s") for delay in listed)
        files = {r: _one_network(self.roles[r]) for r in _FILE_ROLES["deembed"] if r in self.roles}
        return Deembedding(delays_s=delays_s, **files)


def make_job(inputs: Inputs, overrides: Mapping[str, Any]) -> Job:
    """`overrides` has the recipe's own shape; None leaves a setting as the recipe has it."""
    items = [inputs] if isinstance(inputs, str | PathLike | Measurement) else list(inputs)
    paths = [Path(item) for item in items if not isinstance(item, Measurement)]
    recipes = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(recipes) > 1:
        raise file_error(recipes[1], "is a second recipe; a fit takes one")
    if len(items) == 1 and paths and (paths[0] / RECIPE_NAME).is_file():
        items, recipes = [], [paths[0] / RECIPE_NAME]
    path = recipes[0] if recipes else None
    recipe = Recipe() if path is None else load_recipe(path)
    others = [item for item in items if isinstance(item, Measurement) or Path(item) != path]
    if path is not None and not recipe.files and not others:
        others = [path.parent]

    settings, roles = recipe.model_dump(), {}
    for section, names in _FILE_ROLES.items():
        for name in names:
            if (given := overrides.get(section, {}).get(name)) is not None:
                roles[name] = given
            elif path is not None and settings[section][name] is not None:
                roles[name] = path.parent / settings[section][name]
    for key, value in overrides.items():
        if isinstance(value, Mapping):
            settings[key] |= {k: v for k, v in value.items() if v is not None and k not in roles}
        elif value is not None:
            settings[key] = value
    if overrides.get("temperature") is not None:
        settings["files"] = [entry | {"temperature": None} for entry in settings["files"]]
    return Job(validated(settings, "the options"), path, tuple(others), roles)


def as_temperature_text(temperature: Quantity | None) -> str | None:
    return None if temperature is None else f"{parse_temperature(temperature)!r}K"


def _matches(folder: Path, entry: FileEntry, origin: str) -> list[Path]:
    if (folder / entry.path).exists():
        return [folder / entry.path]
    found = [folder / name for name in sorted(glob.glob(entry.path, root_dir=folder))]  # noqa: PTH207
    if not found:
        raise file_error(origin, f"files: nothing matches '{entry.path}' in {folder}")
    return found


def _with_conditions(measurements: Sequence[Measurement], entry: FileEntry) -> list[Measurement]:
    """The entry's conditions over the files' own. Bad values are refused even with no files."""
    if entry.temperature is not None:
        parse_temperature(entry.temperature)
    for value, unit in ((entry.frequency, "Hz"), (entry.power, "dBm")):
        if value is not None:
            parse_value(value, unit)
    stated = with_drive(measurements, entry.frequency, entry.power)
    if entry.bias is None:
        return stated
    bias = Bias.parse(entry.bias)
    return [replace(m, conditions=replace(m.conditions, bias=bias)) for m in stated]


def _one_network(given: Input) -> SParameters:
    first, *others = read(given)
    if others or not isinstance(first, SParameters):
        raise file_error(first.source.name, "a dummy or fixture must be one set of S-parameters")
    return first
