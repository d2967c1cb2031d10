"""The interface of a source of edges. A new reason for an edge to end belongs in a source.

A source tells `LiveEdges` when it starts to give an edge, and when it stops. It knows nothing of
other sources, of hubs or of cores.
"""

import cython
from cython.cimports.maintainer.edges._source import NEVER, Citation


class BaseSource:
    """The calls that every kind of source answers. `Edges` owns one for each of `Rules.sources`."""

    def insert(
        self, u: cython.int, v: cython.int, time: cython.longlong, origin: cython.longlong
    ) -> cython.int:
        """Run an INSERT, and return whether that made the edge live. A table has no such event."""
        raise NotImplementedError

    def remove(self, u: cython.int, v: cython.int, force: cython.bint) -> cython.int:
        """Run a REMOVE, and return whether the edge stopped being live.

        In a counted source this undoes only one insert, unless `force` is set.
        """
        raise NotImplementedError

    def fetch(self, u: cython.int, v: cython.int) -> None:
        """Prefetch what the source will read for an event with these two ids."""

    def reserve_vertices(self) -> cython.int:
        """Make room for as many vertices as the graph has room for. Only an earning source must."""
        return 0

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        """Change the storage to keep just what is needed under new rules.

        `is_alone` says that this is the graph's only source.
        """
        raise NotImplementedError

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        """Return the earliest last-seen time of any edge or row, if it is at or before `cutoff`.

        Otherwise return a time after `cutoff` that is no later than it, or NEVER if there is none.
        """
        return NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        """Take back everything that was last seen at `seen`, which `oldest` has just returned."""
        raise NotImplementedError

    def withdraw(self, time: cython.longlong) -> cython.int:
        """Take back every edge, and report each removal as happening at `time`."""
        raise NotImplementedError

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        """Drop all that the source knows of a vertex, which has these `count` live neighbours.

        The vertex is being removed. The caller removes the live edges, so the source does not
        call `LiveEdges.release` for them.
        """
        raise NotImplementedError

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        """Return whether the source gives an edge, and if so put its latest record in `found`.

        Call it only while evidence is on.
        """
        return False

    def begin_copy(self) -> cython.int:
        """Start to keep old states for a snapshot, until `end_copy`.

        A snapshot copies the graph piece by piece while updates go on, yet must show it as it is
        now. So an edge or row that changes before the snapshot has read it is saved first.
        """
        raise NotImplementedError

    def end_copy(self) -> None:
        pass
