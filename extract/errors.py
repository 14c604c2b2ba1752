"""The errors that the package raises on purpose."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class ExtractError(Exception):
    """Base of every deliberate error. Its message is one line, written for the user."""


class InputError(ExtractError, ValueError):
    """A file, option or argument cannot be used."""


class ConvergenceError(ExtractError):
    """A solver found no answer that can be trusted."""


def file_error(name: object, cause: str, line: int | None = None) -> InputError:
    """An error that names the file and, where known, its line (counted from 1)."""
    place = f"{name}" if line is None else f"{name}, line {line}"
    return InputError(f"{place}: {cause}")


BACKSLASH = (
    "In TOML a backslash between double quotes starts a code, such as \\n for a new line. Write "
    "paths with / or between single quotes"
)


def backslash_hint(path: object) -> str:
    """For a path that TOML has turned into something else."""
    return f". {BACKSLASH}" * any(code in str(path) for code in "\b\t\n\f\r")


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put a setting's name in front of any error about its value."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a mistyped name: the nearest right one, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {', '.join(by_lower_case.values())}"


def chosen(name: str, known: Sequence[str], kind: str = "table") -> str:
    if name not in known:
        raise InputError(f"there is no {kind} '{name}'; {suggest(str(name), known)}")
    return name


def listing(names: Sequence[str], most: int = 3) -> str:
    """Names as a phrase: "a, b and c", or "a, b and 7 more" past `most` of them."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
