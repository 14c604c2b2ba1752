"""The verb `design` and its own options. Its signature is its command's, so the work loads late."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import explained
from extract.options import Option, Quantity, Sweep

if TYPE_CHECKING:
    from extract.outputs.design.result import Design

_Hold = Annotated[
    Mapping[int | str, str | complex] | None,
    options.repeated(
        "--hold",
        "HARMONIC=Z",
        "Hold a harmonic (2), one side of it (load:1) or the rest at open, short or some ohms",
        "2=short",
    ),
]


@explained
def design(
    model: options.ModelFile,
    frequency: Annotated[Sweep, Option("SWEEP", "Drive frequency, such as 1.2GHz, or a sweep.")],
    power: Annotated[Sweep, Option("SWEEP", "Available input power in dBm, or a sweep.")],
    harmonic: Annotated[int, Option("N", "The harmonic wanted; 0 is a rectifier's DC.", int)],
    *,
    bias: Annotated[
        Quantity | None,
        Option("B", "-2V, 1mA, open, self (through the best resistor) or free. Default: the best."),
    ] = None,
    dc_load: Annotated[
        Quantity | None, Option("OHMS", "Fix a rectifier's load, or the resistor of --bias self.")
    ] = None,
    hold: _Hold = None,
    highest: Annotated[
        int | None, Option("K", "The highest harmonic to tune. Default: N + 2, at least 5.", int)
    ] = None,
    max_reflection: Annotated[
        float | None, Option("R", "The largest reflection, in 50 ohm. Default: 1.", float)
    ] = None,
    idler_q: Annotated[
        float | None,
        Option("Q", "The most reactance over resistance in idlers and filters.", float),
    ] = None,
    max_reverse: Annotated[
        Quantity | None, Option("V", "The peak reverse voltage. Default: short of breakdown.")
    ] = None,
    max_current: Annotated[Quantity | None, Option("I", "A junction's mean current.")] = None,
    max_temperature: Annotated[
        Quantity | None, Option("T", "The junction's temperature, such as 125C.")
    ] = None,
    broadband: Annotated[
        bool, options.switch("One design for the whole sweep, with the best least efficiency.")
    ] = False,
    statistics: Annotated[
        str | PathLike[str] | None, options.file("A batch's statistics.lib, for the yield.")
    ] = None,
    min_efficiency: Annotated[
        Quantity | None, Option("E", "What passes in the yield: 0.4 or 40%. Default: 1 dB less.")
    ] = None,
    temperature: options.Temperature = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
) -> "Design":
    """The source, the load, the idlers and the bias that give most output at one `harmonic`.

    The design is stable, and is the state that a rising drive reaches. Terminations are passive,
    and lossless where that is best, unless `max_reflection`, `idler_q` or `hold` say otherwise:
    `hold={2: "short", "load:1": 50, "rest": "open"}`. A sweep gives a design for each point, or one
    `broadband` design. Limits that nothing meets are an InputError. See docs/design.md.
    """
    given = options.given(locals())
    from extract.workflow import designing

    return designing.design(given)
