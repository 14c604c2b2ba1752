"""A saved fit, opened again to be judged by eye, corrected by hand, steered and refitted."""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from extract import progress as reporting
from extract.arguments import explained
from extract.circuits.model import Model
from extract.errors import ConvergenceError, ExtractError, InputError, chosen, listing
from extract.fitting.comparison import Comparison, file_name
from extract.fitting.controls import Span
from extract.options import ModelLike, Quantity
from extract.outputs.model_comparison import Contender, ModelComparison
from extract.outputs.plots.tuned import tuned_views
from extract.outputs.result import FitResult
from extract.shown import Shown, Table, View
from extract.units import parse_value
from extract.workflow.controls import make_controls
from extract.workflow.inputs import SWEPT
from extract.workflow.models import load_model
from extract.workflow.patterns import matched
from extract.workflow.tuning.data import file_of
from extract.workflow.tuning.history import History
from extract.workflow.tuning.knobs import File, Knob, Part, files_of, knobs_of, parts_of
from extract.workflow.tuning.saved import SavedFit, changed_files
from extract.workflow.tuning.state import Evaluated, State

_TUNED = "this model"


class _CancelledError(Exception):
    pass


class Tuning(Shown):
    """The fit in a folder that `fit` wrote. Only `save` writes anything.

    Values that are `set` change the `model` and its `errors` at once. Masks, weights, parts, bounds
    and held values steer the next `refit`. Every change can be undone, and one that raises an error
    changes nothing. Files are named by patterns, as in `fit`. `warnings` are those of opening it.
    """

    @explained
    def __init__(self, folder: str | PathLike[str]) -> None:
        self._saved, self._cancelled = SavedFit(Path(folder)), threading.Event()
        self._overlays: dict[str, Model] = {}
        self._stored = self._saved.first
        self._history, self._shown = History(self._stored), (self._stored, self._stored.evaluated())
        self.warnings = self._on_opening()

    @property
    def folder(self) -> Path:
        return self._saved.folder

    @property
    def result(self) -> FitResult:
        """The last fit, with its verdict and findings."""
        return self._state.fit.result

    @property
    def model(self) -> Model:
        """With the values that were set since."""
        return self._evaluated(self._state).result.model

    @property
    def needs_refit(self) -> bool:
        """Whether masks, weights, parts or bounds have changed since the last fit."""
        return self._state.steering != self._state.fit.steering

    @property
    def unsaved(self) -> bool:
        return self._state != self._stored

    @property
    def can_undo(self) -> bool:
        return self._history.can_undo

    @property
    def can_redo(self) -> bool:
        return self._history.can_redo

    @property
    def knobs(self) -> list[Knob]:
        """The parameters, less the points of any table."""
        return knobs_of(self._state, self.model)

    @property
    def parts(self) -> list[Part]:
        """The optional parts that the last fit decided on."""
        return parts_of(self._state)

    @property
    def files(self) -> list[File]:
        return files_of(self._state, self._saved.files)

    @property
    def changed_files(self) -> list[str]:
        """Those that are no longer as the last fit read them. A refit reads them again."""
        return changed_files(self.result)

    @property
    def overlays(self) -> list[str]:
        return [*self._overlays]

    @property
    def errors(self) -> ModelComparison:
        """The model against each set of data, and then each model that is laid over it."""
        state, (tuned, comparisons) = self._state, self._evaluated(self._state)
        models = [Contender(_TUNED, tuned.model, comparisons)]
        for name, model in self._overlays.items():
            theirs: Sequence[Comparison] = ()
            # It was compared with another fit's data, and these may be gone or not suit it.
            with suppress(ExtractError):
                theirs = self._saved.beside(name, model, state.fit)
            masked = (state.fit.sweeps.masked(c, state.steering) for c in theirs)
            models.append(Contender(name, model, tuple(masked)))
        return ModelComparison(models=tuple(models), simulated=tuned.model.simulated)

    @explained
    def views(self, files: Collection[str] | None = None) -> list[View]:
        """The plots of these `files` or of all. Each has a `name`, a `title` and `plot()`."""
        names = {name for pattern in files or () for name in self._matched(pattern)}
        models = [
            own._replace(comparisons=tuple(c for c in own.comparisons if file_of(c) in names))
            if files
            else own
            for own in self.errors.models
        ]
        return tuned_views(self._evaluated(self._state).result, self.result, models)

    @explained
    def set(self, name: str, value: Quantity, *, sliding: bool = False) -> None:
        """By hand. After a `sliding` value, the parameter's next one is undone with it."""
        name, state = name.upper(), self._state
        number = self.result.model.with_values(**{name: value}).values[name]
        self._do(replace(state, by_hand={**state.by_hand, name: number}), name, goes_on=sliding)

    @explained
    def hold(self, name: str, held: bool = True) -> None:
        """Keep a parameter at its present value in each refit, or free it."""
        name = chosen(name.upper(), [*self.model.parameters], "parameter")
        self._do(self._state.holding(name, held))

    @explained
    def bound(self, name: str, low: Quantity | None = None, high: Quantity | None = None) -> None:
        """The range in which it is fitted. With neither end, it has its usual range again."""
        name = chosen(name.upper(), [*self.model.parameters], "parameter")
        bounds = {n: ends for n, ends in self._state.steering.bounds.items() if n != name}
        if (low, high) != (None, None):
            asked = {"parameters": {name: {"min": low, "max": high}}, "require": [], "forbid": []}
            bounds |= make_controls(replace(self._saved.job(asked), recipe_path=None)).bounds
        self._steer(bounds=bounds)

    @explained
    def choose(self, part: str, wanted: bool | None) -> None:
        """Require a part by its title, forbid it with False, or leave it to the data with None."""
        part = chosen(part, [own.title for own in self.parts], "part")
        parts = {**self._state.steering.parts, part: wanted}
        self._steer(parts={title: own for title, own in parts.items() if own is not None})

    @explained
    def use(self, pattern: str, used: bool = True) -> None:
        """Take these files in, or leave them out."""
        names, out = {*self._matched(pattern)}, self._state.steering.left_out
        if not used and out | names >= self._saved.files.keys():
            raise InputError("at least one file must stay in use")
        self._steer(left_out=out - names if used else out | names)

    @explained
    def weigh(self, pattern: str, weight: Quantity) -> None:
        """The factor on the squared residuals of these files."""
        if not 0 < (factor := parse_value(weight)) < math.inf:
            raise InputError("a weight must be above 0")
        weights = {**self._state.steering.weights, **dict.fromkeys(self._matched(pattern), factor)}
        self._steer(weights={name: own for name, own in weights.items() if own != 1})

    @explained
    def mask(self, pattern: str, low: Quantity, high: Quantity, masked: bool = True) -> None:
        """Leave out a range of what these files sweep, or restore it. Both ends count."""
        units = {name: SWEPT[self._saved.files[name].kind][1] for name in self._matched(pattern)}
        ends = {
            name: sorted(parse_value(x, unit) for x in (low, high)) for name, unit in units.items()
        }
        self._mask({name: (both[0], both[1]) for name, both in ends.items()}, masked)

    @explained
    def mask_box(self, view: View, x: Span, y: Span, panel: int = 0, masked: bool = True) -> None:
        """The same for each file's points in a box on one of the `views`, and any between."""
        (x0, x1), (y0, y1) = sorted(x), sorted(y)
        series, data = view.plot().panels[panel].series, self._evaluated(self._state).comparisons
        self._mask(self._state.fit.sweeps.ranges_in(((x0, x1), (y0, y1)), series, data), masked)

    @explained
    def overlay(self, name: str, model: ModelLike | None, *, card: str | None = None) -> None:
        """Lay another model over the data under this name, or take it away with None."""
        if model is None:
            self._overlays.pop(name, None)
            return
        loaded = self._saved.other_model(model, card, self._state.fit)
        self._saved.beside(name, loaded, self._state.fit)
        self._overlays[name + " (other)" * (name == _TUNED)] = loaded

    def undo(self) -> None:
        self._history.undo()

    def redo(self) -> None:
        self._history.redo()

    def reset(self) -> None:
        """Back to what was last opened or saved. That can be undone too."""
        self._do(self._stored)

    @explained
    def refit(self, progress: Callable[[str], None] | None = None) -> bool:
        """Fit again as steered, starting also from the values that were set. False if cancelled."""
        state = self._state

        def watch(title: str, done: int, total: int | None) -> None:
            if self._cancelled.is_set():
                raise _CancelledError
            if progress:
                progress(f"{title}, step {done}")

        self._cancelled.clear()
        try:
            with reporting.watched(watch):
                fit = self._saved.refit(state)
            watch("finishing", 1, 1)
        except _CancelledError:
            return False
        except ConvergenceError as error:
            raise ConvergenceError(
                f"the fit did not converge, and nothing changed: {error}"
            ) from None
        held = state.held & {*fit.result._fit.controls.fixed}
        by_hand = {name: x for name, x in state.by_hand.items() if name in held}
        self._do(State(fit, state.steering, by_hand, held))
        return True

    def cancel(self) -> None:
        """Stop a `refit` that runs in another thread."""
        self._cancelled.set()

    @explained
    def save(self, folder: str | PathLike[str] | None = None) -> list[Path]:
        """As `FitResult.save`, by default in its own folder. Earlier files are kept."""
        state = self._state
        if self.needs_refit:
            raise InputError(
                "masks, weights, parts or bounds have changed since the fit; refit, or undo them"
            )
        written = self._saved.save(state, self.folder if folder is None else Path(folder))
        self._stored = state
        return written

    def save_draft(self) -> Path:
        """Write what has been set and asked so far, fitted or not, as the recipe unsaved.toml."""
        return self._saved.save_draft(self._state)

    @property
    def _state(self) -> State:
        return self._history.now

    def _evaluated(self, state: State) -> Evaluated:
        if (shown := self._shown)[0] is not state:
            self._shown = shown = state, state.evaluated()
        return shown[1]

    def _do(self, state: State, gesture: str = "", *, goes_on: bool = False) -> None:
        if state != self._state:
            self._evaluated(state)
        self._history.add(state, gesture, goes_on=goes_on)

    def _steer(self, **changes: Any) -> None:
        self._do(replace(self._state, steering=replace(self._state.steering, **changes)))

    def _mask(self, ranges: Mapping[str, Span], masked: bool) -> None:
        self._do(self._state.masking(ranges, masked, self._evaluated(self._state).comparisons))

    def _matched(self, pattern: str) -> Sequence[str]:
        if pattern in self._saved.files:
            return [pattern]
        return matched("the pattern", pattern, [*self._saved.files], self.folder)

    def _on_opening(self) -> tuple[str, ...]:
        """The saved model is laid over data that are no longer those that it was fitted to."""
        if not (path := self.folder / "model.json").is_file():
            return ()
        saved = load_model(path)
        digests = {own.sha256 for own in saved.inputs}
        changed = [file_name(s.name) for s in self.result.model.inputs if s.sha256 not in digests]
        if not changed:
            return ()
        self.overlay("as saved", saved)
        return (
            f"{listing([*dict.fromkeys(changed)])} has changed since the fit was saved. The values "
            "here follow the data as they are now, and the saved model is laid over them",
        )

    def _summary(self) -> str:
        return f"{self.folder}: {self.model._summary()}"

    def _views(self) -> list[View]:
        return self.views()

    def _tables(self) -> list[Table]:
        return [*self.model._tables(), *self.errors._tables()]
