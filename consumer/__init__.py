"""The corestream worker and its command line. docs/architecture.md has a map of the folders."""

import os

# NumPy's linear algebra starts a thread for each core, and those spin for a while. None is needed.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from consumer import released
from maintainer import require_compiled

require_compiled(__name__)
__getattr__ = released.install()
