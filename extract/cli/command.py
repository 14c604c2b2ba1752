"""A command takes its options from the signature of the function that it calls."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar, get_args

import typer

from extract import options
from extract.options import Given, Option
from extract.shown import View

_Result = TypeVar("_Result")
_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)


@dataclass(frozen=True)
class Call(Generic[_Result]):
    """A function, with the user's arguments, the files among them, and the command as `typed`."""

    verb: Callable[..., _Result]
    given: Mapping[str, Any]
    files: Sequence[Path]
    typed: str

    def __call__(self, **more: Any) -> _Result:
        return self.verb(**self.given, **more)

    def save_plot(self, views: Callable[[], Iterable[View]], path: Path | None) -> None:
        if path is not None:
            from extract.outputs.plots.style import figure_of, save_figure

            save_figure(figure_of(list(views())), path, self.files)


def command(verb: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The decorated function gets a `Call`, and then its own options, which concern the output."""
    declared = _options(verb)

    def decorate(show: Callable[..., None]) -> Callable[..., None]:
        shown = _options(show)

        def run(context: typer.Context, **typed: Any) -> None:
            given, others = _parsed(declared, typed), _parsed(shown, typed)
            values = (
                one
                for value in given.values()
                for one in (value if isinstance(value, list) else [value])
            )
            files = [path for path in values if isinstance(path, Path)]
            show(Call(verb, given, files, context.obj), **others)

        parameters = [_parameter(*both) for both in (*declared, *shown)]
        vars(run)["__signature__"] = inspect.Signature([_CONTEXT, *parameters])
        return run

    return decorate


def _options(function: Callable[..., Any]) -> list[tuple[inspect.Parameter, Option]]:
    every = inspect.signature(function).parameters.values()
    return [
        (p, option)
        for p in every
        for option in get_args(p.annotation)
        if isinstance(option, Option)
    ]


def _parsed(declared: Sequence[tuple[inspect.Parameter, Option]], typed: Given) -> dict[str, Any]:
    present = options.given(typed)
    return {
        p.name: option.parse(present[p.name])
        for p, option in declared
        if present.get(p.name, []) != []
    }


def _parameter(declared: inspect.Parameter, option: Option) -> inspect.Parameter:
    """What is not typed is left to the function's own default."""
    metavar, default = option.metavar or None, False if option.typed is bool else None
    if option.flags == ():
        info = typer.Argument(metavar=metavar, help=option.help)
    else:
        flags = option.flags or ["--" + declared.name.replace("_", "-")]
        info = typer.Option(*flags, metavar=metavar, help=option.help, show_default=False)
    required = declared.default is declared.empty and not option.metavar.startswith("[")
    return inspect.Parameter(
        declared.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=declared.empty if required else default,
        annotation=Annotated[option.typed, info],
    )


def output_file(help_text: str, *flags: str) -> Option:
    """A file to write, whose place is tried before any work is done."""
    return options.file(help_text, *flags)._replace(parse=_writable)


def _writable(path: Path) -> Path:
    from extract.outputs.atomic import require_writable

    require_writable(path)
    return path


Json = Annotated[bool, Option("", "Print one JSON document and nothing else.", bool, ["--json"])]
PlotFile = Annotated[Path | None, output_file("Draw it in a .png, .svg or .pdf file.")]
Verbose = Annotated[bool, options.switch("Print every note, warning and decision too.")]
