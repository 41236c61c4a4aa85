"""Builds the kernel; everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Path("src/mdd/kernel")
# Without contraction, a batched sweep and a single one round alike on every processor.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off", "-Wno-sign-compare"]

setup(
    ext_modules=cythonize(
        [
            Extension(
                f"mdd.kernel.{source.stem}",
                [source.as_posix()],
                include_dirs=[KERNEL.as_posix()],
                depends=[(KERNEL / "machine.h").as_posix()],
                extra_compile_args=FLAGS,
            )
            for source in sorted(KERNEL.glob("*.pyx"))
        ],
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
