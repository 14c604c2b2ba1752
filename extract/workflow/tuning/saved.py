"""A fit's output folder: the fit that it holds, and further fits of the same files."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from extract.errors import InputError, file_error, listing
from extract.outputs.result import FitResult
from extract.workflow.fit_options import FitOptions
from extract.workflow.job import Job, make_job
from extract.workflow.pipeline import run_job
from extract.workflow.recipe import Recipe, load_recipe, validated

REPLAY = "replay.toml"


class SavedFit:
    """`recipe` is the folder's replay, as it was when it was opened."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / REPLAY
        if not self._path.is_file():
            cause = "has no replay.toml" if folder.is_dir() else "is no folder"
            raise file_error(folder, f"{cause}; give the folder that fit wrote, or fit again")
        self.recipe = load_recipe(self._path)

    def job(self, keys: Mapping[str, Any], recipe: Recipe | None = None) -> Job:
        """With these keys in the place of the recipe's."""
        settings = (recipe or self.recipe).model_dump() | dict(keys)
        return make_job(self._path, FitOptions(), validated(Recipe, settings, str(self._path)))

    def fit(self, keys: Mapping[str, Any], recipe: Recipe | None = None) -> FitResult:
        self.require_files()
        result = run_job(self.job(keys, recipe), f"diode-extract tune {self.folder}")
        # Saving replaces the replay, and keeps the earlier one as it does the other files.
        return replace(result, protected=tuple(p for p in result.protected if p != self._path))

    def replay_of(self, result: FitResult) -> Recipe:
        text = result._replay_recipe.to_toml(self.folder)
        return validated(Recipe, tomllib.loads(text), str(self._path))

    def require_files(self) -> None:
        named = (self.folder / path for entry in self.recipe.files for path in entry.paths)
        if gone := [str(path) for path in named if not path.exists()]:
            raise InputError(
                f"{listing(gone)} has been moved or deleted. Put it back, or correct its path in "
                f"{self._path} and open the folder again"
            )


def changed_files(result: FitResult) -> list[str]:
    """Those of its inputs that are no longer as they were read."""
    sources = (own for own in result.model.inputs if own.path and own.sha256)
    return [*dict.fromkeys(own.name for own in sources if _digest(own.path) != own.sha256)]


def _digest(path: Path | None) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path else ""
    except OSError:
        return ""
