"""What every source of edges can do. A new reason for an edge to end belongs in a source.

A source tells `LiveEdges` when it starts to give an edge, and when it stops. It knows nothing of
other sources, of hubs or of cores.
"""

import cython
from cython.cimports.maintainer.edges._source import NEVER, Citation


class BaseSource:
    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        """From now on, keep no more about each edge than these call for."""
        raise NotImplementedError

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        """The earliest time that anything was last seen, if that is up to `cutoff`; else NEVER."""
        return NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        """Take back all that was last seen at the time which `oldest` has just given."""
        raise NotImplementedError

    def withdraw(self, time: cython.longlong) -> cython.int:
        """Take back every edge."""
        raise NotImplementedError

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        """A vertex is about to lose its edges, whoever gave them."""
        raise NotImplementedError

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        """With evidence on, whether it gives the edge, and by which record."""
        return False

    def begin_copy(self) -> cython.int:
        """Until `end_copy`, keep the old state of whatever changes before it has been copied."""
        raise NotImplementedError

    def end_copy(self) -> None:
        pass
