"""Write data/gan-tripler: ngspice runs of a published tripler, plus seeded noise.

Uses nothing from the package, so that the files are an independent test of it.
Run from the checkout, with ngspice on the path: python scripts/make_gan_tripler.py [FOLDER]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LABEL = "SIMULATED with ngspice plus noise; not a measurement"
CARD = ".model gan D(IS=0.26u N=8.94 RS=85.58 CJO=820f VJ=0.69 M=0.57 FC=0.5)"
MOUNTS = {
    "series": """
        L1 p1 f1 96p
        R1 f1 a 9.64
        C1 a 0 22.96f
        RS1 a 0 16Meg
        D1 a k gan
        D2 k a gan
        CP a k 172f
        C2 k 0 22.96f
        RS2 k 0 16Meg
        R2 k f2 9.64
        L2 f2 p2 96p""",
    "shunt": """
        L1 p1 f1 130p
        R1 f1 a 4.54
        C1 a 0 169f
        RS1 a 0 11Meg
        D1 a 0 gan
        D2 0 a gan
        R2 a f2 4.54
        L2 f2 p2 130p""",
}
BIASES_V = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
DRIVE_HZ = 1.2e9
CURRENT_NOISE, CURRENT_FLOOR_A, S_NOISE, LEVEL_NOISE_DB = 0.002, 1e-10, 0.001, 0.05


def ngspice(mount: str, bench: str, analysis: str, vectors: str) -> np.ndarray:
    """The sweep variable and the vectors, as columns."""
    circuit = "\n".join(line.strip() for line in f"{MOUNTS[mount]}\n{bench}".splitlines())
    deck = (
        f"tripler\n{CARD}\n{circuit}\n.options reltol=1e-7 abstol=1e-15 vntol=1e-9\n"
        f".control\nset wr_singlescale numdgt=12\n{analysis}\nwrdata out {vectors}\nquit\n.endc\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "out"))


def iv_file(mount: str, rng: np.random.Generator) -> str:
    bench = "V1 p1 0 0" + ("\nV2 p2 0 0" if mount == "series" else "")
    volts, amps = ngspice(mount, bench, "dc V1 -3 3.001 0.05", "i(V1)").T
    amps = -amps * rng.normal(1, CURRENT_NOISE, amps.size)
    amps += rng.normal(0, CURRENT_FLOOR_A, amps.size)
    rows = [f"{round(v, 3) + 0.0:.3f},{i:.6E}" for v, i in zip(volts, amps, strict=True)]
    return "\n".join([f"# {LABEL}", "# Temperature: 27 C", "Voltage (V),Current (A)", *rows, ""])


def touchstone_file(mount: str, bias_v: float, rng: np.random.Generator) -> str:
    # Ideal bias tees: each 50-ohm port is a short at DC, or open for the shunt mount's port 2.
    bench = f"""
        V1 s 0 DC {bias_v} AC 2
        RA s p1 1u ac=50
        RB p2 0 {"1u" if mount == "series" else "1T"} ac=50"""
    table = ngspice(mount, bench, "ac lin 101 10Meg 10.01G", "v(p1) v(p2)")
    s11, s21 = table[:, 1:3] - [1, 0], table[:, 3:5]
    # Both mounts are symmetric and reciprocal.
    s = np.hstack([s11, s21, s21, s11]) + rng.normal(0, S_NOISE, (len(table), 8))
    rows = [
        f"{hertz:.0f} " + " ".join(f"{value: .6f}" for value in row)
        for hertz, row in zip(table[:, 0], s, strict=True)
    ]
    return "\n".join([f"! {LABEL}", "# Hz S RI R 50", *rows, ""])


def harmonics_file(mount: str, rng: np.random.Generator) -> str:
    rows = []
    samples, step = 1024, 1 / (1024 * DRIVE_HZ)
    for drive_dbm in range(10, 29):
        emf = np.sqrt(8 * 50 * 1e-3 * 10 ** (drive_dbm / 10))
        bench = f"V1 s 0 SIN(0 {emf} {DRIVE_HZ})\nRA s p1 50\nRB p2 0 50"
        analysis = f"tran {step} {8 / DRIVE_HZ} 0 {step}\nlinearize"
        waveform = ngspice(mount, bench, analysis, "v(p2)")[-samples - 1 : -1, 1]
        peaks = 2 * np.abs(np.fft.rfft(waveform)) / samples
        for order in (1, 3, 5):
            level = 10 * np.log10(1e3 * peaks[order] ** 2 / 100) + rng.normal(0, LEVEL_NOISE_DB)
            rows.append(f"{drive_dbm:.1f},{order},{order * DRIVE_HZ / 1e9:.3f},{level:.2f}")
    return "\n".join([f"# {LABEL}", "Pin (dBm),Order,Frequency (GHz),Pout (dBm)", *rows, ""])


def main(folder: Path) -> None:
    rng = np.random.default_rng(2022)
    for mount in MOUNTS:
        (folder / mount / "sparams").mkdir(parents=True, exist_ok=True)
        (folder / mount / "iv.csv").write_text(iv_file(mount, rng))
        for bias_v in BIASES_V:
            path = folder / mount / "sparams" / f"dut_{bias_v:.1f}V.s2p"
            path.write_text(touchstone_file(mount, bias_v, rng))
        (folder / mount / "harmonics.csv").write_text(harmonics_file(mount, rng))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "data/gan-tripler"))
