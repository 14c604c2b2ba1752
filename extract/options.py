"""Each option, declared once for the command line and the Python functions.

A verb's signature names its options by these types, and its command follows from that. Nothing
heavy is imported here, since --help needs all of it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NamedTuple,
    Protocol,
    Union,
    runtime_checkable,
)

from extract import registry
from extract.errors import InputError

if TYPE_CHECKING:
    from extract.circuits.model import Model
    from extract.measurements import Bias, Measurement

# A number in SI units, or text with a prefix and unit.
Quantity = float | str
Ends = tuple[Quantity, Quantity]
# A pandas DataFrame or a scikit-rf Network serves too.
Input = Union[str, PathLike[str], "Measurement"]
# A mapping is by bias; a tuple holds the voltages and the currents.
Inputs = Input | Mapping[Any, Input] | tuple[Any, Any] | Iterable[Any]


@runtime_checkable
class HasModel(Protocol):
    """Such as a FitResult."""

    @property
    def model(self) -> "Model": ...


ModelLike = Union["Model", HasModel, str, PathLike[str]]
BenchLike = str | PathLike[str] | Mapping[str, Any]
BudgetLike = str | PathLike[str] | Mapping[str, Any]
Impedance = str | complex | Mapping[int, str | complex]
Words = str | Iterable[str] | None
Given = Mapping[str, Any]


class Option(NamedTuple):
    """On the command line it is of the type `typed`, which `parse` turns into the argument.

    Its `flags` are by default the argument's name; with none, it goes by position.
    """

    metavar: str
    help: str
    typed: Any = str
    flags: Sequence[str] | None = None
    parse: Callable[[Any], object] = lambda typed: typed


def given(arguments: Given) -> dict[str, Any]:
    """A verb's `locals()`, without the arguments that were left out."""
    return {name: x for name, x in arguments.items() if x is not None and x is not False}


def _pairs(flag: str, example: str, typed: list[str]) -> list[tuple[str, Any]]:
    """Each NAME=VALUE once. Where the example's value is a range, a value is its two ends."""
    # A file's name may hold an equals sign too.
    split = str.rpartition if "file" in flag else str.partition
    pairs: list[tuple[str, Any]] = []
    for name, sign, value in (split(setting, "=") for setting in typed):
        if not (sign and value):
            raise InputError(f"{flag} {name or value} needs a value, as in {flag} {example}")
        if ":" in example and ":" not in value:
            raise InputError(f"{flag} {name}={value} needs two ends, as in {flag} {example}")
        ends = tuple(end or None for end in value.split(":", 1))
        pairs.append((name.strip(), ends if ":" in example else value))
    return list(dict.fromkeys(pairs))


def _settings(flag: str, example: str, typed: list[str]) -> dict[str, Any]:
    pairs, first = _pairs(flag, example, typed), dict[str, Any]()
    for name, value in pairs:
        if first.setdefault(name if "file" in flag else name.upper(), value) != value:
            raise InputError(f"{flag} gives {name} two different values; keep one")
    return dict(pairs)


def _unions(flag: str, example: str, typed: list[str]) -> dict[str, Any]:
    every: dict[str, list[Any]] = {}
    for name, ends in _pairs(flag, example, typed):
        every.setdefault(name, []).append(ends)
    return {name: each if each[1:] else each[0] for name, each in every.items()}


def _orders(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--orders '{text}' is not a list of whole numbers such as 1,3") from None


def repeated(flag: str, metavar: str, purpose: str, example: str, *, union: bool = False) -> Option:
    parse = partial(_unions if union else _settings, flag, example)
    return Option(metavar, f"{purpose}, such as {example}. Repeatable.", list[str], [flag], parse)


def words(flag: str, metavar: str, help_text: str) -> Option:
    return Option(metavar, f"{help_text} Repeatable.", list[str], [flag])


def paths(metavar: str, help_text: str) -> Option:
    return Option(metavar, help_text, list[Path], ())


def switch(help_text: str) -> Option:
    return Option("", help_text, bool)


def file(help_text: str, *flags: str) -> Option:
    return Option("FILE", help_text, Path, flags or None)


# The model
ModelFile = Annotated[
    ModelLike, Option("MODEL", "A model.json, or a SPICE card or library.", Path, ())
]
Card = Annotated[
    str | None, Option("NAME", "Which .model card or .subckt, where the file has several.")
]
Pins = Annotated[
    str | Sequence[str] | None, Option("A,K", "The anode and cathode among a subcircuit's pins.")
]
SizeLike = str | Sequence[Quantity]
OneSize = Annotated[
    SizeLike | None, Option("AREA,PERIMETER", "One size of a scalable model: 7.07um2,9.42um.")
]
IncludeFrom = Annotated[
    str | PathLike[str] | None,
    Option("DIR", "A further folder that a library may include files from.", Path),
]
OwnCircuit = Annotated[
    str | None, Option("NAME", "Simulate this .subckt as a whole circuit, between its --ports.")
]
Ports = Annotated[
    str | Sequence[str] | None,
    Option("IN[,SECOND],OUT", "The circuit's pins that are 50-ohm ports. The tones enter in turn."),
]
Start = Annotated[
    ModelLike | None, file("A model or a vendor's part to start from; its package is kept.")
]
Refit = Annotated[
    str | Sequence[str] | None,
    Option("NAMES", "With --start, the parameters to fit, such as IS,N,RS."),
]
Set = Annotated[
    Mapping[str, Quantity] | None,
    repeated("--set", "NAME=VALUE", "Change a value of the model", "RS=3"),
]
SetAfter = Annotated[
    Mapping[str, Quantity] | None,
    repeated("--set", "NAME=VALUE", "Change a value by hand, after the fit", "RS=3"),
]
CVTable = Annotated[Input | None, file("A C-V table to serve as the depletion law.")]
Device = Annotated[
    str | None, Option("KIND", f"{', '.join(registry.built_in())}. Default: the first.")
]
Mount = Annotated[
    str | None,
    Option("KIND", "one-port, series, shunt or detector. Default: the model's, else series."),
]
Temperature = Annotated[Quantity | None, Option("T", "Such as 27C or 300K.")]

# The fit
Fix = Annotated[
    Mapping[str, Quantity] | None, repeated("--fix", "NAME=VALUE", "Hold a parameter", "VJ=0.7V")
]
Bounds = Annotated[
    Mapping[str, tuple[Quantity | None, Quantity | None]] | None,
    repeated("--bound", "NAME=LOW:HIGH", "Limit a parameter", "N=1:2"),
]
Windows = Annotated[
    Mapping[str, Ends | Sequence[Ends]] | None,
    repeated(
        "--window",
        "KIND=LOW:HIGH",
        "Fit only these ranges of iv, cv, bias, frequency or cv_frequency",
        "iv=0.2V:1V",
        union=True,
    ),
]
Require = Annotated[
    Words, words("--with", "PART", "Require an optional part, by its name or a parameter: RTH.")
]
Forbid = Annotated[Words, words("--without", "PART", "Forbid an optional part.")]
Exclude = Annotated[
    Words,
    words("--exclude", "PATTERN[@LOW:HIGH]", "Leave out files, or a range: iv.csv@0.2V:0.3V."),
]
Keep = Annotated[Words, words("--keep", "PATTERN", "Never drop these files as outliers.")]
FileWeights = Annotated[
    Mapping[str, Quantity] | None,
    repeated("--file-weight", "PATTERN=W", "A factor on files' squared residuals", "iv.csv=0.1"),
]
Sizes = Annotated[
    Mapping[str, SizeLike] | None,
    repeated("--size", "PATTERN=AREA,PERIMETER", "The size in these files", "*3um*=7.07um2,9.42um"),
]
Plain = Annotated[bool, switch("One plain diode card, with no further parts.")]
Polarity = Annotated[str | None, Option("WAY", "normal or reversed. Default: from the data.")]
Profile = Annotated[bool, switch("Add 95 % profile intervals (slower).")]
FitHarmonics = Annotated[bool, switch("Fit to the large-signal data too.")]
Order = Annotated[int | None, Option("N", "Order of a C(V) series. Default: from the data.", int)]
Width = Annotated[Quantity | None, Option("W", "Anode width, such as 50um, for figures of merit.")]
Area = Annotated[
    Quantity | None,
    Option("A", "Junction area, such as 2e4um2, for densities, doping and barrier."),
]
Material = Annotated[
    Quantity | None,
    Option("NAME", "Si, GaAs, GaN and so on, or a relative permittivity, for the doping."),
]
Richardson = Annotated[
    Quantity | None,
    Option("VALUE", "Richardson constant in A/(cm^2 K^2). With the area it gives the barrier."),
]
AnalyserPower = Annotated[
    Quantity | None, Option("DBM", "The network analyser's available power, such as -10dBm.")
]
TeeResistance = Annotated[
    Quantity | None, Option("OHMS", "DC resistance between the bias source and the device.")
]

LabBudget = Annotated[
    BudgetLike | None,
    Option("NAME|FILE", "The lab's errors: typical (default), ideal, or a TOML file of sizes."),
]

# What the files do not say
Kind = Annotated[str | None, Option("KIND", "What the file holds, such as iv or cv.")]
Columns = Annotated[
    Mapping[str, str | int] | None,
    repeated("--column", "ROLE=TITLE", "Name a column by title or number", "voltage=2"),
]
Units = Annotated[
    Mapping[str, str] | None, repeated("--unit", "ROLE=UNIT", "State a unit", "current=mA")
]
SenseResistor = Annotated[Quantity | None, Option("OHMS", "The resistor that sensed the current.")]
DriveFrequency = Annotated[Quantity | None, Option("F", "Drive frequency, for files that lack it.")]
Fundamental = Annotated[
    Quantity | None,
    Option(
        "F", "Drive frequency: turns traces into harmonics.", flags=["--fundamental", "--frequency"]
    ),
]
SecondTone = Annotated[Quantity | None, Option("F2", "Frequency of a second tone.")]
DrivePower = Annotated[Quantity | None, Option("DBM", "Input power, for files that lack it.")]
VideoLoad = Annotated[
    Quantity | None, Option("OHMS", "The load on a detector's DC output, or open.")
]
Harmonic = Annotated[
    int | None, Option("N", "A table's one output column is this harmonic of the drive.", int)
]
Attenuation = Annotated[Quantity | None, Option("DB", "Loss ahead of the analyser, to add back.")]
Cable = Annotated[
    Input | None, file("A two-port or a loss table ahead of the analyser, to take out.")
]

Reference = Annotated[
    Inputs | None,
    Option("FILE", "The same sweep with a thru for the device. Repeatable.", list[Path]),
]

# De-embedding
Open = Annotated[Input | None, file("Open dummy to de-embed.", "--open")]
Short = Annotated[Input | None, file("Short dummy to de-embed.", "--short")]
Thru = Annotated[Input | None, file("2x-thru to de-embed: both halves of the fixture, joined.")]
Left = Annotated[Input | None, file("Two-port to take off port 1.")]
Right = Annotated[Input | None, file("Two-port to take off port 2.")]
Extension = Annotated[
    Quantity | Sequence[Quantity] | None,
    Option("DELAY", "One-way delay to take off: 12ps, or 12ps,15ps."),
]

# The check
Tolerance = Annotated[Quantity | None, Option("DB", "Largest error of any line. Default: 1dB.")]
Orders = Annotated[
    Iterable[int] | None,
    Option("LIST", "Judge only lines of these orders, such as 1,3.", parse=_orders),
]
FitBench = Annotated[
    str | Iterable[str] | None,
    Option("LIST", "Fit the bench's own errors: power, flatness, terminations, or all."),
]

# The bench
Frequency = Annotated[Quantity, Option("F", "Drive frequency, such as 1.2GHz.")]
Sweep = Quantity | Iterable[Quantity]
BenchFile = Annotated[BenchLike | None, file("A TOML file with a [bench] table.")]
BiasTee = Annotated[
    Union[Quantity, "Bias", None],
    Option("B", "Through a bias tee: -2V, 38mA or open. Default: DC-coupled."),
]
Biases = Annotated[
    Union[Quantity, "Bias", Iterable[Union[Quantity, "Bias"]], None],
    Option("SWEEP", "-2V, 38mA, open, or -2V:0V:0.5V. For a circuit's DC source: VB=0.2V."),
]
Termination = Annotated[
    Quantity | None, Option("OHMS", "The resistor across a detector's input, or open. Default: 50.")
]
InputNetwork = Annotated[Input | None, file("Two-port from the source to the device.")]
OutputNetwork = Annotated[Input | None, file("Two-port from the device to the load.")]
Matching = Annotated[
    Input | None, file("Next to the device: a two-port, or the one-port that the device sees.")
]
SourceOhms = Annotated[Impedance | None, Option("Z", "Source impedance, such as 50,2:short.")]
LoadOhms = Annotated[Impedance | None, Option("Z", "Load impedance, such as 50,2:open,3:20+15j.")]
Gain = Annotated[
    Quantity | None, Option("DB", "Design a reflection amplifier's load for this gain.")
]
