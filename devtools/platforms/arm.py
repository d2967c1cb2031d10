"""Cross-compiles the package for 64-bit ARM, and runs Debian's Python for ARM under QEMU."""

import os
import shutil
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

from devtools.platforms import debian
from devtools.platforms.kernels import PACKAGES
from devtools.worker_process import ROOT

COMPILER = "aarch64-linux-gnu-gcc"
TOOLS = (COMPILER, "qemu-aarch64-static", "apt-get")

_DEBIAN_PACKAGES = ("python3", "libpython3-dev", "libstdc++6")


def python_with_package(folder: Path) -> list[str]:
    """Install the package for ARM in `folder`, and return the command of a Python that has it."""
    unpack = partial(debian.unpack_with_dependencies, _DEBIAN_PACKAGES, "arm64")
    system = debian.cached("debian-arm64", unpack)
    python = (system / "usr/bin/python3").resolve()
    _install_dependencies(folder, python.name.removeprefix("python"))
    _compile(folder, [system / "usr/include" / python.name, system / "usr/include"])
    emulator = ["qemu-aarch64-static", "-L", str(system), "-E", f"PYTHONPATH={folder}"]
    return [*emulator, str(python)]


def _install_dependencies(folder: Path, python_version: str) -> None:
    wheels = [f"--platform=manylinux{tag}_aarch64" for tag in ("_2_28", "2014")]
    wheels += ["--only-binary=:all:", f"--python-version={python_version}", "--no-deps"]
    pins = ROOT / "deploy/requirements.txt"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", str(folder)]
    subprocess.run([*pip, *wheels, "-r", str(pins)], check=True)


def _compile(folder: Path, headers: list[Path]) -> None:
    """Build with the host's Python and Cython. The C that Cython writes suits any platform."""
    for package in PACKAGES:
        unwanted = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(ROOT / package, folder / package, ignore=unwanted)
    (folder / "corestream.dist-info").mkdir()
    metadata = f"Name: corestream\nVersion: {version('corestream')}\n"
    (folder / "corestream.dist-info/METADATA").write_text(metadata)
    toolchain = {
        "CC": COMPILER,
        "LDSHARED": f"{COMPILER} -shared",
        "CFLAGS": f"-I{headers[0]} -idirafter {headers[1]}",
        "SETUPTOOLS_EXT_SUFFIX": ".so",
    }
    places = ["--build-lib", str(folder), "--build-temp", str(folder / "objects")]
    build = [sys.executable, "setup.py", "--quiet", "build_ext", *places]
    subprocess.run(build, cwd=ROOT, env={**os.environ, **toolchain}, check=True)
