"""Compiles every module that has a `.pxd` file beside it.

CORESTREAM_SANITIZE=1 builds with bounds checks, AddressSanitizer and UBSan.
CORESTREAM_BASELINES=1 builds the benchmarks' baselines instead, with the same flags.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = os.environ.get("CORESTREAM_SANITIZE") == "1"
BASELINES = os.environ.get("CORESTREAM_BASELINES") == "1"
PACKAGES = ["benchmarks"] if BASELINES else ["maintainer", "consumer"]

SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# Cython's `byte in b"..."` never matches one over 127.
SIGNED_BYTES = "-Werror=switch-outside-range"
CHECKED = ["-O0", "-g1", "-fno-wrapv", "-DCORESTREAM_CHECKED", SIGNED_BYTES, *SANITIZERS]
OPTIMIZED = ["-g0", "-fno-wrapv", *([] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"])]
DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "boundscheck": SANITIZE,
}
SHARED = "maintainer._cython"  # Cython's own support code, once and not in every module
JOBS = os.cpu_count() or 1


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source],
        include_dirs=["maintainer/support"],
        depends=["maintainer/support/_platform.h"],
        extra_compile_args=CHECKED if SANITIZE else OPTIMIZED,
        extra_link_args=SANITIZERS if SANITIZE else [],
    )


def extensions() -> list[Extension]:
    modules = [
        extension(".".join(source.with_suffix("").parts), str(source))
        for package in PACKAGES
        for declarations in sorted(Path(package).rglob("*.pxd"))
        if (source := declarations.with_suffix(".py")).exists()
    ]
    return cythonize(
        [extension(SHARED, SHARED.replace(".", "/") + ".c"), *modules],
        nthreads=JOBS,
        quiet=True,
        build_dir="build/c-checked" if SANITIZE else "build/c",
        shared_utility_qualified_name=SHARED,
        compiler_directives=DIRECTIVES,
    )


if __name__ == "__main__":  # on macOS, each of Cython's processes imports this file again
    only_lists_files = {"egg_info", "sdist"} & set(sys.argv)
    setup(
        ext_modules=[] if only_lists_files else extensions(),
        options={"build_ext": {"parallel": JOBS}},
    )
