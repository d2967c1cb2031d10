"""The corestream worker and its command line. docs/architecture.md has a map of the folders."""

from consumer import released
from maintainer import require_compiled

require_compiled(__name__)
__getattr__ = released.install()
