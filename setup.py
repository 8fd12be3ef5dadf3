"""Builds the C kernels. Without a compiler the package installs all the same, and runs on NumPy."""

import os
import runpy
import shlex
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

C = Path("sdrfft/kernels/c")
RECIPE = runpy.run_path(str(C / "recipe.py"))
# These follow the recipe's flags, and so can override them, as CFLAGS cannot.
LAST_FLAGS = shlex.split(os.environ.get("SDRFFT_CFLAGS", ""))


class BuildKernels(build_ext):
    def build_extension(self, extension: Extension) -> None:
        def compile_unit(unit: tuple[str, tuple[str, list[str]]]) -> str:
            name, (source, flags) = unit
            folder = os.path.join(self.build_temp, name)
            return self.compiler.compile([str(C / source)], folder, extra_postargs=flags + LAST_FLAGS)[0]

        units = RECIPE["units"](sysconfig.get_platform(), getattr(self.compiler, "compiler_so", ["cc"])[0])
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            extension.extra_objects = list(pool.map(compile_unit, units.items()))
        super().build_extension(extension)


setup(
    ext_modules=[
        Extension(
            "sdrfft.kernels._native",
            [str(C / name) for name in ("module.c", *RECIPE["COMMON"])],
            depends=[str(path) for path in sorted(C.rglob("*.[ch]"))],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=RECIPE["FLAGS"] + LAST_FLAGS,
            libraries=["m"],
            py_limited_api=True,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
