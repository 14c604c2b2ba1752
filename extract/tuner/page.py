"""One open page: its layout, and the passing of changes to the fit and back."""

import base64
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import (
    Button,
    FileInput,
    RadioButtonGroup,
    TabPanel,
    Tabs,
    TextInput,
)

from extract import ExtractError, InputError
from extract.fitting.comparison import KIND_NAMES, format_error, pooled_error
from extract.shown import Table, View
from extract.tuner import markup
from extract.tuner.chooser import Chooser
from extract.tuner.desk import Desk
from extract.tuner.drawing import Drawing, short_name
from extract.tuner.rows import Change, FileRow, KnobRow, PartRow, labelled, tick

_SIDE_PIXELS = 470
_DRAGS = {"zoom": "zoom", "pan": "pan", "mask": "select", "restore": "select"}
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_SCROLLS = {"overflow-y": "auto", "overflow-x": "hidden"}
# Bokeh does not cut glyphs on its overlay canvas at a plot's frame, unless they ask for it.
_TEMPLATE = """{% block postamble %}
<link rel="icon" href="data:,"><style>html,body{height:100%;margin:0}</style>
<script>Object.defineProperty(
  Bokeh.Models.GlyphRenderer.prototype.default_view.prototype, "needs_clip", {value: true})</script>
{% endblock %}"""


class Page:
    def __init__(self, desk: Desk, document: Document) -> None:
        self._desk, self._document, self.tuning = desk, document, desk.tuning
        self._showing, self._due = False, False
        self._waiting: dict[Any, tuple[Change, Any]] = {}
        self._rows: dict[tuple[str, str], Any] = {}
        self._drawings: dict[str, Drawing] = {}
        self._drawn_for: object = None
        self._refused: Any = None
        body = row(
            self._side(), self._main(), sizing_mode="stretch_both", styles={"min-height": "0"}
        )
        document.title, document.template = f"Tune {self.tuning.folder.resolve().name}", _TEMPLATE
        document.add_root(column(self._bar(), body, sizing_mode="stretch_both"))
        desk.listeners.append(listener := self._changed)
        document.on_session_destroyed(partial(_forget, desk, listener))
        self.show()

    def on(self, widget: Any, name: str, change: Callable[[Any], object], message: Any) -> None:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._showing:
                # Of a slider's moves that pile up, only the last is worked out.
                self._waiting[widget] = partial(change, new), message
                self._document.add_timeout_callback(self._work_off, 1)

        widget.on_change(name, changed)

    def act(self, change: Change, message: Any = None) -> None:
        """A refusal goes into the `message`, or else into the bar."""
        refusal = self._desk.attempt(change)
        if self._refused:
            self._refused.update(text="", visible=False)
        self._refused = message if refusal else None
        if self._refused:
            message.update(text=markup.alert(refusal), visible=True)
        elif refusal:
            self._desk.status, self._desk.failed = refusal, True
        self._desk.tell()

    def show(self) -> None:
        """Bring everything up to date."""
        self._showing, self._due = True, False
        self._document.hold("combine")
        try:
            self._show_bar()
            if not self._desk.working or self._drawn_for is None:
                self._show_rows()
                self._show_results()
                self._show_plots()
        finally:
            self._document.unhold()
            self._showing = False

    def _work_off(self) -> None:
        while self._waiting:
            self.act(*self._waiting.pop(next(iter(self._waiting))))

    def _changed(self) -> None:
        if not self._due:
            self._due = True
            self._document.add_next_tick_callback(self.show)

    def _bar(self) -> Any:
        tuning, desk = self.tuning, self._desk
        works: dict[str, Callable[[], None]] = {
            "Undo": partial(self.act, tuning.undo),
            "Redo": partial(self.act, tuning.redo),
            "Reset": partial(self.act, tuning.reset),
            "Refit": desk.refit,
            "Cancel": tuning.cancel,
            "Save": desk.save,
        }
        self._buttons = {label: Button(label=label, width=68) for label in works}
        for label, work in works.items():
            self._buttons[label].on_click(_without_event(work))
        self._buttons["Refit"].button_type = self._buttons["Save"].button_type = "primary"
        self._drag = labelled(RadioButtonGroup(labels=[*_DRAGS], active=0), "what dragging does")
        self.on(self._drag, "active", lambda _: None, None)
        self._status = markup.Live(align="center", html_attributes={"role": "status"})
        return row(
            *self._buttons.values(),
            markup.block("Drag to", width=46, align="center"),
            self._drag,
            self._status.layout,
            styles={"border-bottom": "1px solid #ccc"},
            **_WIDE,
        )

    def _show_bar(self) -> None:
        tuning, desk = self.tuning, self._desk
        idle = not desk.working
        usable = {"Undo": tuning.can_undo, "Redo": tuning.can_redo, "Reset": tuning.unsaved}
        for label, button in self._buttons.items():
            is_usable = (
                desk.working == "refit" if label == "Cancel" else idle and usable.get(label, True)
            )
            button.disabled = not is_usable
        state = "Not saved." if tuning.unsaved else f"As saved in {tuning.folder}."
        state = "Refit to let your changes count." if tuning.needs_refit else state
        self._status.show(
            markup.alert(desk.status) if desk.failed else markup.text(desk.status or state)
        )

    def _side(self) -> Any:
        self._lists = {name: column(**_WIDE) for name in ("Parameters", "Parts", "Files", "Models")}
        self._details = tick("Show meanings, and bounds for the refit")
        self._details.update(align="start", margin=5)
        self.on(self._details, "active", lambda _: None, None)
        self._upload = labelled(FileInput(), "a model to lay over")
        self._card, self._upload_message = (
            TextInput(title="Its card or subcircuit, if it has several"),
            markup.block(visible=False),
        )
        add = Button(label="Lay it over the data")
        add.on_click(_without_event(partial(self.act, self._add_model, self._upload_message)))
        about = markup.block(markup.text("A model.json, or a vendor's SPICE file:"))
        heads: dict[str, list[Any]] = {
            "Parameters": [self._details],
            "Models": [about, self._upload, self._card, add, self._upload_message],
        }
        tabs = [
            TabPanel(
                title=name,
                child=column(
                    *heads.get(name, ()), own, sizing_mode="stretch_both", styles=_SCROLLS
                ),
            )
            for name, own in self._lists.items()
        ]
        self._chooser = Chooser(self, self._desk)
        shown = column(self._chooser.layout, sizing_mode="stretch_both", styles=_SCROLLS)
        tabs.append(TabPanel(title="Plots", child=shown))
        return Tabs(tabs=tabs, width=_SIDE_PIXELS, sizing_mode="stretch_height")

    def _show_rows(self) -> None:
        tuning = self.tuning
        kinds: dict[str, tuple[Any, Sequence[Any]]] = {
            "Parameters": (KnobRow, tuning.knobs),
            "Parts": (PartRow, tuning.parts),
            "Files": (FileRow, tuning.files),
        }
        for kind, (make, entries) in kinds.items():
            keys = [(kind, own.title if kind == "Parts" else own.name) for own in entries]
            for key, entry in zip(keys, entries, strict=True):
                if key not in self._rows:
                    self._rows[key] = make(self, entry)
                self._rows[key].show(entry)
                if kind == "Parameters":
                    self._rows[key].details.visible = bool(self._details.active)
            self._lists[kind].children = [self._rows[key].layout for key in keys]
        for name in (name for name in tuning.overlays if ("Models", name) not in self._rows):
            self._rows["Models", name] = button = Button(label=f"Take away {name}")
            button.on_click(_without_event(partial(self.act, partial(tuning.overlay, name, None))))
        self._lists["Models"].children = [self._rows["Models", name] for name in tuning.overlays]

    def _add_model(self) -> None:
        """It lies alone in a folder of its own, so that it can include no other file."""
        try:
            name, content = PurePath(self._upload.filename).name, self._upload.value
        except ValueError:
            raise InputError("choose a file first") from None
        card = self._card.value_input.strip() or None
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "model")).write_bytes(base64.b64decode(content))
            try:
                self.tuning.overlay(f"{name} {card or ''}".strip(), path, card=card)
            except ExtractError as error:
                raise InputError(str(error).replace(str(path), name)) from None

    def _main(self) -> Any:
        self._verdict, self._errors, self._findings = (markup.Live() for _ in range(3))
        self._grid = row(styles={"flex-wrap": "wrap"}, **_WIDE)
        parts = self._verdict.layout, self._grid, self._errors.layout, self._findings.layout
        return column(*parts, sizing_mode="stretch_both", styles=_SCROLLS | {"min-width": "0"})

    def _show_results(self) -> None:
        result, models = self.tuning.result, self.tuning.errors.models
        every = models[0].comparisons
        kinds = {
            k: pooled_error(c for c in every if c.kind == k)
            for k in KIND_NAMES
            if any(c.kind == k and c.used.any() for c in every)
        }
        now = (f"{KIND_NAMES[kind]} {format_error(kind, error)}" for kind, error in kinds.items())
        verdict = markup.text(result.verdict, markup.QUALITIES[result.quality])
        last, present = (markup.text(own, bold=True) for own in ("Last fit:", "RMS errors now:"))
        self._verdict.show(f"{last} {verdict}<br>{present} {markup.text(', '.join(now))}")
        (errors,) = self.tuning.errors._tables()
        rows = [(short_name(own[0]), *own[1:]) for own in errors.rows]
        self._errors.show(markup.table(Table(errors.titles, rows)))
        lines = [*result.warnings] or ["There are none."]
        title = markup.text("Findings and warnings of the last fit", bold=True)
        self._findings.show(title + markup.items(lines))

    def _show_plots(self) -> None:
        desk = self._desk
        views = {view.name: view for view in self.tuning.views(desk.files)}
        names = self._chooser.show([*views.values()])
        if self._drawn_for != (drawn_for := (self.tuning.result, desk.files, self.tuning.overlays)):
            self._drawn_for, self._drawings = drawn_for, {}
        for name in names:
            plot = views[name].plot()
            if name not in self._drawings:
                self._drawings[name] = Drawing(plot, partial(self._boxed, name))
            self._drawings[name].show(plot)
            self._drawings[name].drag([*_DRAGS.values()][self._drag.active])
        self._grid.children = [self._drawings[name].layout for name in names]

    def _boxed(self, name: str, panel: int, x: tuple[float, float], y: tuple[float, float]) -> None:
        def mask() -> None:
            views: list[View] = self.tuning.views(self._desk.files)
            view = next(own for own in views if own.name == name)
            self.tuning.mask_box(view, x, y, panel, [*_DRAGS][self._drag.active] != "restore")

        self.act(mask)


def _without_event(work: Callable[[], None]) -> Callable[[], None]:
    """Bokeh looks at a callback's signature, to tell whether it wants the event."""
    return lambda: work()


def _forget(desk: Desk, listener: Callable[[], None], _: object) -> None:
    if listener in desk.listeners:
        desk.listeners.remove(listener)
