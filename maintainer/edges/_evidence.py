"""The evidence for rings: the record behind each edge between the members that a change lists.

A *citation* is a record's time, origin and source. A *link* is a ring's edge with its citation.
"""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.maintainer.cores._adjacency import later
from cython.cimports.maintainer.edges._evidence import MAX_LINKS, Link
from cython.cimports.maintainer.edges._source import NO_ORIGIN, BaseSource, Citation, is_later
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.ids._sorting import Sorter, compare
from cython.cimports.maintainer.support._buffer import Buffer


class Evidence:
    """The finder of the record behind an edge, which also logs links beside the rings' own log.

    `LiveEdges` owns it, and calls `cite_rings` at the end of each event. It stores nothing for each
    edge, but asks the sources.

    A row's old edges are removed one event at a time, after the row itself has changed. Those that
    are still live meanwhile have no row to cite, so they cite `leaving`.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.sources: cython.pp_void = cython.NULL
        self.source_count = 0
        self.leaving = Citation(time=0, origin=NO_ORIGIN, earlier=NO_ORIGIN, source=0)
        self.sorter = Sorter()
        self._links = Buffer(cython.sizeof(Link))
        self._spare = Buffer(cython.sizeof(Link))
        self.clear()

    def cite(self, u: cython.int, v: cython.int) -> Citation:
        """Return the latest record, among all the sources, that gives a live edge."""
        best, found = self.leaving, self.leaving
        is_given: cython.bint = False
        for i in range(self.source_count):
            if not self.sources[i]:
                continue
            if cython.cast(BaseSource, self.sources[i]).cite(u, v, cython.address(found)):
                if not is_given or is_later(found, best):
                    best, is_given = found, True
        return best

    def cite_rings(self) -> cython.int:
        """Add the links of each ring change that has been logged since the last call."""
        while self.records_done < self.graph.rings.log.record_count:
            record = self.graph.rings.log.records + self.records_done
            self.vertices_done += record.joined + record.left
            self._cite_members(self.graph.rings.log.vertices + self.vertices_done, record.members)
            self.vertices_done += record.members
            self.records_done += 1
        return 0

    def clear(self) -> None:
        """Drop the links. Call it whenever the rings' log is emptied."""
        self.link_count = self.records_done = self.vertices_done = 0

    def _cite_members(self, members: cython.p_int, count: cython.Py_ssize_t) -> cython.int:
        """Add a link for each edge between the members of one ring, up to MAX_LINKS.

        A member's later neighbours are all members too, so reading those finds each edge once. Each
        member's `visit` field is borrowed meanwhile, to hold its place in `members`.
        """
        start, vertices = self.link_count, self.graph.adjacency.vertices
        links = self._links.reserve(start + count * count // 2, start)
        self.links = cython.cast(cython.pointer[Link], links)
        for i in range(count):
            vertices[members[i]].visit = i
        for i in range(count):
            vertex = vertices + members[i]
            for j in range(vertex.remaining_degree):
                w = later(self.graph.adjacency.arena, vertex)[j]
                cited = self.cite(members[i], w)
                self.links[self.link_count] = Link(
                    self.records_done,
                    i,
                    vertices[w].visit,
                    cited.time,
                    cited.source,
                    cited.origin,
                    cited.earlier,
                )
                self.link_count += 1
        for i in range(count):
            vertices[members[i]].visit = 0
        return self._keep_latest(start, members) if self.link_count - start > MAX_LINKS else 0

    def _keep_latest(self, start: cython.Py_ssize_t, members: cython.p_int) -> cython.int:
        """Keep only the latest MAX_LINKS of the links from `start` on. Ties go to the least ids."""
        self.sorter.size = 0
        for at in range(start, self.link_count):
            u = self.graph.ids.name_of(members[self.links[at].u])
            v = self.graph.ids.name_of(members[self.links[at].v])
            if compare(u, v) > 0:
                u, v = v, u
            # The ~ puts the latest first.
            self.sorter.add(~self.links[at].time, u, v, item=at - start, other=0)
        self.sorter.sort()
        kept = cython.cast(cython.pointer[Link], self._spare.reserve(MAX_LINKS, keep=0))
        for i in range(MAX_LINKS):
            kept[i] = self.links[start + self.sorter.entries[i].item]
        memcpy(self.links + start, kept, MAX_LINKS * cython.sizeof(Link))
        self.link_count = start + MAX_LINKS
        return 0
