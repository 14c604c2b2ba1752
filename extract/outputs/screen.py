"""A fit on one screen: the values, the findings that matter, and the verdict."""

from collections.abc import Iterator

from extract.circuits.deembedding import AT_A_LINE
from extract.errors import listing
from extract.fitting.by_hand import BY_HAND
from extract.fitting.diagnostics.decisions import KEPT, REVERSED
from extract.outputs.result import FitResult
from extract.outputs.tables import parameter_table
from extract.shown import Table
from extract.units import format_temperature, format_value

_MOST_ROWS, _MOST_WARNINGS = 12, 3


def value_tables(result: FitResult) -> list[Table]:
    """The parameters, and the start of any table that the family or a refit adds."""
    first, *others = (table for _, table in result._family.tables(result, ("", _values(result))))
    others += [result.before.table(result.model, result.comparisons)] if result.before else []
    return [first, *(Table(titles, rows[:_MOST_ROWS]) for titles, rows in others)]


def _values(result: FitResult) -> Table:
    """The parameters, less the defaults that no data bear on. A long list has two columns."""
    table, fit = parameter_table(result.model, result.intervals), result._fit
    rows = [
        row
        for row, (name, p) in zip(table.rows, result.parameters.items(), strict=True)
        if p.status in ("fitted", "at_bound")
        or name in (*fit.free, *fit.controls.fixed)
        or p.reason == BY_HAND
        if result._family.on_screen(name)
    ]
    if len(rows) <= _MOST_ROWS:
        return Table(table.titles, rows)
    half, short = -(-len(rows) // 2), [row[:-1] for row in rows]
    right = [*short[half:], ("",) * len(short[0])]
    return Table(2 * table.titles[:-1], [a + b for a, b in zip(short[:half], right, strict=False)])


def summary_lines(result: FitResult) -> Iterator[str]:
    """What the model holds and assumes, the first few warnings, and a count of the rest."""
    if parts := [d.subject for d in result.decisions if d.outcome == KEPT]:
        yield f"Kept: {', '.join(parts)}."
    if assumed := list(_assumptions(result)):
        yield f"Inferred or assumed: {'; '.join(assumed)}."
    lines = [f"warning ({finding.code}): {finding.message}" for finding in result.findings]
    found = {finding.message.removesuffix(finding._advice) for finding in result.findings}
    lines += [f"warning: {x}" for x in (*result.model.notes, *result.ties) if x not in found]
    yield from lines[:_MOST_WARNINGS]
    more = max(len(result.warnings) - len(lines[:_MOST_WARNINGS]), 0)
    counts = {"further warning": more, "note": len(result.notes), "decision": len(result.decisions)}
    rest = [f"{count} {what}{'s' * (count > 1)}" for what, count in counts.items() if count]
    yield f"The report and --verbose have {listing(rest or ['the rest'])}."


def _assumptions(result: FitResult) -> Iterator[str]:
    model, notes = result.model, " ".join(result.notes)
    if "temperature" in result._assumed:
        yield format_temperature(model.temperature_k)
    if not result._fit.controls.stated_mount:
        yield f"a {model.mount} mount"
    if "from the file" in notes:
        yield "conditions from the files' names"
    if result.barrier and result.barrier.is_usual:
        constant = result.barrier.richardson_a_per_m2k2 / 1e4
        yield f"a Schottky contact with a Richardson constant of {constant:g} A/(cm^2 K^2)"
    if result.doping and "CP" not in result._fit.controls.fixed:
        yield f"a stray of {format_value(result.doping.stray_f, 'F', 3)} for the doping"
    if AT_A_LINE in notes:
        yield "dummies at the end of a line"
    if any(decision.outcome == REVERSED for decision in result.decisions):
        yield "reversed polarity"
    losses = {row.loss_db for row in result.check.rows} if result.check else set()
    if ends := sorted(own for own in losses if own is not None):
        span = " to ".join(dict.fromkeys(f"{own:.1f}" for own in (ends[0], ends[-1])))
        yield f"the reference's {span} dB of loss lies before the device"
    if left_out := sum(int((~data.used).sum()) for data in result.comparisons):
        yield f"{left_out} point(s) left out"
    if buried := sum(data.floor_points for data in result.comparisons):
        yield f"{buried} point(s) in the floor"
