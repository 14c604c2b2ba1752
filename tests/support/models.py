"""Models with known values."""

from pathlib import Path

from extract import Model, Parameter
from extract.circuits.mounts import build_circuit

DATA = Path(__file__).parents[2] / "data"
TRIPLER = DATA / "gan-tripler"
FAULTS = Path(__file__).parents[1] / "faults" / "fits"

# Zhou et al., Microelectronics Journal, 2022, doi 10.1016/j.mejo.2022.105464.
GAN = {"IS": 0.26e-6, "N": 8.94, "RS": 85.58, "CJO": 820e-15, "VJ": 0.69, "M": 0.57}
GAN_PADS = {
    "series": {"RPAD": 9.64, "RSUB": 16e6, "CPAD": 22.96e-15, "LPAD": 96e-12, "CP": 172e-15},
    "shunt": {"RPAD": 4.54, "RSH": 11e6, "CP": 169e-15, "LPAD": 130e-12},
}


def model_of(values, device="diode", mount="series", nominal_k=300.15):
    return Model(
        device=device,
        circuit=build_circuit(device, mount, values, nominal_k),
        parameters={name: Parameter(value) for name, value in values.items()},
    )


def card_of(values, name="d"):
    """A SPICE card written without the package's exporter."""
    return f".model {name} D({' '.join(f'{key}={value!r}' for key, value in values.items())})"


def dut_of(values):
    return f".subckt dut a k\nD1 a k d\n{card_of(values)}\n.ends"


def write_curve(path, volts, values, titles="V (V),I (A)"):
    rows = (f"{v:.9g},{value:.9g}" for v, value in zip(volts, values, strict=True))
    path.write_text("\n".join([titles, *rows]))
    return path
