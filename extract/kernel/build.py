"""Compiles the kernel. The installer loads this file alone, so it imports nothing of ours.

In a checkout, `python extract/kernel/build.py` compiles it in place.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zlib
from pathlib import Path

SOURCES = sorted(Path(__file__).parent.glob("*.[ch]"))
LIBRARY_NAME = "compiled" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
# Without fused multiply-adds, every processor gives the same digits.
_FLAGS = (
    "-O3 -std=c99 -shared -fPIC -fvisibility=hidden -fopenmp-simd "
    "-ffp-contract=off -fno-math-errno -fno-trapping-math"
)


def checksum() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in SOURCES))


def build(folder: Path) -> Path | None:
    """The library in `folder`; None if no compiler here can make it."""
    named = os.environ.get("CC")
    usual = [sysconfig.get_config_var("CC") or "cc", "cc", "gcc", "clang"]
    library, unfinished = folder / LIBRARY_NAME, folder / f"{os.getpid()}-{LIBRARY_NAME}"
    sources = [str(path) for path in SOURCES if path.suffix == ".c"]
    for compiler in map(shlex.split, [named] if named else dict.fromkeys(usual)):
        command = [*compiler, *_FLAGS.split(), f"-DCHECKSUM={checksum()}u", *sources]
        command += ["-o", str(unfinished), "-lm"]
        if shutil.which(compiler[0]) and not subprocess.run(command, check=False).returncode:
            return unfinished.replace(library)
    return None


if __name__ == "__main__":
    sys.exit(0 if build(Path(__file__).parent) else "no C compiler here could build the kernel")
