"""Exports that become ordinary tables once a few lines are rewritten. Lines keep their numbers."""

import re

from extract.errors import file_error
from extract.readers.tables.dialect import split

_HEAD = 50_000


def as_plain_table(name: str, text: str) -> str:
    head = text[:_HEAD]
    if marked := re.search(r'(?im)^"?DataName"?\s*?([,;\t|])', head):
        return _easyexpert(name, text.split("\n"), marked[1])
    if re.search(r"(?i)\*\*\*End_of_Header\*\*\*", head):
        return _labview(text.split("\n"), "\t" if "\t" in head else ",")
    if re.search(r"(?im)^BEGIN\s*$", head) and re.search(r"(?m)^:\w", head):
        return _keys_over_values(name, text)
    return text


def _easyexpert(name: str, lines: list[str], separator: str) -> str:
    """Each row starts with its purpose. Settings come as a row of names over a row of values."""
    names: list[str] = []
    forces_voltage, due = True, 0
    for k, line in enumerate(lines):
        row = [*split(line, separator), "", ""]
        purpose, key, cells = row[0].lower(), row[1].lower(), row[1:]
        lines[k] = ""
        if purpose in ("dataname", "datavalue"):
            lines[k] = line.partition(separator)[2]
            due -= purpose == "datavalue"
        elif purpose == "dimension1" and key.isdecimal():
            due = int(key[:9])
        elif key == "name":
            names = cells[1:]
        elif key == "value":
            pairs = zip(names, cells[1:], strict=False)
            wanted = [f"{n} = {v}" for n, v in pairs if re.fullmatch(r"(?i)freq\w*|temp\w*", n)]
            lines[k] = f"# {' '.join(wanted)}"
        elif key == "channel.mode":
            forces_voltage = "I" not in (cell.upper() for cell in cells[1:])
        elif key == "measurement.primary.compliance" and forces_voltage:
            lines[k] = f"# compliance = {cells[1]} A"
        elif key == "testrecord.remarks":
            lines[k] = f"# {' '.join(cells[1:])}"
    if due > 0:
        raise file_error(name, f"lacks {due} of its points; it may be cut short", len(lines))
    return "\n".join(lines)


def _labview(lines: list[str], separator: str) -> str:
    """The units stand in each segment's header, well above the titles."""
    units: list[str] = []
    for k, line in enumerate(lines):
        first = line.partition(separator)[0].lower()
        if first == "y_unit_label":
            units = split(line, separator)
        elif first == "x_value":
            titles = zip(split(line, separator)[1:], [*units[1:], *[""] * len(line)], strict=False)
            named = [f"{title} ({unit})" if unit else title for title, unit in titles]
            lines[k] = separator.join(["time" if len(named) > 2 else "X", *named])
        if first[:1].isalpha() and first != "x_value":
            lines[k] = f"# {line}" if first in ("description", "notes") else ""
    return "\n".join(lines)


def _keys_over_values(name: str, text: str) -> str:
    """Detector labs put ":key" on one line and its value on the next."""
    if not re.search(r"(?im)^END\s*$", text):
        raise file_error(name, "has BEGIN but no END; it may be cut short", text.count("\n") + 1)

    def joined(match: re.Match[str]) -> str:
        is_titles = len(re.findall(r"[\[(]", match[2])) > 1
        return f"\n{match[2]}" if is_titles else f"# {match[1]} = {match[2]}\n"

    return re.sub(r"(?m)^:(.*)\n(?!:|BEGIN)(.*)", joined, text)
