"""The command line: a module for each verb, which parses, calls the API and prints.

Anything heavy is imported inside a function, so that --help does not wait for NumPy.
"""

import gc
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from extract.cli.printing import printing_log
from extract.cli.progress import progress_bar
from extract.cli.streams import prepare_streams
from extract.errors import ConvergenceError, InputError
from extract.version import __version__

BAD_INPUT, NO_CONVERGENCE, INTERNAL_ERROR = 2, 3, 4
_STATUSES = (
    "Exit status: 0 done; 1 a check failed or, with --strict, the fit is not good; 2 bad input or "
    "usage; 3 no convergence; 4 a fault in diode-extract. Add --debug anywhere to see tracebacks."
)

# Each has a module here, with a function of its own name.
VERBS = {
    "fit": "Fit a model to lab files, then check it against any harmonics among them.",
    "tune": "Open a fit in the browser, to judge it by eye, correct it and fit again.",
    "reduce": "Turn lab files into figures, tables and plots, with no model.",
    "compare": "Hold several models, or vendors' cards, against the same data.",
    "check": "Compare a model with measured harmonics, two-tone data or detector sweeps.",
    "simulate": "Predict the output of a model, a detector or a whole circuit.",
    "mixer": "Predict a mixer's conversion loss, impedances, isolation and noise figure.",
    "design": "Find the terminations and bias that give most output, and how sure that is.",
    "loadpull": "Find the load that draws most power at one harmonic.",
    "amplifier": "Gain, compression and intercepts of an avalanche reflection amplifier.",
    "multiplier": "Design the most efficient varactor frequency multiplier.",
    "pump": "The waveform, signal admittance and stability of a pumped varactor.",
    "batch": "Fit every device of a wafer. Run it again to resume.",
    "export": "Write a model for another simulator.",
    "read": "Show what files hold, and what was assumed in reading them.",
    "example": "Copy out an example data set.",
}


def application(words: Sequence[str]) -> typer.Typer:
    """Only the verb that the words ask for is loaded; the others are just listed."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True, epilog=_STATUSES)(_overview)
    asked = next((word for word in words if not word.startswith("-")), None)
    for verb, summary in VERBS.items():
        run = getattr(import_module(f"{__name__}.{verb}"), verb) if verb == asked else lambda: None
        app.command(verb, help=summary, epilog=_STATUSES)(run)
    return app


def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fit diode models to lab files and check them by harmonic balance.

    Start with: diode-extract fit FOLDER -o out
    """
    if context.invoked_subcommand is None:
        from extract import kernel

        print(f"diode-extract {__version__} ({kernel.in_use()})" if version else context.get_help())
        raise typer.Exit(0 if version else BAD_INPUT)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    words = [word for word in arguments if word != "--debug"]
    typed = shlex.join(["diode-extract", *(word for word in words if word != "--json")])
    # A document on stdout must stand there alone.
    is_document = "--json" in words or (
        words[:1] == ["export"] and {"-o", "--output"}.isdisjoint(words)
    )
    try:
        with printing_log(sys.stderr if is_document else sys.stdout), progress_bar():
            command = application(words)
            status = command(words, prog_name="diode-extract", obj=typed, standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except Exception as error:
        status, message = _explain(error)
        if len(words) < len(arguments):
            sys.excepthook(*sys.exc_info())
        print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
        return status


def main() -> None:
    # Imports make many objects and no garbage, and what is left at the end goes with the process.
    gc.set_threshold(600_000)
    # Once it has freed a large block, the C library keeps arrays' memory instead of asking anew.
    bytes(30_000_000)
    prepare_streams()
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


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
