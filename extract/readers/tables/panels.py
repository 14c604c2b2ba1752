"""Tables that lie side by side, each with a swept column of its own."""

import numpy as np

from extract.readers.tables.column import Column
from extract.readers.tables.columns import Columns
from extract.readers.tables.roles import IGNORED, rank
from extract.readers.tables.terminals import are_alike, are_two_terminals

_READINGS = {"voltage": {"current", "capacitance"}, "input": {"power"}}


def panels(columns: Columns) -> list[Columns]:
    """Each table of the row, with the user's options applied to the one that they name."""
    named = {
        role: columns.find(wanted)
        for role, wanted in columns.options.columns.items()
        if role != "sparams"
    }
    parts = [columns.every] if are_two_terminals(columns) else _parts(columns)
    chosen = [
        {role: own for role, found in named.items() for own in found[::-1] if own in part}
        for part in parts
    ]
    # A voltage of one panel and a reading of another are meant as a pair.
    across = any(set(own) == {"voltage"} for own in chosen) and any(
        own and "voltage" not in own for own in chosen
    )
    in_doubt = {c.role for c in columns.every if not (c.has_clear_unit or rank(c.name))}
    if len(parts) == 1 or across:
        columns.apply_options({role: found[0] for role, found in named.items()}, in_doubt)
        return [columns]
    taken = {c.role for part, own in zip(parts, chosen, strict=True) if own for c in part}
    found = []
    for part, own in zip(parts, chosen, strict=True):
        if own or {c.role for c in part} & {"current", "capacitance", "power"} - taken:
            found.append(columns.panel(part))
            found[-1].apply_options(own, in_doubt)
    _share_conditions(found)
    return found


def _parts(columns: Columns) -> list[list[Column]]:
    """A panel ends at an empty column, or where the roles start again."""
    has_curve = columns.all("voltage") and (columns.all("current") or columns.all("capacitance"))

    def is_whole(part: list[Column]) -> bool:
        is_trace = {"frequency", "power"} <= {c.role for c in part} and any(
            map(_is_gap, columns.every)
        )
        return _is_whole(part) or bool(has_curve and is_trace)

    parts: list[list[Column]] = [[]]
    for column in columns.every:
        roles = [c.role for c in parts[-1] if c.role not in ("", IGNORED)]
        again = column.role in roles[:1] or (column.role in _READINGS and column.role in roles)
        reading_first = {column.role, *roles[:1]} == _READINGS["voltage"]
        if (_is_gap(column) and is_whole(parts[-1])) or (
            (again or reading_first) and _is_whole(parts[-1])
        ):
            parts.append([])
        parts[-1].append(column)
    if len(parts) > 1 and not is_whole(parts[-1]):
        parts[-2:] = [parts[-2] + parts[-1]]
    return [columns.every] if _are_one(columns, parts) else parts


def _are_one(columns: Columns, parts: list[list[Column]]) -> bool:
    """Whether the panels hold set points and their readings, or a curve and its fit."""
    if len(parts) == 1 or all(_is_gap(part[0]) for part in parts[1:]):
        return False
    voltages, currents = (
        [own for part in parts for own in columns.panel(part).best(role)[:1]]
        for role in ("voltage", "current")
    )
    ranks = [len({rank(column.name) for column in own}) for own in (voltages, currents)]
    twins = any(are_alike(own[0], c, 0.5) for own in (voltages, currents) for c in own[1:])
    return ranks[1] > 1 or (ranks[0] > 1 and twins)


def _is_gap(column: Column) -> bool:
    return not column.title and column.role == IGNORED


def _is_whole(part: list[Column]) -> bool:
    roles = {column.role for column in part}
    return any(
        roles & _READINGS[c.role]
        and np.nanmax(c.raw) - np.nanmin(c.raw) > 0.02 * np.nanmax(np.abs(c.raw))
        for c in part
        if c.role in _READINGS
    )


def _share_conditions(found: list[Columns]) -> None:
    """A temperature column that only one panel has holds for them all, unless a gap parts them."""
    thermometers = [c for panel in found for c in panel.all("temperature")]
    parted = any(_is_gap(panel.every[0]) for panel in found[1:])
    for panel in found if len(thermometers) == 1 and not parted else ():
        if thermometers[0] not in panel.every:
            panel.every.append(thermometers[0])
