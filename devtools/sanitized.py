"""Tests compiled code in a checked build: `python -m devtools.sanitized FOLDER`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# By Python's allocator. With malloc, reading past a bytes object is caught too. But the graph's
# models are then ten times as slow, and the graph has its own memory.
TESTS = {
    "pymalloc": ["tests/maintainer", "tests/consumer/state"],
    "malloc": [
        "tests/consumer/input/formats",
        "tests/consumer/input/mapping",
        "tests/consumer/output",
    ],
}


def main(build: Path) -> int:
    for name in ("consumer", "corestream", "devtools", "maintainer", "tests"):
        unwanted = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(ROOT / name, build / name, ignore=unwanted, dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", build)
    return max(_test(build, allocator, tests) for allocator, tests in TESTS.items())


def _test(build: Path, allocator: str, tests: list[str]) -> int:
    environment = {
        **os.environ,
        "LD_PRELOAD": " ".join(map(_runtime, ("libasan.so", "libstdc++.so"))),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=2",  # Python itself never frees all
        "PYTHONMALLOC": allocator,
    }
    # Reports go straight to stderr, which pytest must not capture by descriptor.
    pytest = [sys.executable, "-m", "pytest", "-q", "--capture=sys", "-m", "not unsanitized"]
    pytest += ["--numprocesses", "2"]
    return abs(subprocess.run([*pytest, *tests], cwd=build, env=environment).returncode)


def _runtime(name: str) -> str:
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


if __name__ == "__main__":
    if sys.platform != "linux":
        print("SANITIZED TESTS NOT RUN: they need Linux and GCC.")
    else:
        sys.exit(main(Path(sys.argv[1])))
