"""A table's columns with their roles and units, and the curves that its rows fall into."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from extract.arrays import BoolArray, FloatArray, IntArray
from extract.errors import InputError, file_error, suggest
from extract.measurements import Conditions
from extract.readers import stated
from extract.readers.cells import Unit, parse_unit
from extract.readers.limits import MAX_CURVES, too_large
from extract.readers.options import ReadOptions
from extract.readers.tables.table import Table
from extract.readers.tables.titles import IGNORED, bases_of, parse_title
from extract.units import format_temperature

# A column with one of these words gives way to another of its role.
_SECOND_BEST = re.compile(
    r"\b(nominal|set\w*|prog\w*|forced?|supply|bias|tot(al)?|guard|ring|abs|fit\w*|model\w*|"
    r"sim\w*|expected|corr|raw)\b|^\|"
)
_NOT_A_KEY = re.compile(r"status|flag|compl|time|date|comment|note|unit|range|remark|marker|direc")
_SAME_TEMPERATURE_K = 1.5
_LEAST_CURVE = 3


@dataclass(eq=False)
class Column:
    """`index` counts from 0. `given` says that the user named the role."""

    index: int
    title: str
    name: str
    role: str
    unit: Unit | None
    foreign: str
    raw: FloatArray
    given: bool = False

    def __str__(self) -> str:
        return f"'{self.title}'" if self.title else f"column {self.index + 1}"


@dataclass(frozen=True)
class Group:
    """The rows of one curve."""

    rows: IntArray
    label: str = ""
    conditions: Conditions = Conditions()  # noqa: RUF009


class Columns:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.notes = table, options, list(table.notes)
        self.every: list[Column] = []
        for k, parts in enumerate(table.titles):
            role, name, unit, foreign = parse_title(parts)
            raw = np.ascontiguousarray(table.values[:, k])
            if k in table.own_units and table.own_units[k][0] not in bases_of(role):
                unit = Unit(table.own_units[k][0])
                role = role if role == IGNORED else parse_title((f"({unit.base})",)).role
            if k in table.texts and role not in ("flag", IGNORED):
                role = "" if _NOT_A_KEY.search(name) else "group"
            elif k not in table.texts and np.isnan(raw[0]) and np.isnan(raw).all():
                role = IGNORED
            self.every.append(Column(k, " ".join(parts), name, role, unit, foreign, raw))
        self._apply_options()

    @property
    def recognised(self) -> bool:
        """Whether the titles name enough columns that none need be guessed."""
        roles = [c.role for c in self.every if c.role not in ("", IGNORED, "group", "time")]
        return len(roles) > 1

    def all(self, role: str) -> list[Column]:
        return [column for column in self.every if column.role == role]

    def best(self, role: str) -> list[Column]:
        """Those of a role, less such as a set-point beside its reading."""
        found = self.all(role)
        return [c for c in found if not _SECOND_BEST.search(c.name)] or found

    def first(self, role: str) -> Column | None:
        return next(iter(self.best(role)), None)

    def values(self, column: Column) -> FloatArray:
        """In the base unit; a power in dBm, or dBc as it stands."""
        if column.foreign:
            raise self.error(
                f"{column} is in {column.foreign}, which cannot be turned into {column.role}; if "
                f"the unit is wrong, give --unit {column.role}=UNIT"
            )
        unit = column.unit or Unit("")
        base, own = self.table.own_units.get(column.index, (unit.base, None))
        values = column.raw if unit[1:] == (1, 0) else column.raw * unit.scale + unit.offset
        values = values if own is None else np.where(own, column.raw, values)
        if base == "W":
            return np.asarray(30 + 10 * np.log10(np.where(values > 0, values, np.nan)))
        return values

    def base(self, column: Column) -> str:
        """The column's base unit; empty if nothing states one."""
        own = self.table.own_units.get(column.index)
        return own[0] if own else column.unit.base if column.unit else ""

    def assume(self, column: Column, unit: str, *, plausible: bool | np.bool_ = True) -> None:
        """Give a unit to a column that has none, if its values allow."""
        if self.base(column) or column.foreign:
            return
        twins = [c.unit for c in self.all(column.role) if c.name[:4] == column.name[:4] and c.unit]
        if not plausible or any(twin != parse_unit(unit) for twin in twins):
            raise self.error(f"{column} has no unit; give --unit {column.role}=UNIT")
        column.unit = parse_unit(unit)
        self.notes.append(f"{column} has no unit and was taken as {column.role} in {unit}")

    def below(self, column: Column) -> BoolArray:
        return self.table.below.get(column.index, np.zeros(len(self.table), dtype=bool))

    def complete(self, rows: IntArray, *needed: FloatArray) -> IntArray:
        """The rows that have every value. Those that have only some are noted."""
        present = np.array([~np.isnan(v if v.size == rows.size else v[rows]) for v in needed])
        whole = present.all(axis=0)
        if whole.all():
            return rows
        partial = self.table.lines[rows[~whole & present.any(axis=0)]]
        if partial.size:
            listed = ", ".join(map(str, partial[:8])) + " and more" * (partial.size > 8)
            self.notes.append(
                f"{partial.size} row(s) lack a value and were left out: line {listed}"
            )
        return np.asarray(rows[whole])

    def groups(self, kind: str, *keys: tuple[FloatArray, str]) -> list[Group]:
        """The rows by label, by temperature, and by any `keys`, given as (values, unit)."""
        groups = [Group(np.arange(len(self.table)))]
        for labels, required in self._labels(keys):
            split = [part for group in groups for part in _split(group, labels, kind)]
            if required or min(group.rows.size for group in split) >= _LEAST_CURVE:
                groups = split
            if len(groups) > MAX_CURVES:
                raise too_large(self.table.source.name, "curves", MAX_CURVES)
        return groups

    def common(self, kind: str, group: Group, title: str = "") -> dict[str, Any]:
        """The fields that every measurement has. `title` tells it from those beside it."""
        conditions, notes = stated.stated_conditions(self.table.preamble, kind)
        last_line = self.table.preamble[-1] if self.table.preamble else ""
        for label in (last_line.strip("#!% ,;\t") if len(last_line) < 30 else "", title):
            own, more = stated.labelled_conditions(label, kind)
            # Of a line above the table, only a bare quantity counts, as in "300 K".
            if label is title or re.fullmatch(r"[-+\d., ]+\D{1,4}", label):
                conditions, notes = stated.overlaid(conditions, own), (*notes, *more)
        return {
            "source": self.table.source,
            "conditions": stated.overlaid(conditions, group.conditions),
            "label": ", ".join(filter(None, (title, group.label))),
            "notes": tuple(dict.fromkeys((*self.notes, *notes))),
        }

    def listed(self, columns: Sequence[Column] | None = None) -> str:
        shown = [c for c in self.every if c.role != IGNORED] if columns is None else columns
        return ", ".join(str(c)[:40] for c in shown[:6]) + " and more" * (len(shown) > 6)

    def error(self, cause: str, row: int | None = None) -> InputError:
        line = self.table.title_line if row is None else int(self.table.lines[row])
        return file_error(self.table.source.name, cause, line)

    def _labels(self, keys: Sequence[tuple[FloatArray, str]]) -> Iterator[tuple[Any, bool]]:
        for column in self.all("group"):
            texts = self.table.texts.get(column.index)
            if texts is None:
                yield _named(column.raw, f"{column.title} {{:g}}"), column.given
            elif column.given or len(set(texts)) <= len(texts) // _LEAST_CURVE:
                yield np.array(texts, dtype=object), column.given
        if (thermometer := self.first("temperature")) is not None:
            yield self._temperatures(thermometer), False
        for values, unit in keys:
            yield _named(values, f"{{:.12g}} {unit}"), True

    def _temperatures(self, column: Column) -> Any:
        """Readings that drift by little share their mean."""
        kelvin = self.values(column)
        known = ~np.isnan(kelvin)
        if not self.base(column):
            self.notes.append(stated.unitless_temperature_note([np.nanmax(kelvin)]))
            kelvin = kelvin + stated.to_kelvin([np.nanmax(kelvin)])[0] - np.nanmax(kelvin)
        levels = np.unique(kelvin[known])
        step = np.searchsorted(levels[1:][np.diff(levels) > _SAME_TEMPERATURE_K], kelvin, "right")
        labels = np.full(kelvin.size, "", dtype=object)
        for k in np.unique(step[known]):
            here = known & (step == k)
            labels[here] = format_temperature(float(kelvin[here].mean()))
        return labels

    def _apply_options(self) -> None:
        for role, wanted in self.options.columns.items():
            if role == "sparams":
                continue
            chosen = self._find(wanted)
            for column in self.all(role):
                column.role = IGNORED
            if chosen.unit is not None and chosen.unit.base not in bases_of(role):
                chosen.unit = None
            chosen.role, chosen.given = role, True
        for role in self.options.units:
            for column in self.all(role):
                self.apply_unit(column)

    def apply_unit(self, column: Column) -> None:
        """The unit that the user gives for the column's role, if any."""
        if (written := self.options.units.get(column.role)) is not None:
            unit = parse_unit(written)
            if unit is None or unit.base not in bases_of(column.role):
                raise InputError(f"'{written}' is not a unit of {column.role}")
            column.unit, column.foreign = unit, ""

    def _find(self, wanted: str) -> Column:
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.every):
            return self.every[int(wanted) - 1]
        for column in self.every:
            if wanted.lower().strip() in (column.title.lower(), column.name):
                return column
        titles = [column.title or str(column.index + 1) for column in self.every]
        raise self.error(f"has no column '{wanted}'; {suggest(wanted, titles)}")


def _named(values: FloatArray, form: str) -> Any:
    levels, places = np.unique(values, return_inverse=True)
    names = ["" if np.isnan(level) else form.format(level) for level in levels]
    return np.array(names, dtype=object)[places]


def _split(group: Group, labels: Any, kind: str) -> Iterator[Group]:
    rows: dict[str, list[int]] = {}
    for row, label in zip(group.rows.tolist(), labels[group.rows], strict=True):
        rows.setdefault(label, []).append(row)
    for label, own in rows.items():
        conditions = stated.overlaid(group.conditions, stated.labelled_conditions(label, kind)[0])
        shown = label if len(rows) > 1 else ""
        yield Group(np.array(own), ", ".join(filter(None, (group.label, shown))), conditions)
