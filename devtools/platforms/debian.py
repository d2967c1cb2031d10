"""Unpacks Debian's packages into the user's cache, without installing them."""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from devtools import jvm


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """Return a folder of the user's cache. The first call fills it, through `make(folder)`."""
    folder = jvm.cache() / name
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as work:
            (unfinished := Path(work, name)).mkdir()
            make(unfinished)
            unfinished.rename(folder)
    return folder


def unpack_kernel(series: str, root: Path) -> None:
    """Unpack Debian's newest cloud kernel of a series, such as "6.1", under `root`."""
    with tempfile.TemporaryDirectory() as work:
        options = _private_apt(Path(work), "amd64")
        pattern = rf"^linux-image-{series}\.[0-9].*-cloud-amd64-unsigned$"
        search = ["apt-cache", *options, "search", "--names-only", pattern]
        names = [line.split()[0] for line in _output(search).splitlines()]
        if not names:
            raise RuntimeError(f"This release of Debian has no kernel {series}.")
        newest = _output(["sort", "--version-sort"], "\n".join(names)).split()[-1]
        subprocess.run(["apt-get", *options, "download", newest], cwd=work, check=True)
        _unpack_all(Path(work), root)


def unpack_with_dependencies(packages: Sequence[str], architecture: str, root: Path) -> None:
    """Unpack packages of any architecture under `root`, with all that they depend on."""
    with tempfile.TemporaryDirectory() as work:
        options = _private_apt(Path(work), architecture)
        download = ["install", "--yes", "--download-only", "--no-install-recommends"]
        subprocess.run(["apt-get", *options, *download, *packages], check=True)
        _unpack_all(Path(work), root)


def _private_apt(folder: Path, architecture: str) -> list[str]:
    """Fetch package lists into `folder`, and return the options that make apt use them."""
    (folder / "lists/partial").mkdir(parents=True)
    (folder / "archives/partial").mkdir(parents=True)
    (folder / "status").touch()
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "APT::Sandbox::User": "root",
        "Dir::State": folder,
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder,
        "quiet": 2,
    }
    options = [f"-o{name}={value}" for name, value in settings.items()]
    subprocess.run(["apt-get", *options, "update"], check=True)
    return options


def _unpack_all(folder: Path, root: Path) -> None:
    for package in folder.rglob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, root], check=True)


def _output(command: list[str], given: str = "") -> str:
    return subprocess.check_output(command, input=given, text=True)
