"""Boots one of Debian's kernels under QEMU, and runs a Python script on it.

The guest has no disk and no network. Its RAM disk holds this interpreter, the built package and
its dependencies, each at the path that it has on the host.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

from devtools.platforms import debian
from devtools.worker_process import ROOT

TOOLS = ("qemu-system-x86_64", "busybox", "apt-get")
PACKAGES = ("corestream", "maintainer", "consumer")

_UNUSED_PARTS = {"site-packages", "test", "tests", "idlelib", "tkinter", "ensurepip", "lib2to3"}
_INIT = """#!/bin/busybox sh
/bin/busybox mkdir -p /proc /dev /tmp
/bin/busybox mount -t proc proc /proc
/bin/busybox mount -t devtmpfs dev /dev
/bin/busybox ip link set lo up
PYTHONPATH={path} {command}
echo "exit code $?"
/bin/busybox reboot -f
"""


def run(series: str, arguments: Sequence[str | Path], timeout: float) -> str:
    """Run `python ARGUMENTS` on a kernel of this series, and return all that it printed.

    Each argument that is a Path is copied into the guest. Raises RuntimeError if Python fails.
    """
    kernel = debian.cached(f"linux-{series}", partial(debian.unpack_kernel, series))
    (image,) = kernel.glob("boot/vmlinuz-*")
    with tempfile.TemporaryDirectory() as work:
        disk = _ram_disk(Path(work), arguments)
        machine = ["-accel", "tcg", "-cpu", "max", "-smp", "2", "-m", "4096", "-nic", "none"]
        console = ["-display", "none", "-serial", "stdio", "-no-reboot"]
        boot = ["-kernel", str(image), "-initrd", str(disk)]
        boot += ["-append", "console=ttyS0 panic=-1 quiet"]
        printed = subprocess.check_output(
            ["qemu-system-x86_64", *machine, *console, *boot],
            stdin=subprocess.DEVNULL,
            text=True,
            errors="replace",
            timeout=timeout,
        )
    if "exit code 0" not in printed:
        raise RuntimeError(f"Python failed on Linux {series}:\n{printed[-4000:]}")
    return printed


def _ram_disk(work: Path, arguments: Sequence[str | Path]) -> Path:
    """Write the guest's whole file system as a cpio archive, and return its path."""
    root, python = work / "root", Path(sys.executable).resolve()
    files = {python, *_python_files(), *(given for given in arguments if isinstance(given, Path))}
    files |= _shared_libraries([python, *(file for file in files if ".so" in file.suffixes)])
    for file in files:
        _copy(file, root / os.path.normpath(file).lstrip("/"))
    _copy(Path(str(shutil.which("busybox"))), root / "bin/busybox")

    path = os.pathsep.join([str(ROOT), sysconfig.get_path("purelib")])
    command = shlex.join(map(str, [python, *arguments]))
    (root / "init").write_text(_INIT.format(path=shlex.quote(path), command=command))
    (root / "init").chmod(0o755)
    subprocess.run("find . | busybox cpio -o -H newc > ../disk", shell=True, cwd=root, check=True)
    return work / "disk"


def _python_files() -> Iterator[Path]:
    """Yield the files of the standard library, the package and all that the package requires."""
    library = Path(sysconfig.get_path("stdlib"))
    for file in library.rglob("*"):
        is_unused = _UNUSED_PARTS & set(file.relative_to(library).parts)
        if file.is_file() and not is_unused and file.suffix != ".a" and ".opt-" not in file.name:
            yield file
    for package in PACKAGES:
        yield from filter(Path.is_file, (ROOT / package).rglob("*"))
    waiting = ["corestream"]
    while waiting:
        installed = distribution(waiting.pop())
        for listed in installed.files or ():
            if "tests" not in listed.parts and Path(listed.locate()).is_file():
                yield Path(listed.locate())
        for need in map(Requirement, installed.requires or ()):
            if not need.marker or need.marker.evaluate({"extra": ""}):
                waiting.append(need.name)


def _shared_libraries(binaries: Iterable[Path]) -> set[Path]:
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True).stdout
    return set(map(Path, re.findall(r"(/\S+) \(0x", listing)))


def _copy(file: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(file, target)  # with its time, or Python would not trust its cached bytecode
