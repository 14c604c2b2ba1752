"""A saved fit, opened again to be judged by eye, corrected by hand, steered and refitted."""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from extract import progress as reporting
from extract.arguments import explained
from extract.circuits.model import Model
from extract.circuits.mounts import meaning_of
from extract.errors import ConvergenceError, InputError, chosen, listing, naming
from extract.fitting.by_hand import BY_HAND, set_by_hand
from extract.fitting.comparison import Comparison, file_name
from extract.fitting.controls import Span
from extract.fitting.curve import SPIKE, inside
from extract.fitting.residuals.sparameters import OUTLIER
from extract.options import ModelLike, Quantity
from extract.outputs.atomic import write_files
from extract.outputs.model_comparison import Contender, ModelComparison
from extract.outputs.plots.tuned import tuned_views
from extract.outputs.result import FitResult
from extract.shown import Shown, Table, View
from extract.units import parse_value
from extract.workflow import comparing
from extract.workflow.controls import make_controls
from extract.workflow.fit_options import ModelOptions
from extract.workflow.inputs import SWEPT, read_inputs
from extract.workflow.models import load_model
from extract.workflow.patterns import matched
from extract.workflow.tuning.data import LargeSignal, masked, ranges_in
from extract.workflow.tuning.knobs import File, Knob, Part, slider_range
from extract.workflow.tuning.saved import SavedFit, changed_files
from extract.workflow.tuning.steering import Steering, with_range, without_range

_TUNED = "this model"
# What a recipe says of its own model, and so not of another that is laid over it.
_OF_THE_MODEL: dict[str, Any] = dict.fromkeys(
    ("start", "netlist", "card", "pins", "refit", "order")
)
_OF_THE_MODEL |= {"parameters": {}, "require": [], "forbid": [], "material": None}


class _CancelledError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Fit:
    """A fit, what was asked of it, and the data of other models beside it."""

    result: FitResult
    steering: Steering
    large: LargeSignal
    overlays: dict[Model, tuple[Comparison, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class _State:
    fit: _Fit
    steering: Steering
    by_hand: Mapping[str, float]
    held: frozenset[str]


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
        self._shown: tuple[_State, FitResult, tuple[Comparison, ...]] | None = None
        recipe, result = self._saved.recipe, self._saved.fit({"set": {}})
        inputs, controls = read_inputs(self._saved.job({})), result._fit.controls
        steering = Steering.of(recipe, inputs, controls.bounds, result._family.candidates())
        self._files = {m.name: m for group, _ in inputs.groups for m in group}
        self._starts = dict(controls.starts)
        by_hand = result.model.with_values(**recipe.set).values
        by_hand = {name.upper(): by_hand[name.upper()] for name in recipe.set}
        first = _State(self._fit_of(result, steering), steering, by_hand, frozenset(controls.fixed))
        self._history, self._place, self._stored, self._sliding = [first], 0, first, ""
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
        return self._evaluated(self._state)[0].model

    @property
    def needs_refit(self) -> bool:
        """Whether masks, weights, parts or bounds have changed since the last fit."""
        return self._state.steering != self._state.fit.steering

    @property
    def unsaved(self) -> bool:
        return self._state != self._stored

    @property
    def can_undo(self) -> bool:
        return self._place > 0

    @property
    def can_redo(self) -> bool:
        return self._place < len(self._history) - 1

    @property
    def knobs(self) -> list[Knob]:
        """The parameters, less the points of any table."""
        state, fitted = self._state, self.result.model
        return [
            Knob(
                name,
                meaning_of(fitted.device, name),
                own.unit,
                own.value,
                own.stderr,
                "set by hand" if own.reason == BY_HAND else own.status.replace("_", " "),
                name in state.held,
                state.steering.bounds.get(name, (None, None)),
                *slider_range(fitted, name, own.value),
            )
            for name, own in self.model.parameters.items()
            if not name.startswith(("TV", "TI", "TC")) or not name[2:].isdecimal()
        ]

    @property
    def parts(self) -> list[Part]:
        titles, asked = (
            {c.title for c in self.result._family.candidates()},
            self._state.steering.parts,
        )
        decided = {d.subject: (d.outcome, d.reason) for d in self.result.decisions}
        every = sorted(
            titles & {*decided, *asked}, key=lambda t: (decided.get(t, " ")[0] != "kept", t)
        )
        return [
            Part(title, *decided.get(title, ("not tried", "")), asked.get(title)) for title in every
        ]

    @property
    def files(self) -> list[File]:
        steering = self._state.steering
        return [
            File(
                name,
                own.kind,
                str(own.conditions),
                name not in steering.left_out,
                steering.weights.get(name, 1.0),
                steering.masks.get(name, ()),
                SWEPT[own.kind][1],
            )
            for name, own in self._files.items()
        ]

    @property
    def overlays(self) -> list[str]:
        return [*self._overlays]

    @property
    def errors(self) -> ModelComparison:
        """The model against each set of data, and then each model that is laid over it."""
        state, (tuned, comparisons) = self._state, self._evaluated(self._state)
        models = [Contender(_TUNED, tuned.model, comparisons)]
        for name, model in self._overlays.items():
            theirs = (masked(c, state.steering) for c in self._overlaid(model, state.fit))
            models.append(Contender(name, model, tuple(theirs)))
        return ModelComparison(models=tuple(models), simulated=tuned.model.simulated)

    @explained
    def views(self, files: Collection[str] | None = None) -> list[View]:
        """The plots of these `files` or of all. Each has a `name`, a `title` and `plot()`."""
        return tuned_views(self._evaluated(self._state)[0], self.errors.models, files)

    @explained
    def set(self, name: str, value: Quantity, *, sliding: bool = False) -> None:
        """By hand. After a `sliding` value, the parameter's next one is undone with it."""
        name, state = name.upper(), self._state
        number = self.result.model.with_values(**{name: value}).values[name]
        self._do(replace(state, by_hand={**state.by_hand, name: number}), name == self._sliding)
        self._sliding = name * sliding

    @explained
    def hold(self, name: str, held: bool = True) -> None:
        """Keep a parameter at its present value in each refit, or free it."""
        state, name = self._state, chosen(name.upper(), [*self.model.parameters], "parameter")
        if held and name not in self.result._fit.controls.fixed:
            state = replace(state, by_hand={**state.by_hand, name: self.model.values[name]})
        self._do(replace(state, held=state.held | {name} if held else state.held - {name}))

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
        if not used and out | names >= self._files.keys():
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
        units = {name: SWEPT[self._files[name].kind][1] for name in self._matched(pattern)}
        ends = {
            name: sorted(parse_value(x, unit) for x in (low, high)) for name, unit in units.items()
        }
        self._mask({name: (both[0], both[1]) for name, both in ends.items()}, masked)

    @explained
    def mask_box(self, view: View, x: Span, y: Span, panel: int = 0, masked: bool = True) -> None:
        """The same for each file's points in a box on one of the `views`, and any between."""
        (x0, x1), (y0, y1) = sorted(x), sorted(y)
        series, comparisons = view.plot().panels[panel].series, self._evaluated(self._state)[1]
        self._mask(ranges_in(((x0, x1), (y0, y1)), series, comparisons), masked)

    @explained
    def overlay(self, name: str, model: ModelLike | None, *, card: str | None = None) -> None:
        """Lay another model over the data under this name, or take it away with None."""
        if model is None:
            self._overlays.pop(name, None)
            return
        job = self._saved.job(self._of_others())
        loaded = comparing.loaded(model, job, ModelOptions(card=card), self.result.model.mount)
        with naming(name):
            self._overlaid(loaded, self._state.fit)
        self._overlays[name + " (other)" * (name == _TUNED)] = loaded

    def undo(self) -> None:
        self._place, self._sliding = self._place - self.can_undo, ""

    def redo(self) -> None:
        self._place, self._sliding = self._place + self.can_redo, ""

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
                result = self._saved.fit(self._keys(state) | {"replay": None, "set": {}})
                held = {name: x for name, x in state.by_hand.items() if name in state.held}
                watch("finishing", 1, 1)
                self._do(replace(state, fit=self._fit_of(result, state.steering), by_hand=held))
        except _CancelledError:
            return False
        except ConvergenceError as error:
            raise ConvergenceError(
                f"the fit did not converge, and nothing changed: {error}"
            ) from None
        return True

    def cancel(self) -> None:
        """Stop a `refit` that runs in another thread."""
        self._cancelled.set()

    @explained
    def save(self, folder: str | PathLike[str] | None = None) -> list[Path]:
        """As `FitResult.save`, by default in its own folder. Earlier files are kept."""
        state, result = self._state, self.result
        if self.needs_refit:
            raise InputError(
                "masks, weights, parts or bounds have changed since the fit; refit, or undo them"
            )
        self._saved.require_files()
        if changed := changed_files(result):
            raise InputError(f"{listing(changed)} has changed since the last fit; refit first")
        if state.by_hand:
            result = self._saved.fit({"set": dict(state.by_hand)}, self._saved.replay_of(result))
        written = result.save(self.folder if folder is None else folder)
        self._stored = state
        return written

    def save_draft(self) -> Path:
        """Write what has been set and asked so far, fitted or not, as the recipe unsaved.toml."""
        state, recipe, path = self._state, self.result._replay_recipe, self.folder / "unsaved.toml"
        if self.needs_refit:
            keys = self._keys(state)
            recipe = recipe._replace(
                settings={
                    **self._saved.recipe.model_dump(exclude_defaults=True),
                    **keys,
                    "replay": None,
                }
            )
        recipe = recipe._replace(settings={**recipe.settings, "set": state.by_hand})
        write_files({path: recipe.to_toml(self.folder)})
        return path

    @property
    def _state(self) -> _State:
        return self._history[self._place]

    def _do(self, state: _State, in_place: bool = False) -> None:
        self._evaluated(state)
        self._sliding = ""
        if state != self._state:
            self._place += not in_place
            self._history[self._place :] = [state]

    def _steer(self, **changes: Any) -> None:
        self._do(replace(self._state, steering=replace(self._state.steering, **changes)))

    def _mask(self, ranges: Mapping[str, Span], masking: bool) -> None:
        steering = self._state.steering
        masks, kept, count = dict(steering.masks), {*steering.kept}, 0
        for data in (c for c in self._evaluated(self._state)[1] if c.name in ranges):
            span, spans = ranges[data.name], masks.get(data.name, ())
            count += int((caught := inside(data.x, span)).sum())
            if masking and caught.any():
                masks[data.name] = with_range(spans, span)
            elif not masking:
                masks[data.name] = without_range(spans, span, self._swept(data))
                kept |= {data.name} if {SPIKE, OUTLIER} & {*data.reasons[caught]} else set()
        if not count and (masking or masks == steering.masks):
            raise InputError("there is no measured point of a sweep there")
        self._steer(masks={name: own for name, own in masks.items() if own}, kept=frozenset(kept))

    def _swept(self, data: Comparison) -> list[float]:
        """A fit of a detector drops the points that are masked."""
        drives = getattr(self._files.get(data.name), "input_dbm", None)
        return [*data.x.tolist(), *([] if drives is None else drives.tolist())]

    def _matched(self, pattern: str) -> Sequence[str]:
        if pattern in self._files:
            return [pattern]
        return matched("the pattern", pattern, [*self._files], self.folder)

    def _keys(self, state: _State) -> dict[str, Any]:
        """A part that is forbidden takes its values with it."""
        values, parts = self._evaluated(state)[0].model.values, state.steering.parts
        known = self.result._family.candidates()
        gone = {name for c in known if parts.get(c.title) is False for name in c.parameters}
        starts = {n: x for n, x in {**self._starts, **state.by_hand}.items() if n not in gone}
        fixed = self.result._fit.controls.fixed
        held = {name: values.get(name, fixed.get(name, 0.0)) for name in state.held - gone}
        bounds = {n: ends for n, ends in state.steering.bounds.items() if n not in gone}
        return replace(state.steering, bounds=bounds).keys(held, starts)

    def _fit_of(self, result: FitResult, steering: Steering) -> _Fit:
        job = self._saved.job(replace(steering, masks={}).keys({}, {}))
        return _Fit(result, steering, LargeSignal(result, read_inputs(job), job))

    def _evaluated(self, state: _State) -> tuple[FitResult, tuple[Comparison, ...]]:
        if self._shown is None or self._shown[0] is not state:
            try:
                tuned = set_by_hand(state.fit.result, state.by_hand)
                small = [c for c in tuned.comparisons if c.kind != "harmonics"]
                every = (*small, *state.fit.large.comparisons(tuned.model))
            except (ConvergenceError, ArithmeticError) as error:
                raise ConvergenceError(f"the model has no solution there: {error}") from None
            self._shown = state, tuned, tuple(masked(own, state.steering) for own in every)
        return self._shown[1:]

    def _of_others(self) -> dict[str, Any]:
        device = self.result.model.device
        return _OF_THE_MODEL | {"device": device if device in ("diode", "pair") else None}

    def _overlaid(self, model: Model, fit: _Fit) -> tuple[Comparison, ...]:
        if model not in fit.overlays:
            job = self._saved.job(replace(fit.steering, masks={}).keys({}, {}) | self._of_others())
            compared = comparing.compare([model], job, ModelOptions(), {})
            fit.overlays[model] = compared.models[0].comparisons
        return fit.overlays[model]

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
