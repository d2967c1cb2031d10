"""A check that turns a missing extension module into an error that says how to build it."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def require_compiled(package: str) -> None:
    """Raise ImportError unless each module of `package` with a `.pxd` file has been compiled."""
    for declarations in Path(sys.modules[package].__path__[0]).rglob("*.pxd"):
        built = (declarations.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
        if declarations.with_suffix(".py").exists() and not any(built):
            raise ImportError(
                f"{package}'s module {declarations.stem} is not compiled for this Python, and has "
                "no interpreted fallback. In the checkout, run `make build` or `pip install -e .`"
            )
