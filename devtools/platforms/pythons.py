"""Installs the package on another version of Python, from conda-forge."""

import subprocess
from pathlib import Path

from devtools.worker_process import ROOT

TOOLS = ("micromamba",)

_TEST_LIBRARIES = ("pytest", "pytest-xdist", "hypothesis", "igraph", "jsonschema", "psutil")


def python_with_package(version: str, folder: Path) -> Path:
    """Make an environment in `folder` with the package and pytest, and return its interpreter."""
    create = ["micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge"]
    subprocess.run([*create, "--prefix", str(folder), f"python={version}", "pip"], check=True)
    python = folder / "bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", ROOT, *_TEST_LIBRARIES], check=True)
    return python
