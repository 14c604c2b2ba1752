"""Tables whose titles wrap over several lines, or whose quantities run along rows."""

import re

from extract.readers.cells import GAP, parse_cell
from extract.readers.tables.blocks import Block
from extract.readers.tables.dialect import Dialect
from extract.readers.tables.roles import IGNORED
from extract.readers.tables.titles import parse_title

_HEAD = 50_000
_QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"]{0,200}"(?=[,;\t]|$)')
_LEAST_POINTS, _LEAST_BARE = 3, 8


def unwrapped(text: str) -> str:
    """With the line breaks inside quoted cells moved ahead of their row, so numbers stay."""
    if not any("\n" in cell for cell in _QUOTED.findall(text[:_HEAD])):
        return text
    marked = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n")
    return "\n".join("\n" * row.count("\0") + row.replace("\0", " ") for row in marked)


def upright(block: Block, dialect: Dialect) -> Block:
    """A few long rows that each start with a title, or two with none, turned into columns."""
    start = min(block.first_filled)
    if not 1 < block.size == len(block.recent) or block.width < start + _LEAST_POINTS:
        return block
    rows = [dialect.cells(line) for _, line in block.recent]
    titles = [" ".join(filter(None, row[:start])) for row in rows]
    roles = {parse_title((title,)).role for title in titles} - {"", IGNORED}
    is_bare = block.size == 2 and not (block.lead or block.texts) and block.width >= _LEAST_BARE
    if not is_bare and (len(roles) < 2 or not roles & {"voltage", "input", "frequency"}):
        return block
    number = block.recent[0][0]
    separator = dialect.separator.strip() or "\t"
    turned = Block([*block.lead], len(rows))
    turned.lead += [(number, separator.join(f'"{t}"' for t in titles))] * (not is_bare)
    turned.tail, turned.damage = block.tail, block.damage
    for k in range(start, max(map(len, rows))):
        cells = [row[k] if k < len(row) else "" for row in rows]
        parsed = [parse_cell(cell, dialect.decimal) for cell in cells]
        if any(cell not in (None, GAP) for cell in parsed):
            turned.add((number, separator.join(cells)), cells, parsed)
    return turned
