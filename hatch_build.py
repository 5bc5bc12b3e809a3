"""Compile the loops in C while the package is built, or go on without them if that fails.

`python hatch_build.py` compiles them in place, for a checkout that is installed as editable.
"""

import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import BaseError, CCompilerError

PACKAGE = "eigenburst_kernels/loops"
SOURCES = Path(__file__).resolve().parent / "kernels" / PACKAGE
_SPEED = "-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"
_UNKNOWN_IS_AN_ERROR = "-Werror=implicit-function-declaration"
"""Or the module would be built, and then fail to load without a word."""


def compile_loops(root: Path) -> Path | None:
    """Write the module into its package's folder under `root`, and give its path."""
    extension = Extension(
        f"{PACKAGE.replace('/', '.')}._compiled",
        sorted(map(str, SOURCES.glob("*.c"))),
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=[*_SPEED, _UNKNOWN_IS_AN_ERROR],
        py_limited_api=True,
    )
    command: Any = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
    with tempfile.TemporaryDirectory() as scratch:
        command.build_lib, command.build_temp = str(root), scratch
        command.ensure_finalized()
        module = Path(command.get_ext_fullpath(extension.name))
        module.unlink(missing_ok=True)
        try:
            command.run()
        except (BaseError, CCompilerError) as error:
            print(f"the loops in C were not built, so NumPy stands in: {error}", file=sys.stderr)
            return None
    return module


class CompiledLoops(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            compile_loops(SOURCES.parents[1])
        elif module := compile_loops(Path(self._scratch.name)):
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"cp311-abi3-{platform}")
            build_data["force_include"][str(module)] = f"{PACKAGE}/{module.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


if __name__ == "__main__":
    sys.exit(not compile_loops(SOURCES.parents[1]))
