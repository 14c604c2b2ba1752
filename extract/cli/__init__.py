"""The command line: a module for each verb, which parses, calls the API and prints.

Anything heavy is imported inside a function, so that --help does not wait for NumPy.
"""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from extract.cli import (
    amplifier,
    batch,
    check,
    example,
    export,
    fit,
    loadpull,
    multiplier,
    pump,
    read,
    simulate,
)
from extract.cli.printing import printing_log
from extract.errors import ConvergenceError, InputError
from extract.version import __version__

BAD_INPUT, NO_CONVERGENCE, INTERNAL_ERROR = 2, 3, 4

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for verb in (
    fit.fit,
    check.check,
    simulate.simulate,
    loadpull.loadpull,
    amplifier.amplifier,
    multiplier.multiplier,
    pump.pump,
    batch.batch,
    export.export,
    read.read,
    example.example,
):
    app.command()(verb)


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fit diode models to lab files and check them by harmonic balance.

    Exit status: 0 done, 1 a check failed, 2 bad input, 3 no convergence. Add --debug anywhere to
    see tracebacks.
    """
    if context.invoked_subcommand is None:
        print(f"diode-extract {__version__}" if version else context.get_help())
        raise typer.Exit(0 if version else BAD_INPUT)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    words = [word for word in arguments if word != "--debug"]
    try:
        with printing_log(sys.stderr if "--json" in words else sys.stdout):
            return int(app(words, prog_name="diode-extract", standalone_mode=False) or 0)
    except Exception as error:
        status, message = _explain(error)
        if len(words) < len(arguments):
            sys.excepthook(*sys.exc_info())
        print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
        return status


def main() -> None:
    sys.exit(run(sys.argv[1:]))


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, ConvergenceError):
        return NO_CONVERGENCE, str(error)
    if isinstance(error, OSError):
        return BAD_INPUT, f"{error.filename or 'a file'}: {error.strerror}"
    # Typer's usage errors have no public base class.
    if hasattr(error, "format_message"):
        return BAD_INPUT, f"{error.format_message()} See --help."
    return INTERNAL_ERROR, f"a fault in diode-extract, not in your files: {error!r}. Add --debug"
