"""The corestream worker and its command line."""

from maintainer import require_compiled

require_compiled(__name__)
