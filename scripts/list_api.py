"""An MkDocs hook: the API reference lists all of `extract.__all__`, with each option's help."""

import html
import inspect
from collections.abc import Iterator

import extract
from extract.options import Option


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("<!-- public names -->", "\n".join(_reference()))


def _reference() -> Iterator[str]:
    public = {name: getattr(extract, name) for name in extract.__all__}
    for title, is_one in ("Functions", inspect.isfunction), ("Classes", inspect.isclass):
        yield f"## {title}\n"
        for name in filter(lambda name: is_one(public[name]), public):
            yield f"::: extract.{name}\n"
            if title == "Functions" and (rows := list(_arguments(public[name]))):
                yield from ("| argument | meaning |", "|---|---|", *rows, "")


def _arguments(function: object) -> Iterator[str]:
    assert callable(function)
    for name, parameter in inspect.signature(function).parameters.items():
        for option in getattr(parameter.annotation, "__metadata__", ()):
            if isinstance(option, Option):
                yield f"| `{name}` | {html.escape(option.help).replace('|', '&#124;')} |"
