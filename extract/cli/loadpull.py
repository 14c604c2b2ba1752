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
    if plot is not None:
        from extract.outputs.plots.simulation import plot_load_pull
        from extract.outputs.plots.style import save_figure

        save_figure(plot_load_pull(result).figure, plot, [model, bench])
    if as_json:
        print_json(result.to_dict())
        return
    best = f"{result.best_ohm.real:.4g}{result.best_ohm.imag:+.4g}j ohm"
    rows = [("as given", f"{result.untuned_dbm:.2f}"), (best, f"{result.best_dbm:.2f}")]
    print_table((f"load at harmonic {harmonic}", "simulated power, dBm"), rows)
    print_lines(result.warnings, "warning: ")
