"""Compiles the C kernels for a wheel or an editable install, or goes on without them."""

import runpy
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_KERNELS = "riskrun_builtin/kernels"


class CompileKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, "plugins", _KERNELS)
        compile_into = runpy.run_path(str(source / "compiler.py"))["compile_into"]
        self._scratch = tempfile.TemporaryDirectory()
        is_editable = version == "editable"
        try:
            libraries = compile_into(source if is_editable else Path(self._scratch.name))
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"No C kernels, so NumPy's will run: {error}")
            return
        if not is_editable:
            build_data["force_include"] |= {str(f): f"{_KERNELS}/{f.name}" for f in libraries}
            # They are loaded by ctypes, and so suit any Python.
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
