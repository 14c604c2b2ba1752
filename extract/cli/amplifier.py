"""diode-extract amplifier"""

from typing import Annotated

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables


def amplifier(
    model: options.ModelPath,
    frequency: options.Frequency,
    bias: Annotated[str | None, option("I", "Bias current, such as 38mA.")] = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    source: Annotated[str | None, option("Z", "The impedance that the diode sees.")] = None,
    spacing: Annotated[str, option("F", "Between the two tones. Default: 1MHz.")] = "1MHz",
    mount: options.Mount = None,
    card: options.Card = None,
    bench: options.BenchFile = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Gain, compression and intercepts of an avalanche reflection amplifier."""
    from extract.families.avalanche import verbs as amplifiers
    from extract.families.avalanche.tables import amplifier_tables
    from extract.workflow.benches import bench_settings
    from extract.workflow.models import load_model

    result = amplifiers.amplifier(
        load_model(model, mount=mount, card=card),
        frequency,
        bias=bias,
        gain=gain,
        matching_network=matching_network,
        spacing=spacing,
        bench=bench_settings(bench, source=source),
    )
    options.save_plot(result, plot, [model, bench, matching_network])
    if as_json:
        print_json(result.to_dict())
    else:
        print_tables(amplifier_tables(result))
        print_lines(result.warnings, "warning: ")
