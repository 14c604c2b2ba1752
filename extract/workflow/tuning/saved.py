"""A fit's output folder: the fit that it holds, further fits of the same files, and saving."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from os.path import normpath
from pathlib import Path
from typing import Any

import numpy as np

from extract import registry
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.errors import InputError, file_error, listing
from extract.fitting.comparison import Comparison, file_name
from extract.fitting.diagnostics.decisions import KEPT, Decision
from extract.options import ModelLike
from extract.outputs.atomic import write_files
from extract.outputs.replay_file import FileName
from extract.outputs.result import FitResult
from extract.workflow import comparing
from extract.workflow.fit_options import FitOptions, ModelOptions
from extract.workflow.inputs import JobInputs, read_inputs
from extract.workflow.job import Job, make_job
from extract.workflow.pipeline import run_job
from extract.workflow.recipe import Recipe, load_recipe, validated
from extract.workflow.replay import replay_recipe
from extract.workflow.tuning.data import Sweeps
from extract.workflow.tuning.state import State, SteeredFit
from extract.workflow.tuning.steering import Steering

REPLAY, DRAFT = "replay.toml", "unsaved.toml"
# What a recipe says of its own model, and so not of another that is laid over it.
_OF_THE_MODEL: dict[str, Any] = dict.fromkeys(
    ("start", "netlist", "card", "pins", "refit", "order")
)
_OF_THE_MODEL |= {"parameters": {}, "require": [], "forbid": [], "material": None}


class SavedFit:
    """`recipe` is the folder's replay as it was when it was opened, and `first` the state that it
    gives. `files` has each measurement by its name, even if it is left out.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / REPLAY
        if not self._path.is_file():
            cause = "has no replay.toml" if folder.is_dir() else "is no folder"
            raise file_error(folder, f"{cause}; give the folder that fit wrote, or fit again")
        self.recipe = recipe = load_recipe(self._path)
        result, inputs = self._fit({"set": {}}), read_inputs(self.job({}))
        controls, every = result._fit.controls, self._with_all_files(inputs)
        self.files = {m.name: m for group, _ in every.groups for m in group}
        whole = replay_recipe(self.job({}), every, result._replay).settings
        self._all_files = {key: whole[key] for key in ("files", "size")}
        self._starts = dict(controls.starts)
        steering = Steering.of(recipe, inputs, controls.bounds, result._family.candidates())
        values = result.model.with_values(**recipe.set).values
        by_hand = {name.upper(): values[name.upper()] for name in recipe.set}
        fit = self._steered(result, steering)
        self.first = State(fit, steering, by_hand, frozenset(controls.fixed))

    def job(self, keys: Mapping[str, Any], recipe: Recipe | None = None) -> Job:
        """With these keys in the place of the recipe's."""
        settings = (recipe or self.recipe).model_dump() | dict(keys)
        return make_job(self._path, FitOptions(), validated(Recipe, settings, str(self._path)))

    def refit(self, state: State) -> SteeredFit:
        return self._steered(self._fit(state.keys(self._starts)), state.steering)

    def other_model(self, given: ModelLike, card: str | None, fit: SteeredFit) -> Model:
        job, mount = self.job(_of_others(fit)), fit.result.model.mount
        return comparing.loaded(given, job, ModelOptions(card=card), mount)

    def beside(self, name: str, model: Model, fit: SteeredFit) -> tuple[Comparison, ...]:
        """The fit's data, with no masks, beside another model."""
        if model not in fit.overlays:
            self._require_files()
            job = self.job(replace(fit.steering, masks={}).keys({}, {}) | _of_others(fit))
            with np.errstate(all="ignore"):
                (compared,) = comparing.compare({name: model}, job, ModelOptions(), {}).models
            fit.overlays[model] = compared.comparisons
        return fit.overlays[model]

    def save(self, state: State, folder: Path) -> list[Path]:
        result = state.fit.result
        self._require_files()
        if changed := changed_files(result):
            raise InputError(f"{listing(changed)} has changed since the last fit; refit first")
        if state.by_hand:
            replay = tomllib.loads(result._replay_recipe.to_toml(self.folder))
            recipe = validated(Recipe, replay, str(self._path))
            result = replace(self._fit({"set": dict(state.by_hand)}, recipe), trials=result.trials)
        written = result._replay_recipe._replace(settings=self._settings(result, state))
        return replace(result, _replay_recipe=written).save(folder)

    def save_draft(self, state: State) -> Path:
        result, path = state.fit.result, self.folder / DRAFT
        settings = self._settings(result, state)
        if state.steering != state.fit.steering:
            settings |= state.keys(self._starts, self._pattern)
        recipe = result._replay_recipe._replace(settings=settings | {"set": state.by_hand})
        write_files({path: recipe.to_toml(self.folder)})
        return path

    def _settings(self, result: FitResult, state: State) -> dict[str, Any]:
        """Of its replay, which then names the files that are left out, so that they can return."""
        settings = dict(result._replay_recipe.settings)
        out = [self._pattern(n, "") for n in sorted(state.fit.steering.left_out & {*self.files})]
        settings["exclude"] = [*dict.fromkeys([*out, *settings["exclude"]])]
        return settings | self._all_files

    def _pattern(self, name: str, suffix: str) -> FileName:
        return FileName(name, self.files[name].source.path if name in self.files else None, suffix)

    def _with_all_files(self, inputs: JobInputs) -> JobInputs:
        """A file may have been left out because it cannot be read."""
        try:
            return read_inputs(self.job({"exclude": []})) if inputs.excluded else inputs
        except InputError:
            return inputs

    def _fit(self, keys: Mapping[str, Any], recipe: Recipe | None = None) -> FitResult:
        self._require_files()
        result = run_job(self.job(keys, recipe), f"diode-extract tune {self.folder}")
        result = _with_reasons(result)
        # Saving replaces the replay, and keeps the earlier one as it does the other files.
        return replace(result, protected=tuple(p for p in result.protected if p != self._path))

    def _steered(self, result: FitResult, steering: Steering) -> SteeredFit:
        job = self.job(replace(steering, masks={}).keys({}, {}))
        return SteeredFit(result, steering, Sweeps(result, read_inputs(job), job))

    def _require_files(self) -> None:
        named = (self.folder / path for entry in self.recipe.files for path in entry.paths)
        if gone := [normpath(path) for path in named if not path.exists()]:
            raise InputError(
                f"{listing(gone)} has been moved or deleted. Put it back, or correct its path in "
                f"{self._path} and open the folder again"
            )


def changed_files(result: FitResult) -> list[str]:
    """Those of its inputs that are no longer as they were read."""
    sources = (own for own in result.model.inputs if own.path and own.sha256)
    return [*dict.fromkeys(file_name(s.name) for s in sources if _digest(s.path) != s.sha256)]


def _with_reasons(result: FitResult) -> FitResult:
    """A replay decides nothing, but its recipe has the reasons of the search."""
    reasons = result._replay_recipe.settings["replay"]["reasons"]

    def searched(own: Decision) -> Decision:
        outcome, _, reason = reasons.get(own.subject, "").partition(": ")
        agrees = outcome and (outcome == KEPT) == (own.outcome == KEPT)
        return replace(own, outcome=outcome, reason=reason) if agrees else own

    return replace(result, decisions=tuple(map(searched, result.decisions)))


def _of_others(fit: SteeredFit) -> dict[str, Any]:
    """A vendor's card takes the fit's device, if that has SPICE's own law."""
    device = fit.result.model.device
    is_spice = family_of(device).law is family_of(registry.default()).law
    return _OF_THE_MODEL | {"device": device if is_spice else None}


def _digest(path: Path | None) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path else ""
    except OSError:
        return ""
