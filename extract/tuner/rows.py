"""The page's rows of controls: one for each parameter, optional part and file."""

from collections.abc import Callable
from typing import Any, Protocol

from bokeh.layouts import column, row
from bokeh.models import Button, CheckboxGroup, RadioButtonGroup, Slider, TextInput

from extract import InputError, Tuning
from extract.tuner import markup
from extract.tuner.drawing import short_name
from extract.units import format_value
from extract.workflow.tuning.knobs import File, Knob, Part

_POSITIONS = 400
_CHOICES = {"auto": None, "require": True, "forbid": False}
_TIGHT: dict[str, Any] = {"margin": (1, 3), "align": "center"}
_SMALL_BOX = ["input.bk-input{padding:0 5px;min-height:24px}"]
Change = Callable[[], object]


class Actions(Protocol):
    """The page, as a row sees it."""

    tuning: Tuning

    def on(self, widget: Any, name: str, change: Callable[[Any], object], message: Any) -> None:
        """When the user changes this property, make the change, and show any refusal there."""

    def act(self, change: Change, message: Any) -> None: ...


def labelled(widget: Any, label: str) -> Any:
    """For a screen reader, since a row has no room for titles."""
    widget.html_attributes = {"role": "group", "aria-label": label}
    return widget


def tick(label: str) -> Any:
    """A group of one, since the label of Bokeh's lone check box takes no click."""
    return CheckboxGroup(labels=[label], **_TIGHT)


def box(label: str, width: int, hint: str = "") -> Any:
    return labelled(
        TextInput(width=width, placeholder=hint, stylesheets=_SMALL_BOX, **_TIGHT), label
    )


class KnobRow:
    def __init__(self, page: Actions, knob: Knob) -> None:
        self._knob, name, tuning = knob, knob.name, page.tuning
        title = markup.text(name, bold=True, hint=knob.meaning)
        self._slider = Slider(
            start=0, end=_POSITIONS, value=0, step=1, show_value=False, tooltips=False
        )
        self._slider.update(width=112, margin=(1, 9), align="center")
        self._box, self._hold = box(f"value of {name}", 98), tick("hold")
        self._error = markup.Live(width=86, **_TIGHT)
        self._ends = box(f"lowest {name}", 98, "lowest"), box(f"highest {name}", 98, "highest")
        self.message = markup.block(visible=False)
        self.details = row(
            markup.block(markup.text(knob.meaning, markup.QUIET)),
            *self._ends,
            visible=False,
            sizing_mode="stretch_width",
        )
        controls = (
            labelled(self._slider, f"slider of {name}"),
            self._box,
            self._error.layout,
            labelled(self._hold, f"hold {name}"),
        )
        main = row(markup.block(title, width=58, **_TIGHT), *controls)
        self.layout = column(main, self.details, self.message, sizing_mode="stretch_width")
        self._slid_to: float | None = None

        def slide(position: float, *, ends: bool = False) -> None:
            self._slid_to = self._knob.at(position / _POSITIONS)
            tuning.set(name, self._slid_to, sliding=not ends)

        page.on(self._slider, "value", slide, self.message)
        page.on(self._slider, "value_throttled", lambda at: slide(at, ends=True), self.message)
        page.on(self._box, "value", lambda typed: tuning.set(name, typed), self.message)
        page.on(self._hold, "active", lambda held: tuning.hold(name, bool(held)), self.message)
        for end in self._ends:
            page.on(
                end,
                "value",
                lambda _: tuning.bound(name, *(e.value.strip() or None for e in self._ends)),
                self.message,
            )

    def show(self, knob: Knob) -> None:
        self._hold.active = [0] * knob.held
        # While the slider gives the value, it keeps its place and its scale.
        if knob.value != self._slid_to:
            self._knob, self._slid_to = knob, None
            self._slider.value = round(_POSITIONS * knob.position())
        if not self.message.visible:
            # What was refused stays in its box, to be corrected.
            self._box.value = format_value(knob.value, knob.unit, 5)
            for end, value in zip(self._ends, knob.bounds, strict=True):
                end.value = "" if value is None else format_value(value, knob.unit)
        error = (
            knob.status if knob.stderr is None else f"± {format_value(knob.stderr, knob.unit, 2)}"
        )
        by_hand = knob.status == "set by hand"
        self._error.show(markup.text(error, markup.ALERT if by_hand else markup.QUIET))


class PartRow:
    def __init__(self, page: Actions, part: Part) -> None:
        self._about, self.message = markup.block(), markup.block(visible=False)
        self._choice = labelled(RadioButtonGroup(labels=[*_CHOICES], **_TIGHT), part.title)
        main = row(self._about, self._choice, sizing_mode="stretch_width")
        self.layout = column(main, self.message, sizing_mode="stretch_width")
        wishes = [*_CHOICES.values()]
        page.on(
            self._choice,
            "active",
            lambda k: page.tuning.choose(part.title, wishes[k]),
            self.message,
        )

    def show(self, part: Part) -> None:
        title = markup.text(f"{part.title}: {part.outcome}", bold=part.outcome == "kept")
        self._about.text = f"{title}<br>{markup.text(part.reason, markup.QUIET)}"
        self._choice.active = [*_CHOICES.values()].index(part.asked)


class FileRow:
    def __init__(self, page: Actions, file: File) -> None:
        name, tuning, short = file.name, page.tuning, short_name(file.name)
        self._used = labelled(tick("use"), f"use {short}")
        self._weight, self._masks = box(f"weight of {short}", 46), markup.block()
        typed, self.message = (
            box(f"range of {short}", 126, f"low:high in {file.unit}"),
            markup.block(visible=False),
        )

        def mask(masked: bool) -> None:
            low, colon, high = typed.value_input.partition(":")
            if not colon and (masked or low.strip()):
                raise InputError(f"give the range as LOW:HIGH, in {file.unit}")
            ends: Any = (low.strip(), high.strip()) if colon else (-1e300, 1e300)
            tuning.mask(name, ends[0], ends[1], masked)

        buttons = [
            labelled(Button(label=word, **_TIGHT), f"{word} in {short}")
            for word in ("mask", "restore")
        ]
        for button, masked in zip(buttons, (True, False), strict=True):
            button.on_click(_clicked(page, mask, masked, self.message))
        title = markup.text(short, bold=True, hint=name) + markup.text(
            f" {file.kind} {file.label}", markup.QUIET
        )
        weight = markup.block("weight", width=38, **_TIGHT)
        controls = row(self._used, weight, self._weight, typed, *buttons)
        self.layout = column(
            markup.block(title, margin=(8, 5, 0, 5)),
            controls,
            self._masks,
            self.message,
            sizing_mode="stretch_width",
        )
        page.on(self._used, "active", lambda used: tuning.use(name, bool(used)), self.message)
        page.on(self._weight, "value", lambda own: tuning.weigh(name, own), self.message)

    def show(self, file: File) -> None:
        self._used.active = [0] * file.used
        if not self.message.visible:
            self._weight.value = f"{file.weight:g}"
        spans = (" to ".join(format_value(end, file.unit) for end in own) for own in file.masks)
        self._masks.text = markup.text(
            f"masked: {', '.join(spans)}" * bool(file.masks), markup.QUIET
        )


def _clicked(
    page: Actions, change: Callable[[bool], None], given: bool, message: Any
) -> Callable[[], None]:
    return lambda: page.act(lambda: change(given), message)
