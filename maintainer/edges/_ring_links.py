"""Lists the edges that each event brings into a ring, or takes out of one.

A *joiner* is a member that the event brought into its ring, and a *stayer* is any other member. All
of a joiner's edges in the ring are new to it. Between stayers, only the event's net changes count.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import later
from cython.cimports.maintainer.edges._evidence import Evidence
from cython.cimports.maintainer.edges._ring_links import MovedLink
from cython.cimports.maintainer.edges._source import NO_ORIGIN, Citation
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.ids._id_columns import no_id
from cython.cimports.maintainer.ids._sorting import Sorter
from cython.cimports.maintainer.rings._parts import next_member, walk_around
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import KEY, VALUE, EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList


class RingLinks:
    """A log of moved edges, kept beside the rings' own log while the rules ask for `links`.

    `LiveEdges` owns it, and calls `log_event` once the rings of an event are settled. The work is
    in proportion to the edges that are listed. Joiners are marked in their `visit` field meanwhile.
    """

    def __init__(self, graph: Graph, evidence: Evidence) -> None:
        self.graph, self.evidence = graph, evidence
        self.starts_afresh = False
        self._links = Buffer(cython.sizeof(MovedLink))
        self.ends, self.between_stayers = IntList(), Sorter()
        self.odd_moves = EdgeTable(width=2)
        self.clear()

    def log_event(self) -> cython.int:
        """Log the event's moved edges. A ring whose members did not change gets a change too."""
        self.between_stayers.size = 0
        if self.graph.has_rings and self.starts_afresh:
            self._find_every_edge()
        elif self.graph.has_rings:
            self._mark_joiners(1)
            try:
                self._log_edges_of_joiners()
                self._find_moves_between_stayers()
            finally:
                self._mark_joiners(0)
        self.graph.moved_edges.size, self.starts_afresh = 0, False
        if self.between_stayers.size:
            self._log_between_stayers()
        self.records_done = self.graph.rings.log.record_count
        self.vertices_done = self.graph.rings.log.vertex_count
        return 0

    def clear(self) -> None:
        """Drop the links. Call it whenever the rings' log is emptied."""
        self.count = self.ends.size = self.records_done = self.vertices_done = 0

    def _mark_joiners(self, mark: cython.int) -> None:
        listed = self.graph.rings.log.vertices + self.vertices_done
        for change in range(self.records_done, self.graph.rings.log.record_count):
            record = self.graph.rings.log.records + change
            for i in range(record.joined):
                self.graph.adjacency.vertices[listed[i]].visit = mark
            listed += record.joined + record.left + record.members

    def _log_edges_of_joiners(self) -> cython.int:
        listed = self.graph.rings.log.vertices + self.vertices_done
        for change in range(self.records_done, self.graph.rings.log.record_count):
            record = self.graph.rings.log.records + change
            for i in range(record.joined):
                walk = walk_around(self.graph.rings.parts, listed[i])
                while walk.left:
                    w = next_member(self.graph.rings.parts, cython.address(walk))
                    # An edge between two joiners is logged from its lower end.
                    if w and (listed[i] < w or not self.graph.adjacency.vertices[w].visit):
                        self._log(change, listed[i], w, came=True)
            listed += record.joined + record.left + record.members
        return 0

    def _find_moves_between_stayers(self) -> cython.int:
        """Put the edges that moved between two stayers of one ring in `between_stayers`.

        An edge comes and goes by turns, so it has only moved if it is listed an odd number of
        times.
        """
        ends, size = self.graph.moved_edges.items, self.graph.moved_edges.size
        if size == 2:  # the usual case
            if ring := self._ring_of_stayers(ends[0], ends[1]):
                self.between_stayers.add(ring, no_id(), no_id(), ends[0], ends[1])
            return 0
        for i in range(0, size, 2):
            if self._ring_of_stayers(ends[i], ends[i + 1]):
                self.odd_moves.add(edge_key(ends[i], ends[i + 1]))[VALUE] ^= 1
        for i in range(0, size if self.odd_moves.count else 0, 2):
            entry = self.odd_moves.find(edge_key(ends[i], ends[i + 1]))
            if entry[KEY]:
                if entry[VALUE]:
                    ring = self._ring_of_stayers(ends[i], ends[i + 1])
                    self.between_stayers.add(ring, no_id(), no_id(), ends[i], ends[i + 1])
                self.odd_moves.erase(entry)
        return 0

    def _ring_of_stayers(self, u: cython.int, v: cython.int) -> cython.longlong:
        """Return the id of the ring in which both of these vertices have stayed, or 0."""
        members, vertices = self.graph.rings.parts.members, self.graph.adjacency.vertices
        slot = members[u].part
        if not slot or members[v].part != slot or vertices[u].visit or vertices[v].visit:
            return 0
        return self.graph.rings.rings[slot].number

    def _find_every_edge(self) -> cython.int:
        """Put all the edges of all rings in `between_stayers`."""
        for v in range(1, self.graph.ids.end):
            if ring := self._ring_of_stayers(v, v):
                vertex = self.graph.adjacency.vertices + v
                for i in range(vertex.remaining_degree):  # its later neighbours are all members
                    w = later(self.graph.adjacency.arena, vertex)[i]
                    self.between_stayers.add(ring, no_id(), no_id(), v, w)
        return 0

    def _log_between_stayers(self) -> cython.int:
        """Log the edges in `between_stayers`, each under its ring's change in this event.

        Both the edges and the changes of live rings are in the order of the rings' ids.
        """
        self.between_stayers.sort()
        at, end = self.records_done, self.graph.rings.log.record_count
        change = at
        for i in range(self.between_stayers.size):
            edge = self.between_stayers.entries + i
            if i == 0 or edge.rank != edge[-1].rank:
                records = self.graph.rings.log.records
                while at < end and (records[at].ring < edge.rank or not records[at].size):
                    at += 1
                change = at
                if at == end or records[at].ring != edge.rank:
                    change = self.graph.rings.log.record_count
                    slot = self.graph.rings.parts.members[edge.item].part
                    self.graph.rings.log_same_members(slot, self.graph.event)
            self._log(change, edge.item, edge.other, self.graph.has_edge(edge.item, edge.other))
        return 0

    def _log(
        self, change: cython.Py_ssize_t, u: cython.int, v: cython.int, came: cython.bint
    ) -> cython.int:
        room = self._links.reserve(self.count + 1, self.count)
        self.links = cython.cast(cython.pointer[MovedLink], room)
        self.ends.append(u)
        self.ends.append(v)
        cited = self.evidence.cite(u, v) if came else Citation(0, NO_ORIGIN, NO_ORIGIN, 0)
        self.links[self.count] = MovedLink(
            change, came, cited.time, cited.source, cited.origin, cited.earlier
        )
        self.count += 1
        return 0
