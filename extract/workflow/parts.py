"""From the words of --with and --without to a family's optional parts."""

from collections.abc import Collection, Sequence

from extract.errors import InputError, suggest
from extract.fitting.candidate import Candidate


def named_parts(flag: str, words: Sequence[str], known: Sequence[Candidate]) -> list[Candidate]:
    """A word is a part's title, or else one of its parameters. Commas may join several."""
    found = []
    for word in (word.strip() for text in words for word in text.split(",")):
        parts = (
            [part for part in known if _plain(part.title) == _plain(word)]
            or [part for part in known if word.upper() in part.parameters[:1]]
            or [part for part in known if word.upper() in part.parameters]
        )
        if not parts:
            raise InputError(f"{flag} '{word}' is no optional part here; {_choices(word, known)}")
        found += parts
    return found


def marks(parts: Sequence[Candidate], *, with_parents: bool = False) -> set[str]:
    """What `Controls` knows these parts by: their titles and their leading parameters."""
    found = {part.title for part in parts}
    found |= {name for part in parts if not part.instrument for name in part.parameters[:1]}
    return found | {part.within for part in parts if part.within and with_parents}


def require_agreement(
    required: Collection[str], forbidden: Sequence[Candidate], valued: Collection[str]
) -> None:
    """`valued` are the parameters that the user fixed, bounded or started."""
    for part in forbidden:
        if not marks([part]).isdisjoint(required):
            raise InputError(f"--with and --without disagree on the {part.title}; give one")
        if clash := [name for name in part.parameters if name in valued]:
            raise InputError(f"--without forbids the {part.title}, but {clash[0]} is given a value")


def _plain(title: str) -> str:
    return "".join(letter for letter in title.lower() if letter.isalnum())


def _choices(word: str, known: Sequence[Candidate]) -> str:
    titles = {part.title: part.handle for part in known}
    every = [t if _plain(h) == _plain(t) else f"{t} ({h})" for t, h in titles.items()]
    nearest = suggest(word, [*titles, *titles.values()])
    guess = f"{nearest} The" if nearest.endswith("?") else "the"
    return f"{guess} parts are: {', '.join(every) or 'none'}"
