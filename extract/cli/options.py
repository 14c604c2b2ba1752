"""Arguments and options that several verbs share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from extract.errors import InputError


def option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, show_default=False)


def output_file(help_text: str, *names: str) -> Any:
    """A file to write, whose place is tried before any work is done."""
    return typer.Option(
        *names, metavar="FILE", help=help_text, show_default=False, callback=_writable
    )


def _writable(path: Path | None) -> Path | None:
    if path is not None:
        from extract.outputs.atomic import require_writable

        require_writable(path)
    return path


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model.json, or a SPICE .model card.")
]
Card = Annotated[str | None, option("NAME", "Which .model card, where the file has several.")]
Device = Annotated[
    str | None, option("KIND", "diode (default), pair, polynomial, avalanche or varactor.")
]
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
Orders = Annotated[str | None, option("LIST", "Judge only lines of these orders, such as 1,3.")]
DriveFrequency = Annotated[str | None, option("F", "Drive frequency, for files that lack it.")]
DrivePower = Annotated[str | None, option("DBM", "Input power, for files that lack it.")]
Frequency = Annotated[str, option("F", "Drive frequency, such as 1.2GHz.")]
SecondTone = Annotated[str | None, option("F2", "Frequency of a second tone.")]
Source = Annotated[str | None, option("Z", "Source impedance, such as 50,2:short.")]
Load = Annotated[str | None, option("Z", "Load impedance, such as 50,2:open,3:20+15j.")]
Gain = Annotated[str | None, option("DB", "Design a reflection amplifier's load for this gain.")]
Matching = Annotated[
    Path | None,
    option("FILE", "Next to the device: a two-port, or the one-port that the device sees."),
]
CVTable = Annotated[Path | None, option("FILE", "A C-V table to serve as the depletion law.")]
BenchFile = Annotated[Path | None, option("FILE", "A TOML file with a [bench] table.")]
PlotFile = Annotated[Path | None, output_file("Draw it in a .png, .svg or .pdf file.")]
Kind = Annotated[str | None, option("KIND", "What the file holds, such as iv or cv.", "--kind")]
Column = Annotated[
    list[str] | None, option("ROLE=TITLE", "Name a column, by title or number. Repeatable.")
]
Unit = Annotated[list[str] | None, option("ROLE=UNIT", "Such as current=mA. Repeatable.")]
SenseResistor = Annotated[str | None, option("OHMS", "The resistor that sensed the current.")]
Attenuation = Annotated[str | None, option("DB", "Loss ahead of the analyser, to add back.")]
Cable = Annotated[Path | None, option("FILE", "Two-port ahead of the analyser, to take out.")]


def parse_orders(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--orders '{text}' is not a list of whole numbers such as 1,3") from None


def parse_settings(flag: str, typed: list[str] | None, example: str) -> dict[str, str]:
    """Repeated NAME=VALUE options."""
    pairs = [setting.partition("=") for setting in typed or []]
    for name, _, value in pairs:
        if not value:
            raise InputError(f"{flag} {name} needs a value, as in {flag} {example}")
    return {name.strip(): value for name, _, value in pairs}


def parse_columns(typed: list[str] | None) -> dict[str, str] | None:
    return parse_settings("--column", typed, "voltage=2") or None


def parse_units(typed: list[str] | None) -> dict[str, str] | None:
    return parse_settings("--unit", typed, "current=mA") or None


def save_plot(result: Any, path: Path | None, inputs: Iterable[Path | None]) -> None:
    if path is not None:
        from extract.outputs.plots.style import figure_of, save_figure
        from extract.outputs.presenter import views

        every = views(result) if isinstance(result, list) else list(result._views())
        save_figure(figure_of(every), path, inputs)
