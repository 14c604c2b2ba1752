"""Which harmonic or mixing product a level's title names."""

import re

from extract.readers.tables.column import Column

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_ORDERS = (
    r"(?<![\d.])(\d{1,2}) ?[x*]? ?f ?([0o1]|in)?\b",
    r"(?<![\d.])(\d{1,2})(?:st|nd|rd|th| ?h)\b",
    r"\b(?:p|h|hd|f|out|pout|power|harm|harmonic|order|ph|phi|phase|cl|cg|gain|loss)"
    r" ?\(?([1-9]\d?)\b(?! ?\d* ?(\w?hz|db))",
)


def harmonic_order(name: str) -> int | None:
    """From such as "p3", "3f0", "3rd" or "fundamental", in lower case."""
    for pattern in _ORDERS:
        if match := re.search(pattern, name):
            return int(match[1]) or None
    if re.search(r"\bfund|carrier|\bp?f ?[0o]\b|^f$", name):
        return 1
    return next((k for k, word in enumerate(_ORDINALS, 1) if word in name), None)


def mixing_product(column: Column) -> str:
    """A key of `TwoTone.levels_dbm`."""
    name = column.name
    if column.role.startswith("im"):
        return column.role
    if terms := re.search(r"(\d) ?\*?f ?([12]) ?- ?(\d?) ?\*?f ?[12]", name):
        side = "lower" if terms[2] == "1" else "upper"
        return f"im{int(terms[1]) + int(terms[3] or 1)}_{side}"
    order = re.search(r"imd? ?([3579])|([3579])(?:rd|th) order|(\bimd?\b|intermod)", name)
    product = f"im{order[1] or order[2] or 3}" if order else "fundamental"
    rest = name.replace(order[0], " ") if order else name
    if re.search(r"\b(lo|low|lower|lsb|l|left)\b|(f|tone|p|out) ?1\b|-$", rest):
        return f"{product}_lower"
    upper = re.search(r"\b(hi|high|higher|up|upper|usb|u|h|right)\b|(f|tone|p|out) ?2\b|\+$", rest)
    return f"{product}_upper" if upper else product
