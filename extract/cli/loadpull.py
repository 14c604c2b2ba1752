"""diode-extract loadpull"""

from typing import Annotated

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_table


def loadpull(
    model: options.ModelPath,
    frequency: options.Frequency,
    power: Annotated[str, option("DBM", "Available input power.")],
    harmonic: Annotated[int, option("N", "The harmonic to tune for. Default: 3.")] = 3,
    max_reflection: Annotated[float, option("R", "The tuner's reach. Default: 0.95.")] = 0.95,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    bias: options.Bias = None,
    bench: options.BenchFile = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Find the load that draws most power at one harmonic."""
    from extract.outputs.sweep_tables import load_pull_table
    from extract.workflow.benches import bench_settings
    from extract.workflow.large_signal import load_pull
    from extract.workflow.models import load_model

    result = load_pull(
        load_model(model, device=device, mount=mount, card=card),
        frequency,
        power,
        harmonic=harmonic,
        max_reflection=max_reflection,
        bench=bench_settings(bench, bias=bias),
    )
    options.save_plot(result, plot, [model, bench])
    if as_json:
        print_json(result.to_dict())
        return
    print_table(*load_pull_table(result))
    print_lines(result.warnings, "warning: ")
