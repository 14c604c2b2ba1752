"""The verb `amplifier`, and `check` against quoted figures. The work is imported late."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import explained
from extract.errors import InputError
from extract.options import Option, Quantity
from extract.units import parse_value

if TYPE_CHECKING:
    from extract.analyses.check_result import CheckResult
    from extract.families.avalanche.amplifier import Amplifier

_SPACING_HZ = 1e6


@explained
def amplifier(
    model: options.ModelFile,
    frequency: options.Frequency,
    *,
    spacing: Annotated[
        Quantity, Option("F", "Between the two tones. Default: 1MHz.")
    ] = _SPACING_HZ,
    bias: options.BiasTee = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    source: options.SourceOhms = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    set: options.Set = None,
    bench: options.BenchFile = None,
) -> "Amplifier":
    """An avalanche diode as a reflection amplifier at a `bias` current (A).

    Its load is designed for `gain` (dB), or is a `matching_network` or the bench's `source`.
    `spacing` (Hz) is that of the two tones for the intercepts.
    """
    return amplifier_of(options.given(locals()))


def amplifier_of(given: options.Given) -> "Amplifier":
    from extract.families.avalanche.amplifier import analyse_amplifier
    from extract.measurements import Bias
    from extract.workflow.benches import make_bench
    from extract.workflow.simulation import bench_for, on_bench

    loaded, settings, _ = on_bench(given)
    if settings.keys().isdisjoint(("gain", "matching_network", "source", "input_parts")):
        raise InputError(
            "the amplifier needs its load: give --gain, --matching-network or --source"
        )
    if "bias" in settings and not isinstance(settings["bias"], Bias):
        settings["bias"] = Bias("current", parse_value(settings["bias"], "A"))
    if not (hertz := parse_value(given["frequency"], "Hz")) > 0:
        raise InputError(f"the frequency must be positive, not {hertz:g}")
    loading = bench_for(loaded, make_bench(settings), settings, (hertz,))
    spacing_hz = parse_value(given.get("spacing", _SPACING_HZ), "Hz")
    return replace(
        analyse_amplifier(loaded, loading, hertz, spacing_hz), _designed="gain" in settings
    )


@explained
def check_figures(
    result: "Amplifier", quoted: Mapping[str, Quantity], *, tolerance: Quantity = 1.0
) -> "CheckResult":
    """Hold an amplifier against quoted input powers (dBm), keyed p1db, iip3, iip5 and iip7."""
    from extract.families.avalanche.amplifier import check_quoted

    if not quoted:
        raise InputError("no figure was quoted; give one such as iip3=-3.6")
    levels = {name: parse_value(dbm, "dBm") for name, dbm in quoted.items()}
    return check_quoted(result, levels, parse_value(tolerance, "dB"))
