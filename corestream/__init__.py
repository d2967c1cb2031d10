"""Exact k-core numbers and dense rings of a changing graph. These are `maintainer`'s names."""

from importlib.metadata import version as _version

from maintainer import *  # noqa: F403
from maintainer import __all__ as __all__

__version__ = _version("corestream")
