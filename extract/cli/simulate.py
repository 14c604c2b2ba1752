"""diode-extract simulate"""

from itertools import groupby
from typing import Annotated

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines, print_table


def simulate(
    model: options.ModelPath,
    frequency: Annotated[str, option("F", "Drive frequency, such as 1.2GHz.")],
    power: Annotated[str, option("SWEEP", "Available power in dBm: start:stop:step, or a list.")],
    harmonics: Annotated[int, option("N", "How many harmonics to show. Default: 7.")] = 7,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    bias: options.Bias = None,
    temperature: options.Temperature = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    as_json: options.Json = False,
) -> None:
    """Predict a model's output spectrum by harmonic balance."""
    from extract.units import format_temperature, format_value
    from extract.workflow import large_signal
    from extract.workflow.models import load_model

    loaded = load_model(model, device=device, mount=mount, card=card)
    result = large_signal.simulate(
        loaded,
        frequency,
        power,
        harmonics=harmonics,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
    )
    if as_json:
        print_json(result.to_dict())
        return
    setting = (
        f"{loaded.device}, {loaded.mount} mount, {f'bias {bias}' if bias else 'DC-coupled'}, "
        f"{temperature or format_temperature(loaded.temperature_k)}"
    )
    print_lines([f"Simulated power in the load, dBm ({setting})"])
    print_table(
        ["input", *(format_value(row.frequency_hz, "Hz") for row in result.rows[:harmonics])],
        [
            [f"{drive:g}", *("none" if r.phase_deg is None else f"{r.power_dbm:.3f}" for r in rows)]
            for drive, rows in groupby(result.rows, key=lambda row: row.input_dbm)
        ],
    )
    print_lines(result.warnings, "warning: ")
