"""diode-extract export"""

from pathlib import Path
from typing import Annotated

from extract.cli import options
from extract.cli.options import option
from extract.cli.printing import print_json, print_lines

Format = Annotated[
    str,
    option(
        "NAME", "ngspice (default), ltspice, xyce, ads, verilog-a, touchstone or json.", "--format"
    ),
]
Output = Annotated[Path | None, options.output_file("Default: the terminal.", "-o", "--output")]


def export(
    model: options.ModelPath,
    format_name: Format = "ngspice",
    output: Output = None,
    bias: Annotated[str | None, option("B", "For Touchstone: -2V or 38mA. Default: 0V.")] = None,
    frequency: Annotated[str | None, option("SWEEP", "For Touchstone: start:stop:step.")] = None,
    temperature: options.Temperature = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    cv_table: options.CVTable = None,
    as_json: options.Json = False,
) -> None:
    """Write a model for another simulator."""
    from extract.outputs.atomic import write_files
    from extract.workflow import exporting
    from extract.workflow.models import load_model

    loaded = load_model(model, device=device, mount=mount, card=card, cv_table=cv_table)
    text = exporting.export(
        loaded, format_name, bias=bias, frequency=frequency, temperature=temperature
    )
    if output is not None:
        write_files({output: text}, filter(None, [model, cv_table]))
    if as_json:
        print_json({"format": format_name, "path": output and str(output), "text": text})
    elif output is None:
        print(text, end="")
    else:
        print_lines([f"Wrote {output}"])
