"""The paper's other systems, compiled like the maintainer. Vertices are 1 to n, and edges valid."""

from maintainer import require_compiled

require_compiled(__name__)
