"""The mounted device's small-signal S-parameters as a Touchstone 1 file."""

from extract.arrays import FloatArray
from extract.circuits.model import Model
from extract.measurements import Bias
from extract.outputs.export import parts
from extract.units import format_temperature


def model_to_touchstone(model: Model, hertz: FloatArray, bias: Bias, kelvin: float) -> str:
    s = model.sparameters(hertz, bias=bias, temperature_k=kelvin)
    remarks = ["SIMULATED from a model; not a measurement", f"Bias: {bias}"]
    remarks += [f"Temperature: {format_temperature(kelvin)}", *parts.remarks(model)]
    lines = [line for remark in remarks for line in parts.comment(remark, "!")]
    lines.append("# Hz S RI R 50")
    for frequency, matrix in zip(hertz, s, strict=True):
        entries = (f"{entry.real:.12g} {entry.imag:.12g}" for entry in matrix.T.ravel())
        lines.append(f"{frequency:.12g} {' '.join(entries)}")
    return "\n".join(lines) + "\n"
