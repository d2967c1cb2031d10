"""Exact k-core numbers and dense rings of a changing graph.

Start with `CoreMaintainer`. This package offers every public name of `maintainer`, which holds the
code. The examples in the docstrings assume `from corestream import *` and `import numpy as np`.
"""

from importlib.metadata import version as _version

from maintainer import *  # noqa: F403
from maintainer import __all__ as __all__

__version__ = _version("corestream")
