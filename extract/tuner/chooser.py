"""The choice of the plots that are shown, and of the files in them."""

from collections.abc import Sequence

from bokeh.layouts import column
from bokeh.models import CheckboxGroup, Select

from extract import InputError
from extract.shown import View
from extract.tuner import markup
from extract.tuner.desk import Desk
from extract.tuner.drawing import short_name
from extract.tuner.rows import Actions, labelled

_USUAL_PLOTS, _ALL, _SOME = 4, "all", "those ticked"


class Chooser:
    def __init__(self, page: Actions, desk: Desk) -> None:
        self._desk, self._names, files = desk, list[str](), page.tuning.files
        self._every = [own.name for own in files]
        # A condition picks among the files of the kinds that state it, and leaves the others.
        self._groups = {_ALL: self._every}
        for label in dict.fromkeys(part for own in files for part in own.label.split(", ")):
            alike = [own for own in files if label in own.label.split(", ")]
            kinds = {own.kind for own in alike}
            names = [own.name for own in files if own in alike or own.kind not in kinds]
            if label and names != self._every:
                self._groups[label] = names
        self._plots = labelled(CheckboxGroup(), "plots")
        self._group = Select(title="Bias or temperature", options=[*self._groups, _SOME], width=200)
        labels = [f"{short_name(own.name)} {own.label}".strip() for own in files]
        self._files = labelled(CheckboxGroup(labels=labels), "files shown")
        message = markup.block(visible=False)
        page.on(self._plots, "active", self._pick_plots, message)
        page.on(self._files, "active", self._pick_files, message)
        page.on(self._group, "value", self._pick_group, message)
        titles = [markup.block(markup.text(own, bold=True)) for own in ("Plots", "Files in them")]
        parts = message, titles[0], self._plots, titles[1], self._group, self._files
        self.layout = column(*parts, sizing_mode="stretch_width")

    def show(self, views: Sequence[View]) -> list[str]:
        """Offer these, and give the names of those to draw."""
        self._names, files = [view.name for view in views], self._desk.files or self._every
        names = [name for name in self._names if name in self._desk.plots]
        names = names or self._names[:_USUAL_PLOTS]
        self._plots.labels = [view.title for view in views]
        self._plots.active = [*map(self._names.index, names)]
        self._files.active = [*map(self._every.index, files)]
        if self._groups.get(self._group.value) != files:
            self._group.value = next((k for k, own in self._groups.items() if own == files), _SOME)
        return names

    def _pick_plots(self, ticked: Sequence[int]) -> None:
        self._desk.plots = _picked(self._names, ticked, "plot")

    def _pick_files(self, ticked: Sequence[int]) -> None:
        self._desk.files = _picked(self._every, ticked, "file")

    def _pick_group(self, label: str) -> None:
        self._desk.files = self._groups.get(label, self._desk.files)


def _picked(names: Sequence[str], ticked: Sequence[int], kind: str) -> list[str]:
    if not ticked:
        raise InputError(f"at least one {kind} must be shown")
    return [name for k, name in enumerate(names) if k in ticked]
