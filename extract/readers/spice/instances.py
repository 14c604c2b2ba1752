"""A subcircuit's elements, with those of every subcircuit that it calls."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from extract.errors import InputError
from extract.readers.spice.frames import Frame
from extract.readers.spice.library import MOST_NESTING, Scope
from extract.readers.spice.statements import Statement
from extract.readers.spice.words import assignments, words_of

# A start-up hint after a setting, which would pass for a part of its formula.
_LATE_OFF = re.compile(r"(?i)(=\s*\S*[\w.}'])\s+off(?=\s+\w|\s*$)")
MOST_ELEMENTS, MOST_IN_A_CIRCUIT = 300, 1000
_NODES = {"R": 2, "L": 2, "C": 2, "V": 2, "D": 2, "T": 4, "K": 0} | dict.fromkeys("BEFGHI", 2)
_IN_A_CIRCUIT = _NODES | {"O": 4, "Y": 4}
_FILE = re.compile(r"(?i).+\.(json|ts|s\d+p)[\"']?")
_GROUNDS = ("0", "gnd", "gnd!")
_OTHERS = {
    "J": "a transistor", "M": "a transistor", "Q": "a transistor", "Z": "a transistor",
    "S": "a switch", "W": "a switch", "O": "a lossy line", "Y": "a lossy line",
    ".": "a statement",
}  # fmt: skip


class Instance(NamedTuple):
    """`path` names the calls that lead to it, each with a dot. `words` follow its nodes.

    `node` gives the circuit's name for a node as it is written there.
    """

    statement: Statement
    frame: Frame
    path: str
    nodes: tuple[str, ...]
    words: list[str]
    settings: dict[str, str]
    node: Callable[[str], str]

    @property
    def typed(self) -> list[str]:
        """Its nodes and words as they were written."""
        return assignments(self.statement.rest)[0]

    @property
    def letter(self) -> str:
        return self.statement.head[0].upper()

    @property
    def file(self) -> str:
        """The saved model or the Touchstone file that it names in the place of a model, if any."""
        named = self.letter in "XD" and self.words and _FILE.fullmatch(self.words[0])
        return self.words[0].strip("\"'") if named else ""

    @property
    def name(self) -> str:
        return self.path + self.statement.head.upper()


def instances(frame: Frame, pins: Mapping[str, str], *, whole: bool = False) -> list[Instance]:
    """Of the frame's scope. `pins` renames nodes, and ground is "0".

    A `whole` circuit may hold more kinds of element than a part, and files among them.
    """
    found, most = [], MOST_IN_A_CIRCUIT if whole else MOST_ELEMENTS
    for count, instance in enumerate(_placed(frame, pins, pins, "", (), whole)):
        if count == most:
            raise frame.scope.statement.error(f"the part has over {most} elements")
        found += [instance] * (instance.letter != "X" or bool(whole and instance.file))
    return found


def _placed(
    frame: Frame,
    pins: Mapping[str, str],
    outermost: Mapping[str, str],
    path: str,
    callers: tuple[Scope, ...],
    whole: bool,
) -> Iterator[Instance]:
    """A global node is one and the same at every depth, and may be a pin of the `outermost`."""
    known = _IN_A_CIRCUIT if whole else _NODES
    scope, seen = frame.scope, set[str]()
    if not scope.closed:
        raise scope.statement.error(f"{scope.name} has no .ends; the file may be cut short")

    def node(word: str) -> str:
        name = word.lower()
        if name not in _GROUNDS and (name in frame.library.global_nodes or name[:3] == "$g_"):
            return pins.get(name, name) if name in scope.pins else outermost.get(name, name)
        return pins.get(name) or ("0" if name in _GROUNDS else path.lower() + name)

    for statement in scope.body:
        name, letter = statement.head.upper(), statement.head[0].upper()
        words, settings = assignments(_LATE_OFF.sub(r"\1", statement.rest))
        count = len(words) - 1 if letter == "X" else known.get(letter)
        if _only_watches(statement, scope, frame.library.global_nodes):
            continue
        if count is None:
            what = _OTHERS.get(letter, "an element")
            raise statement.error(
                f"{name} is {what} that cannot be simulated; a {'circuit' if whole else 'part'} "
                f"may hold {', '.join(sorted(known))} and X"
            )
        if not 0 <= count <= len(words):
            raise statement.error(f"{name} lacks some of its nodes")
        if name in seen:
            raise statement.error(f"{name} is defined twice")
        seen.add(name)
        nodes = tuple(map(node, words[:count]))
        yield (own := Instance(statement, frame, path, nodes, words[count:], settings, node))
        if letter != "X" or (whole and own.file):
            continue
        try:
            inner = frame.subcircuit(words[-1].upper())
            _check_call(inner, len(nodes), settings, (*callers, scope))
        except InputError as error:
            raise statement.error(f"{name}: {error}") from None
        called = Frame(frame.library, inner, frame, settings)
        wired = dict(zip(inner.pins, nodes, strict=True))
        yield from _placed(called, wired, outermost, f"{path}{name}.", (*callers, scope), whole)


def _only_watches(statement: Statement, scope: Scope, shared: Collection[str]) -> bool:
    """Whether it is a source from ground to a node that nothing else names."""
    if statement.head[0] not in "be":
        return False
    node, other, *_ = *words_of(statement.rest.lower()), "", ""
    if other != "0" or node in scope.pins or node in shared:
        return False
    names = re.compile(rf"(?i)(?<!\w)({re.escape(node)}|{re.escape(statement.head)})(?!\w)")
    texts = [own.text for own in scope.body if own is not statement]
    return not any(map(names.search, [*texts, *(own.body for own in scope.functions.values())]))


def _check_call(
    inner: Scope, nodes: int, settings: Mapping[str, str], callers: tuple[Scope, ...]
) -> None:
    if inner in callers:
        raise InputError(f"{inner.name} calls itself")
    if len(callers) > MOST_NESTING:
        raise InputError(f"subcircuits are nested over {MOST_NESTING} deep")
    if nodes != len(inner.pins):
        raise InputError(f"it has {nodes} nodes, and {inner.name} has {len(inner.pins)} pins")
    if "M" in settings and "M" not in inner.formulas:
        raise InputError("m= on a subcircuit cannot be simulated")
