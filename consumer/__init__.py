"""The corestream worker and its command line."""

from consumer import released
from maintainer import require_compiled

require_compiled(__name__)
released.install()
