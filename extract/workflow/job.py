"""A fit's inputs and settings, gathered from a recipe and from arguments, which override it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from extract import footprint
from extract.circuits.deembedding import Deembedding
from extract.circuits.model import Model
from extract.errors import InputError, backslash_hint, file_error, naming
from extract.measurements import Measurement
from extract.options import Input, Inputs, ModelLike, Words, given
from extract.units import parse_temperature, parse_value, with_shared_unit
from extract.workflow.benches import NETWORK_KEYS, bench_settings
from extract.workflow.budgets import budget_table
from extract.workflow.fit_options import FitOptions, Stated
from extract.workflow.models import opened
from extract.workflow.reading import (
    conditions_of,
    listed,
    matching,
    one_network,
    paths_among,
    read_options,
)
from extract.workflow.recipe import FileEntry, Recipe, as_list, load_recipe, validated
from extract.workflow.references import files_of

RECIPE_NAME = "recipe.toml"
STANDARDS = ("open", "short", "thru", "left", "right")


@dataclass(frozen=True)
class Job:
    """`recipe` has the settings of both the recipe's file and the `options`.

    `roles` are the inputs that are not data to fit: dummies, fixtures and networks. `start` is a
    model to start from. With a `base`, the recipe's data files are looked for there and not beside
    the recipe.
    """

    recipe: Recipe
    recipe_path: Path | None
    inputs: tuple[Input, ...]
    options: FitOptions
    roles: Mapping[str, Input]
    bench: Mapping[str, Any] = field(default_factory=dict)
    start: ModelLike | None = None
    base: Path | None = None

    @property
    def origin(self) -> str:
        return "" if self.recipe_path is None else str(self.recipe_path)

    @property
    def beside(self) -> Path:
        return Path() if self.recipe_path is None else self.recipe_path.parent

    @property
    def folder(self) -> Path:
        """Where the recipe's data files are."""
        return self.base or self.beside

    @property
    def other_files(self) -> list[Path]:
        cables = [self.beside / entry.cable for entry in self.recipe.files if entry.cable]
        start = [self.start] if isinstance(self.start, str | PathLike) else []
        others = paths_among(self.recipe_path, *self.roles.values(), *start, *cables)
        return [*others, *files_of(self.references)]

    @cached_property
    def references(self) -> list[Input]:
        """The thru sweeps. A recipe's are looked for with its data files, and then beside it."""
        if (named := self.options.check.reference) is not None:
            return listed(named)
        found: list[Input] = []
        for name in as_list(self.recipe.reference):
            is_own = (self.folder / name).exists() or footprint.matches(name, self.folder)
            with naming(f"{self.origin}: reference"):
                found += matching(name, self.folder if is_own else self.beside)
        return found

    def groups(self) -> list[tuple[Sequence[Input], Stated]]:
        """The inputs, with what is stated of each group. Single files go before folders."""
        recipe, overrides = self.recipe, given(vars(self.options.stated))
        entries = [(self._matches(entry), entry) for entry in recipe.files]
        entries.sort(key=lambda item: (item[0][0].is_dir(), len(item[0]) > 1))
        groups: list[tuple[Sequence[Input], Stated]] = []
        for items, entry in [*entries, *[(self.inputs, FileEntry(path=""))] * bool(self.inputs)]:
            stated = replace(
                Stated.among(vars(entry)),
                temperature=entry.temperature or recipe.temperature,
                harmonic=entry.harmonic or recipe.harmonic,
                cable=None if entry.cable is None else self.beside / entry.cable,
                area=recipe.area,
                meter_too="frequency" not in overrides,
            )
            with naming(f"{self.origin}, files: {entry.paths[0]}"):
                read_options(stated), conditions_of(stated, "spectrum")
            groups.append((items, replace(stated, **overrides)))
        return groups

    def start_in(self, mount: str | None) -> Model:
        assert self.start is not None
        recipe = self.recipe
        refitted = [name.strip() for text in as_list(recipe.refit) for name in text.split(",")]
        return opened(
            self.start,
            [*refitted, *recipe.parameters],
            mount=mount,
            device=recipe.device,
            card=recipe.card,
            pins=recipe.pins,
            include_from=recipe.include_from,
        )

    def standards(self) -> list[Measurement]:
        """The dummies and fixtures in use."""
        return [*self.deembedding.standards.values()]

    @cached_property
    def deembedding(self) -> Deembedding:
        delays = self.recipe.deembed.port_extension
        each = [] if delays is None else delays if isinstance(delays, list) else [delays]
        with naming("port extension"):
            delays_s = tuple(parse_value(delay, "s") for delay in each)
        files = {role: one_network(self.roles[role]) for role in STANDARDS if role in self.roles}
        return Deembedding(delays_s=delays_s, **files)

    def _matches(self, entry: FileEntry) -> list[Path]:
        """A recipe that was written on Windows serves everywhere."""
        folder, found = self.folder, []
        for path in entry.paths:
            written = path if (folder / path).exists() else path.replace("\\", "/")
            with naming(f"{self.origin}: files"):
                found += matching(written, folder)
                if not found[-1].exists():
                    hint = backslash_hint(written)
                    raise InputError(f"nothing matches {path!r} in {folder}{hint}")
        return found


def make_job(inputs: Inputs, options: FitOptions, instead: Recipe | None = None) -> Job:
    """The options override the recipe among the inputs, if there is one, or the one `instead`."""
    items = listed(inputs)
    paths = paths_among(*items)
    recipes = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(recipes) > 1:
        raise file_error(recipes[1], "is a second recipe; a fit takes one")
    if len(items) == 1 and paths and (paths[0] / RECIPE_NAME).is_file():
        items, recipes = [], [paths[0] / RECIPE_NAME]
    path = recipes[0] if recipes else None
    written, beside = (
        (Recipe(), Path()) if path is None else (instead or load_recipe(path), path.parent)
    )
    others = [item for item in items if paths_among(item) != [path]]
    if path is not None and not (written.files or others or written.replay):
        others = [beside]

    recipe = validated(Recipe, _overridden(written, beside, options), "the options")
    start = options.model.start or (beside / recipe.start if recipe.start else None)
    if not start and (recipe.card or recipe.pins or recipe.refit):
        raise InputError("--card, --pins and --refit need a model to start from; give --start FILE")

    bench = given(vars(recipe.bench))
    bench |= {key: beside / bench[key] for key in NETWORK_KEYS if key in bench}
    bench |= bench_settings(**vars(options.bench))
    roles = {key: beside / file for key in STANDARDS if (file := getattr(recipe.deembed, key))}
    standards = given(dict(zip(STANDARDS, vars(options.deembed).values(), strict=False)))
    networks = {key: bench[key] for key in NETWORK_KEYS if key in bench}
    return Job(recipe, path, tuple(others), options, roles | standards | networks, bench, start)


def _overridden(recipe: Recipe, beside: Path, options: FitOptions) -> dict[str, Any]:
    """The recipe's keys under the options of the same meaning. Parts and patterns add up."""
    model, data, check = options.model, options.data, options.check
    settings, sizes = recipe.model_dump(), data.size or {}
    if not isinstance(sizes, Mapping):
        raise InputError("size needs a pattern for each, as in {'*3um*': '7.07um2,9.42um'}")
    for group in (model, data, options.report):
        settings |= {key: x for key, x in given(vars(group)).items() if key in settings}
    settings |= {
        "start": recipe.start,
        "require": [*_unless(recipe.require, model.forbid), *as_list(model.require)],
        "forbid": [*_unless(recipe.forbid, model.require), *as_list(model.forbid)],
        "exclude": [*as_list(recipe.exclude), *as_list(data.exclude)],
        "keep": [*as_list(recipe.keep), *as_list(data.keep)],
        "file_weights": recipe.file_weights | dict(data.file_weights or {}),
        "size": recipe.size | {p: x if isinstance(x, str) else [*x] for p, x in sizes.items()},
        "set": {name.upper(): x for name, x in (recipe.set | dict(model.set or {})).items()},
        "windows": vars(recipe.windows) | given(data.windows or {}),
        "weights": vars(recipe.weights) | given(data.weights or {}),
    }
    if not isinstance(model.pins, str | None):
        settings["pins"] = ",".join(map(str, model.pins))
    if not isinstance(model.refit, str | None):
        settings["refit"] = list(model.refit)
    if folder := model.include_from or (recipe.include_from and beside / recipe.include_from):
        settings["include_from"] = str(folder)
    for name, (low, high) in (model.bounds or {}).items():
        settings["parameters"][name.upper()] = {"min": low, "max": high}
    settings["parameters"] |= {name.upper(): {"value": x} for name, x in (model.fix or {}).items()}
    if settings["budget"] is not None:
        settings["budget"] = budget_table(settings["budget"], Path() if data.budget else beside)
    if data.temperature is not None:
        settings["temperature"] = f"{parse_temperature(data.temperature)!r}K"
        settings["files"] = [entry | {"temperature": None} for entry in settings["files"]]
    if (delays := options.deembed.port_extension) is not None:
        with naming("port extension"):
            each = with_shared_unit(delays.split(","), "s") if isinstance(delays, str) else delays
        settings["deembed"]["port_extension"] = list(each) if isinstance(each, Sequence) else each
    settings["check"] |= given(
        {
            "tolerance": check.tolerance,
            "orders": None if check.orders is None else [*map(int, check.orders)],
            "fit_bench": check.fit_bench
            if isinstance(check.fit_bench, str | None)
            else [*check.fit_bench],
        }
    )
    return settings


def _unless(parts: str | list[str], overruled: Words) -> list[str]:
    words = [word.lower() for word in as_list(overruled)]
    return [part for part in as_list(parts) if part.lower() not in words]
