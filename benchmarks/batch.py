"""A batch of simulated I-V and C-V curves on one core and on two, and at ten times the size.

Run from the repository's root: python -m benchmarks.batch
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support import closed_form


def wafer(folder, count):
    for seed in range(count):
        (own := folder / f"die{seed}").mkdir(parents=True)
        for curve in closed_form.random_device(seed % 100)[1:]:
            (own / f"{curve.kind}.csv").write_text(
                "# simulated\n" + curve.to_pandas().to_csv(index=False)
            )
    return folder


def run(folder, jobs):
    """Seconds, start-up and report included, and the most megabytes of all processes together."""
    words = "-m", "extract", "batch", folder, "-o", f"{folder}-out{jobs}", "-j", str(jobs)
    started, most = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *words], stdout=subprocess.DEVNULL)
    process.cpu_affinity(process.cpu_affinity()[:jobs])
    while process.poll() is None:
        try:
            most = max(most, sum(p.memory_info().rss for p in (process, *process.children())))
        except psutil.Error:
            continue
        time.sleep(0.5)
    assert process.returncode == 0
    return time.perf_counter() - started, most / 1e6


def ceiling():
    """What two cores gain over one on this machine, for work that shares nothing."""

    def seconds(count):
        started, words = (
            time.perf_counter(),
            [sys.executable, "-c", "sum(k * k for k in range(10**8))"],
        )
        for process in [subprocess.Popen(words) for _ in range(count)]:
            process.wait()
        return time.perf_counter() - started

    return 2 * seconds(1) / seconds(2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (wafer(Path(scratch, str(count)), count) for count in (100, 1000))
        (small_s, small_mb), (large_s, large_mb), (alone_s, _) = (
            run(small, 2),
            run(large, 2),
            run(large, 1),
        )
    print(
        f"1,000 devices: {alone_s:.0f} s on one core, {large_s:.0f} s on two, "
        f"{alone_s / large_s:.2f} times faster"
    )
    print(
        f"from 100 devices ({small_s:.0f} s, {small_mb:.0f} MB): time x "
        f"{large_s / small_s:.1f}, memory x {large_mb / small_mb:.2f}"
    )
    print(f"two independent loops gain {ceiling():.2f} times here")
