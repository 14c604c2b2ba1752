"""A batch of simulated I-V and C-V curves with one process and two, and at a tenth of the size.

Run from the repository's root: python -m benchmarks.batch [DEVICES]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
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


def run(folders, jobs):
    """One command for each folder, all at once: seconds, and the most megabytes of them all."""
    started, most, commands = time.perf_counter(), 0, []
    for folder in folders:
        words = "-m", "extract", "batch", folder, "-o", f"{folder}-{started}", "-j", str(jobs)
        commands.append(psutil.Popen([sys.executable, *words], stdout=subprocess.DEVNULL))
    while running := [own for own in commands if own.poll() is None]:
        with suppress(psutil.Error):
            every = [process for own in running for process in (own, *own.children())]
            most = max(most, sum(process.memory_info().rss for process in every))
        time.sleep(0.2)
    assert not any(own.returncode for own in commands)
    return time.perf_counter() - started, most / 1e6


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    with tempfile.TemporaryDirectory() as scratch:
        sizes = count // 10, count, count // 2, count // 2
        small, large, *halves = (wafer(Path(scratch, str(k)), n) for k, n in enumerate(sizes))
        (small_s, small_mb), (large_s, large_mb) = run([small], 2), run([large], 2)
        alone_s, apart_s = run([large], 1)[0], run(halves, 1)[0]
    print(
        f"{count} devices: -j 1 takes {alone_s:.0f} s. -j 2 is {alone_s / large_s:.2f} times "
        f"faster, and two separate commands on half each {alone_s / apart_s:.2f} times"
    )
    print(
        f"from {count // 10} devices ({small_s:.0f} s, {small_mb:.0f} MB): time x "
        f"{large_s / small_s:.1f}, memory x {large_mb / small_mb:.2f}"
    )
