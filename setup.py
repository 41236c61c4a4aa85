"""Builds the Cython modules and bundles the example models; the rest is in pyproject.toml."""

import multiprocessing
import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

KERNEL = Path("mdd/kernel")
# Without contraction, a batched sweep and a single one round alike on every processor.
KERNEL_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-Wno-sign-compare"]
# The readers and the passes over graphs mostly call Python, so more would only slow the build.
OTHER_FLAGS = ["-O1", *KERNEL_FLAGS[1:]]


class BuildWithExamples(build_py):
    """The models stand once, under examples/. An editable install reads them there."""

    def run(self):
        super().run()
        if not self.editable_mode:
            folder = Path(self.build_lib, "mdd", "example_models")
            folder.mkdir(parents=True, exist_ok=True)
            for model in (*Path("examples").glob("*.xml"), *Path("examples").glob("*.txt")):
                shutil.copyfile(model, folder / model.name)


def compiled(sources, flags, **directives):
    extensions = [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[KERNEL.as_posix()],
            depends=[(KERNEL / "machine.h").as_posix()],
            extra_compile_args=[] if os.name == "nt" else flags,
        )
        for source in sources
    ]
    return cythonize(
        extensions,
        build_dir="build/cython",
        include_path=["."],
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives={"language_level": 3, "auto_pickle": False, **directives},
    )


SOURCES = sorted(Path("mdd").rglob("*.pyx"))

setup(
    cmdclass={"build_py": BuildWithExamples},
    ext_modules=[
        *compiled(
            [source for source in SOURCES if source.parent == KERNEL],
            KERNEL_FLAGS,
            boundscheck=False,
            wraparound=False,
            cdivision=True,
            initializedcheck=False,
        ),
        # These keep Python's checks of indices.
        *compiled(
            [source for source in SOURCES if source.parent != KERNEL], OTHER_FLAGS, binding=False
        ),
    ],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
