"""What the benchmarks share."""

import time
import tracemalloc


def best_time(function, repeats=5):
    """The result, and the least wall-clock seconds of several runs."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - started)
    return result, min(seconds)


def side_by_side(*functions, rounds=8):
    """The least seconds of each, run in turn so that all meet the same state of the machine."""
    times = [[best_time(function, 3)[1] for function in functions] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def peak_megabytes(function):
    """The most that Python and NumPy held at once during the call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
