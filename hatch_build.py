"""Puts the compiled kernel into a wheel, or beside its source for an editable install."""

import runpy
import sysconfig
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernel(BuildHookInterface):
    def initialize(self, version, build_data):
        package = Path(self.root, "extract", "kernel")
        self.scratch = tempfile.TemporaryDirectory()
        build = runpy.run_path(str(package / "build.py"))["build"]
        library = build(package if version == "editable" else Path(self.scratch.name))
        if library is None:
            self.app.display_warning("No C compiler: diode-extract will use NumPy, and be slower.")
        elif version != "editable":
            build_data["force_include"][str(library)] = f"extract/kernel/{library.name}"
            # It is loaded by ctypes, and so serves every version of Python.
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()
