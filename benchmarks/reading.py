"""Reading long tables, beside pandas.read_csv on the clean file.

Run from the repository's root: python -m benchmarks.reading
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import extract
from benchmarks.timing import peak_megabytes, side_by_side


def measure(folder, rows):
    volts = np.linspace(-1, 1, rows)
    body = "".join(
        f"{v:.7f},{i:.6e}\n" for v, i in zip(volts, 1e-9 * np.expm1(15 * volts), strict=True)
    )
    clean = "Voltage (V),Current (A)\n" + body
    messy = ("Diode 7\n\n" + clean + "\nThe end\n").translate({44: ";", 46: ",", 10: "\r\n"})
    (folder / "clean.csv").write_text(clean)
    (folder / "messy.csv").write_text(messy)
    for name in ("clean", "messy"):
        read = partial(extract.read, folder / f"{name}.csv")
        peer_s, seconds = side_by_side(partial(pd.read_csv, folder / "clean.csv"), read, rounds=3)
        (curve,) = read()
        assert curve.voltage_v.size == rows
        memory = peak_megabytes(read)
        print(
            f"{rows:>9,} rows, {name}: {seconds:.3f} s, {seconds / peer_s:.1f} x "
            f"pandas, {memory:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for count in (100_000, 1_000_000, 3_000_000):
            measure(Path(scratch), count)
