"""Time and memory of a whole fit in a simulated lab, against the points in each of nine sweeps."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import extract
from tests.support.lab import NOTE, Device, Lab


def one_fit(points):
    lab = Lab(Device(NOTE), 0)
    data = [lab.iv(), *lab.sweeps(points), lab.harmonics()]
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        extract.fit(data).save(folder)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    first = None
    for points in (201, 801, 1601, 3201):
        with ProcessPoolExecutor(1) as pool:
            seconds, megabytes = pool.submit(one_fit, points).result()
        first = first or seconds
        print(
            f"{points:5} points: {seconds:5.1f} s, {seconds / first:.1f} times, {megabytes:.0f} MB"
        )


if __name__ == "__main__":
    main()
