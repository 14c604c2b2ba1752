"""Arguments and options that several verbs share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from extract.errors import InputError


def option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model.json, or a SPICE .model card.")
]
Card = Annotated[str | None, option("NAME", "Which .model card, where the file has several.")]
Device = Annotated[str | None, option("KIND", "diode (default) or pair (anti-parallel).")]
Mount = Annotated[
    str | None,
    option("KIND", "one-port, series or shunt. Default: from the model or data, else series."),
]
Temperature = Annotated[str | None, option("T", "Such as 27C or 300K.")]
Bias = Annotated[
    str | None, option("B", "Through a bias tee: -2V, 38mA or open. Default: DC-coupled.")
]
InputNetwork = Annotated[Path | None, option("FILE", "Two-port from the source to the device.")]
OutputNetwork = Annotated[Path | None, option("FILE", "Two-port from the device to the load.")]
Tolerance = Annotated[str | None, option("DB", "Largest error of any line. Default: 1dB.")]
Orders = Annotated[str | None, option("LIST", "Judge only these harmonics, such as 1,3.")]
DriveFrequency = Annotated[str | None, option("F", "Drive frequency, for files that lack it.")]
DrivePower = Annotated[str | None, option("DBM", "Input power, for files that lack it.")]


def parse_orders(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--orders '{text}' is not a list of whole numbers such as 1,3") from None
