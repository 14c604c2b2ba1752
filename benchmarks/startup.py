"""How long --help takes, beside importing NumPy.

Run from the repository's root: python -m benchmarks.startup
"""

import subprocess
import sys
from functools import partial

from benchmarks.timing import side_by_side

if __name__ == "__main__":
    commands = (
        ["-c", "import numpy"],
        ["-m", "extract", "--help"],
        ["-m", "extract", "fit", "--help"],
    )
    runs = [
        partial(subprocess.run, [sys.executable, *own], capture_output=True, check=True)
        for own in commands
    ]
    base, *ours = side_by_side(*runs)
    for words, seconds in zip(commands[1:], ours, strict=True):
        print(f"{' '.join(words[2:])}: {1e3 * seconds:.0f} ms, {seconds / base:.2f} x import numpy")
