"""diode-extract tune"""

import sys
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer

from extract import progress
from extract.errors import InputError

_NO_EXTRA = 'the tuner needs Bokeh; install it with: python -m pip install "diode-extract[tune]"'


def tune(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that fit wrote.")],
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, show_default=False, help="Default: a free one."
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the page too.")] = True,
    overlay: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MODEL", help="Lay it over the data; FILE:NAME picks a card. Repeatable."
        ),
    ] = None,
) -> None:
    if find_spec("bokeh") is None:
        raise InputError(_NO_EXTRA)
    from extract import Tuning
    from extract.tuner.desk import Desk
    from extract.tuner.server import serve

    tuning = Tuning(folder)
    for model in overlay or ():
        tuning.overlay(model, model)

    def announce(address: str) -> None:
        print(address, flush=True)
        for line in (*(f"warning: {own}" for own in tuning.warnings), "Stop it with Ctrl-C."):
            print(line, file=sys.stderr)
        if browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # The page shows its own progress.
    with progress.watched(lambda *_: None):
        serve(Desk(tuning), port, announce)
    if tuning.unsaved:
        print(f"Your unsaved work is in {tuning.save_draft()}, a recipe for diode-extract fit.")
