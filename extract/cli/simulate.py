"""diode-extract simulate"""

from pathlib import Path
from typing import Annotated

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_tables


def simulate(
    model: options.ModelPath,
    frequency: options.Frequency,
    power: Annotated[str, option("SWEEP", "Available power in dBm: start:stop:step, or a list.")],
    second_tone: options.SecondTone = None,
    second_power: Annotated[
        str | None, option("DBM", "Hold the second tone here. Default: equal to the first.")
    ] = None,
    harmonics: Annotated[int, option("N", "The highest order to show. Default: 7.")] = 7,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    bias: options.Bias = None,
    temperature: options.Temperature = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.Source = None,
    load: options.Load = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    waveforms: Annotated[
        Path | None, options.output_file("Write the junctions' waveforms at each drive as CSV.")
    ] = None,
    plot: options.PlotFile = None,
    as_json: options.Json = False,
) -> None:
    """Predict a model's output spectrum by harmonic balance."""
    from extract.outputs import sweep_tables
    from extract.units import format_temperature
    from extract.workflow import large_signal
    from extract.workflow.benches import bench_settings
    from extract.workflow.models import load_model

    loaded = load_model(model, device=device, mount=mount, card=card)
    settings = bench_settings(
        bench,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
        source=source,
        load=load,
        gain=gain,
        matching_network=matching_network,
    )
    result = large_signal.simulate(
        loaded,
        frequency,
        power,
        second_tone=second_tone,
        second_power=second_power,
        harmonics=harmonics,
        bench=settings,
    )
    inputs = [path for path in (model, bench, input_network, output_network) if path is not None]
    if waveforms is not None:
        from extract.outputs.atomic import write_files
        from extract.outputs.csv_files import waveforms_csv

        write_files({waveforms: waveforms_csv(result)}, inputs)
    options.save_plot(result, plot, inputs)
    if as_json:
        print_json(result.to_dict())
        return
    supply = f"bias {settings['bias']}" if "bias" in settings else "DC-coupled"
    kelvin = settings.get("temperature") or format_temperature(loaded.temperature_k)
    setting = f"{loaded.device}, {settings.get('mount', loaded.mount)} mount, {supply}, {kelvin}"
    print_lines([f"Simulated power in the load, dBm ({setting})"])
    print_tables(sweep_tables.simulation_tables(result))
    print_lines(result.warnings, "warning: ")
