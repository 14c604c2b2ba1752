"""Whole `fit` commands on one thread, in processor seconds: `commands [CASE ...] [against=COMMIT]`.

The peer is the same command at COMMIT, by default the release 020a782. For one curve it is a plain
lmfit script. Measured cases need EXTRACT_CORPUS, the folder of files that the tests use.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import skrf

from tests.support.lab import NOTE, Device, Lab

ROOT = Path(__file__).parent.parent
CURVE = ROOT / "data/wafer/x0_y0/iv.csv"
SCRIPT = """
import sys, lmfit, numpy as np, matplotlib.pyplot as plt
rows = [line.split(",") for line in open(sys.argv[1]) if line[0] in "-0123456789"]
v, i = np.array(rows, dtype=float)[:, :2].T
v, i = v[(v > 0) & (i > 0)], i[(v > 0) & (i > 0)]
def volts(i, log_is=-12.0, n=1.5, rs=10.0):
    return n * 0.02585 * np.log1p(i / 10**log_is) + rs * i
result = lmfit.Model(volts).fit(v, i=i)
plt.semilogy(v, i, "o", result.best_fit, i)
plt.savefig(sys.argv[2] + ".png")
"""


def long_sweeps(folder):
    """An I-V curve and five two-port sweeps of 10,001 points, simulated."""
    lab, biases = Lab(Device(NOTE), 0), (-2.0, -1.0, 0.0, 0.3, 0.5)
    folder.mkdir()
    lab.iv().to_pandas().to_csv(folder / "iv.csv", index=False)
    for bias, sweep in zip(biases, lab.sweeps(10_001, biases), strict=True):
        network = skrf.Network(f=sweep.frequency_hz, f_unit="Hz", s=sweep.s)
        network.write_touchstone(str(folder / f"dut_{bias:.2f}V.s2p"))
    return folder


def corpus(name):
    return Path(os.environ["EXTRACT_CORPUS"], name)


def measured(words, source):
    """Processor seconds and peak megabytes of one run of Python with `source` on its path."""
    settings = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        [sys.executable, *map(str, words)], cwd=source, env=settings, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1), words
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def checkout(commit, folder):
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "extract"], check=True)
    return folder


def main(words, scratch):
    names = [word for word in words if "=" not in word]
    commit = next((word.partition("=")[2] for word in words if "=" in word), "020a782")
    source = checkout(commit, scratch / "peer")
    levels = "--device", "polynomial", "--mount", "shunt", "--fit-harmonics"
    cases = {
        "curve": lambda: [CURVE],
        "lab": lambda: [ROOT / "tests/faults/fits/lab"],
        "levels": lambda: [ROOT / "data/tunnel-diode", *levels],
        "ihp-junction": lambda: [corpus("ihp-junction")],
        "sms7630": lambda: [corpus("field/sms7630/SERIES.s2p")],
        "ihp-rf": lambda: [
            corpus("ihp-rf/spar_vc.mdm"),
            *("--open", corpus("ihp-rf/dummy_open_D54.mdm")),
            *("--short", corpus("ihp-rf/dummy_short_D64.mdm")),
        ],
        "long": lambda: [long_sweeps(scratch / "long")],
    }
    for name in names or cases:
        ours = ["-m", "extract", "fit", *cases[name](), "-o"]
        peer = ["-c", SCRIPT, CURVE] if name == "curve" else ours
        runs = [
            (
                measured([*ours, scratch / f"{name}{k}"], ROOT),
                measured([*peer, scratch / f"{name}{k}-peer"], source),
            )
            for k in range({"curve": 5, "long": 1}.get(name, 2))
        ]
        (seconds, megabytes), (peer_s, peer_mb) = map(min, zip(*runs, strict=True))
        print(
            f"{name}: {seconds:.1f} s, {peer_s / seconds:.2f} times as fast as the peer; "
            f"{megabytes:.0f} MB, {megabytes / peer_mb:.2f} times its memory",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1:], Path(temporary))
