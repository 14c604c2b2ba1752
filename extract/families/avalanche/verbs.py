"""The verb `amplifier`, and `check` against an amplifier's quoted figures."""

from collections.abc import Mapping

from extract.analyses.check import DEFAULT_TOLERANCE_DB, CheckResult
from extract.errors import InputError
from extract.families.avalanche.amplifier import (
    DEFAULT_SPACING_HZ,
    Amplifier,
    analyse_amplifier,
    check_quoted,
)
from extract.measurements import Bias
from extract.units import parse_value
from extract.workflow.benches import BenchLike, bench_settings, make_bench
from extract.workflow.large_signal import bench_for
from extract.workflow.models import ModelLike, load_model
from extract.workflow.reading import Input, Quantity

_LOAD_KEYS = ("gain", "matching_network", "source", "input_parts")


def amplifier(
    model: ModelLike,
    frequency: Quantity,
    *,
    bias: Quantity | Bias | None = None,
    gain: Quantity | None = None,
    matching_network: Input | None = None,
    spacing: Quantity = DEFAULT_SPACING_HZ,
    bench: BenchLike | None = None,
) -> Amplifier:
    """An avalanche diode as a reflection amplifier at a `bias` current (A).

    Its load is designed for `gain` (dB), or is a `matching_network` or the bench's `source`.
    `spacing` (Hz) is that of the two tones for the intercepts.
    """
    settings = bench_settings(bench, bias=bias, gain=gain, matching_network=matching_network)
    if not any(key in settings for key in _LOAD_KEYS):
        raise InputError(
            "the amplifier needs its load: give --gain, --matching-network or --source"
        )
    if "bias" in settings and not isinstance(settings["bias"], Bias):
        settings["bias"] = Bias("current", parse_value(settings["bias"], "A"))
    loaded, hertz = load_model(model, mount=settings.get("mount")), parse_value(frequency, "Hz")
    if not hertz > 0:
        raise InputError(f"the frequency must be positive, not {hertz:g}")
    own = bench_for(loaded, make_bench(settings), settings, (hertz,))
    return analyse_amplifier(loaded, own, hertz, parse_value(spacing, "Hz"))


def check_figures(
    result: Amplifier, quoted: Mapping[str, Quantity], *, tolerance: Quantity = DEFAULT_TOLERANCE_DB
) -> CheckResult:
    """Hold an amplifier against quoted input powers (dBm), keyed p1db, iip3, iip5 and iip7."""
    if not quoted:
        raise InputError("no figure was quoted; give one such as iip3=-3.6")
    levels = {name: parse_value(dbm, "dBm") for name, dbm in quoted.items()}
    return check_quoted(result, levels, parse_value(tolerance, "dB"))
