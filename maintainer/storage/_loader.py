"""The filling of an empty graph from the pieces of a snapshot."""

from dataclasses import replace
from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.batches._bulk import decompose, note_edges
from cython.cimports.maintainer.cores._adjacency import MAX_EDGES, earlier
from cython.cimports.maintainer.edges._earned_source import EarnedSource
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._timelines import Sighting
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.ids._id_columns import view
from cython.cimports.maintainer.support._buffer import Buffer, address_of
from cython.cimports.maintainer.support._edge_table import VALUE, edge_key
from cython.cimports.maintainer.support._platform import other_end, prefetch

from maintainer.storage import pieces
from maintainer.values.rules import MAX_ACTION_TIME


class Loader:
    """The builder that puts pieces into an empty graph, and checks that they fit together.

    A `GraphLoader` owns it. No other thread has the graph yet, so it takes no lock. The pieces are
    not trusted, and any fault in them raises ValueError.

    The degrees come before the edges, so each edge goes straight to its place in the neighbour
    lists. With rows or several sources, an edge may come more than once. All the edges are then
    gathered in `holds`, and merged at the end. A *hold* is one source's or row's claim on an edge.
    """

    def __init__(self, edges: Edges, header: Any) -> None:
        if header.edges // 2 > MAX_EDGES or not 0 <= header.ring_core < 1 << 16:
            raise ValueError("its header is out of range")
        self.edges, self.graph = edges, edges.graph
        self.header = header
        self.degrees = Buffer(cython.sizeof(cython.int), huge=True)
        self.laid_out = False
        self.edges_come_once = edges.rules.has_one_source and not edges.has_rows
        self.graph_edges = 0
        self.holds: list[Any] = []
        self.earning: dict[int, list[Any]] = {}
        self.rings: Any = None

    def add(self, piece: Any) -> None:
        """Take the next piece after the header."""
        if isinstance(piece, pieces.Vertices) and not self.laid_out:
            self._add_vertices(piece)
        elif isinstance(piece, pieces.HubsPiece) and not self.laid_out:
            self._add_hubs(piece.vertices)
        elif isinstance(piece, pieces.Edges):
            self._add_edges(piece)
        elif isinstance(piece, pieces.RowsPiece):
            self._add_rows(piece)
        elif isinstance(piece, pieces.SightingsPiece):
            self._add_sightings(piece)
        elif isinstance(piece, pieces.RingsPiece) and self.rings is None:
            self.rings = piece
        else:
            raise ValueError("a piece is out of place")

    def finish(self) -> None:
        """Compute the cores and restore the rings, once every piece has been added."""
        self._lay_out()
        self._merge_holds()
        decompose(self.edges, self.graph_edges)
        counted = self.graph.adjacency.edge_count, self.edges.live.count()
        if counted != (self.graph_edges, self.header.edges):
            raise ValueError("an edge is missing, listed twice, or a self-loop")
        if self.edges.live.has_hubs:
            self._require_right_hubs()
        for source in self.edges.sources:
            if isinstance(source, RowSource) and self.edges.live.has_evidence:
                cython.cast(RowSource, source).build_index()
        self._adopt_rings()

    def _add_vertices(self, piece: Any) -> None:
        column, known = view(piece.ids), self.graph.ids.end
        count: cython.Py_ssize_t = len(piece.ids)
        given: cython.const[cython.int][::1] = piece.degrees
        if len(given) != count:
            raise ValueError("its vertices' columns differ in length")
        least = 0 if self.edges.has_earned_edges else 1
        if count and not least <= piece.degrees.min() <= piece.degrees.max() < self.header.vertices:
            raise ValueError("a vertex has an impossible degree")
        room = self.degrees.reserve(known + count, min(known, self.degrees.capacity))
        added = cython.cast(cython.p_int, room) + known  # first their numbers, then their degrees
        with cython.nogil:
            self.graph.ids.lookup_all(cython.address(column), 0, count, added, create=True)
        if self.graph.ids.end != known + count:  # distinct ids are numbered in order
            raise ValueError("a vertex is listed twice")
        for i in range(count):
            added[i] = given[i]

    def _add_hubs(self, vertices: Any) -> None:
        live = self.edges.live
        self.edges.reserve(0)
        for hub in vertices.tolist():
            v = hub + 1  # a piece numbers its vertices from 0, and the graph from 1
            if not (live.has_hubs and 0 < v < self.graph.ids.end) or is_hub(live.hubs, v):
                raise ValueError("a hub is listed twice, or cannot be one")
            live.hubs.mark_as_hub(v)

    def _lay_out(self) -> cython.int:
        """Give each vertex a neighbour list of its declared size, unless that has been done.

        A hub needs no room, since its edges are set aside. No vertex or hub can be added
        afterwards.
        """
        if self.laid_out:
            return 0
        end, live = self.graph.ids.end, self.edges.live
        degrees = cython.cast(cython.p_int, self.degrees.reserve(end, keep=0))
        total: cython.longlong = 0
        for v in range(1, end):
            total += degrees[v]
        if (end - 1, total) != (self.header.vertices, 2 * self.header.edges):
            raise ValueError("its vertices do not add up to what it declares")
        for i in range(live.hubs.vertices.size if live.has_hubs else 0):
            degrees[live.hubs.vertices.items[i]] = 0
        with cython.nogil:
            self.edges.reserve(0)
            self.graph.adjacency.lay_out(end, degrees)
        self.degrees.release()
        self.laid_out = True
        return 0

    def _numbered(self, ends: Any) -> Any:
        """Check a piece's vertex numbers, which count from 0, and return the graph's, from 1."""
        self._lay_out()
        if ends.size and not 0 <= ends.min() <= ends.max() < self.header.vertices:
            raise ValueError("an edge names a vertex that is not listed")
        return np.ascontiguousarray(ends + 1, np.int32)

    def _source(self, piece: Any, kind: Any) -> Any:
        """Return a piece's source, which must be of this class."""
        sources = self.edges.sources
        if not (0 <= piece.source < len(sources) and isinstance(sources[piece.source], kind)):
            raise ValueError("a piece is out of place")
        return sources[piece.source]

    def _source_with_notes(self, piece: Any, kind: Any) -> Any:
        """Do the same for edges or rows, and check that the piece has the right columns."""
        source = self._source(piece, kind)
        evidence = self.edges.rules.evidence
        wanted = source.timed or evidence, evidence
        if (piece.seen is not None, piece.origins is not None) != wanted:
            raise ValueError("its edges lack their times or origins")
        if evidence and not ((piece.origins >= -1) & (piece.origins < (1 << 63) - 1)).all():
            raise ValueError("an edge has an impossible origin")
        return source

    def _add_edges(self, piece: Any) -> None:
        source: EdgeSource = self._source_with_notes(piece, EdgeSource)
        pairs = self._numbered(piece.ends)
        if (piece.counts is not None) != source.counted:
            raise ValueError("its edges lack their counts")
        if self.edges_come_once:
            self._make_live(pairs)
            source.notes.table.foresee(self.header.edges)
        else:
            self.holds.append(pieces.edge_keys(pairs))
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, pairs.size))
        new = note_edges(source, ends, len(pairs), piece.seen, piece.counts, piece.origins)
        if new < len(pairs):
            raise ValueError("an edge is listed twice, or a self-loop")

    def _add_rows(self, piece: Any) -> None:
        source: RowSource = self._source_with_notes(piece, RowSource)
        rows, column, pairs = source.rows, view(piece.keys), self._numbered(piece.ends)
        count: cython.Py_ssize_t = len(piece.keys)
        sizes: cython.const[cython.int][::1] = piece.sizes
        if len(sizes) != count or piece.sizes.min(initial=1) < 1 or piece.sizes.sum() != len(pairs):
            raise ValueError("its rows do not add up to their edges")
        times = np.zeros(count, np.int64) if piece.seen is None else piece.seen
        origins = np.zeros(count, np.int64) if piece.origins is None else piece.origins
        seen = cython.cast(cython.p_longlong, address_of(times, np.int64, count))
        origin = cython.cast(cython.p_longlong, address_of(origins, np.int64, count))
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, pairs.size))
        buffer = Buffer(cython.sizeof(cython.int))
        known = rows.keys.end
        source.reserve(count, len(pairs) - count)
        slots = cython.cast(cython.p_int, buffer.reserve(count, keep=0))
        rows.keys.lookup_all(cython.address(column), 0, count, slots, create=True)
        if rows.keys.end != known + count:
            raise ValueError("a row is listed twice")
        for i in range(count):
            rows.fill(known + i, ends, sizes[i])
            source.stamp(known + i, seen[i], origin[i], is_new=True)
            if source.has_tally:
                _count_row(source, ends, sizes[i])
            ends += 2 * sizes[i]
        if source.has_tally:
            self.earning.setdefault(piece.source, []).append(replace(piece, ends=pairs))
        else:
            self.holds.append(pieces.edge_keys(pairs))

    def _add_sightings(self, piece: Any) -> None:
        are_actions: cython.bint = piece.clock is not None
        source: EarnedSource = self._source(piece, TogetherSource if are_actions else EarnedSource)
        pairs = self._numbered(piece.ends)
        self._numbered(piece.subjects[piece.subjects != -1])
        ends: cython.const[cython.int][:, :] = pairs
        subjects: cython.const[cython.int][:] = (piece.subjects + 1).astype(np.int32)
        numbers: cython.const[cython.longlong][:, :] = piece.numbers
        if piece.numbers.shape != (len(subjects), 4) or pairs.shape != (len(subjects), 2):
            raise ValueError("its sightings' columns differ in length")
        if (piece.numbers[:, 1:3] < -1).any():
            raise ValueError("a sighting has an impossible origin")
        if are_actions:
            times = piece.numbers[:, 0]
            if (
                piece.clock < -MAX_ACTION_TIME
                or (times.clip(-MAX_ACTION_TIME, MAX_ACTION_TIME) != times).any()
            ):
                raise ValueError("an action has an impossible time")
            cython.cast(TogetherSource, source).clock = piece.clock
        elif (pairs[:, 0] == pairs[:, 1]).any():
            raise ValueError("an edge is a self-loop")
        else:
            self.earning.setdefault(piece.source, []).append(replace(piece, ends=pairs))
        sighting = cython.declare(Sighting)
        for i in range(len(subjects)):
            sighting.u, sighting.v, sighting.subject = ends[i, 0], ends[i, 1], subjects[i]
            sighting.time, sighting.origin = numbers[i, 0], numbers[i, 1]
            sighting.earlier, sighting.count = numbers[i, 2], numbers[i, 3]
            if are_actions:
                cython.cast(TogetherSource, source).load_action(sighting)
            else:
                source.load(sighting)

    def _merge_holds(self) -> None:
        """Make each gathered edge live once, and count its further holds in `extra_holds`."""
        for number, own in self.earning.items():
            self.holds.append(pieces.holds_of(self.edges.rules.sources[number], own))
        keys, counts = pieces.edges_of_rows(self.holds)
        self.holds, self.earning = [], {}
        for start in range(0, len(keys), pieces.PIECE):
            self._make_live(pieces.edge_ends_of(keys[start : start + pieces.PIECE]))
        shared: cython.const[cython.longlong][::1] = keys[counts > 1]
        extras: cython.const[cython.longlong][::1] = counts[counts > 1] - 1
        for i in range(len(shared)):
            # The pieces' keys have the higher vertex first, and the table's have the lower.
            edge = edge_key(shared[i] >> 32, shared[i] & 0x7FFFFFFF)
            self.edges.live.extra_holds.add(edge)[VALUE] = extras[i]

    def _make_live(self, pairs: Any) -> cython.int:
        """List each edge among its ends' earlier neighbours, or set it aside."""
        count: cython.Py_ssize_t = len(pairs)
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, 2 * count))
        vertices, arena = self.graph.adjacency.vertices, self.graph.adjacency.arena
        live = self.edges.live
        fits: cython.bint = True
        with cython.nogil:
            for i in range(2 * count):
                if i + 64 < 2 * count:
                    prefetch(vertices + ends[i + 64])
                    ahead = vertices + ends[i + 32]
                    prefetch(earlier(arena, ahead) + ahead.earlier_degree)
                u, v = ends[i], ends[other_end(i)]
                is_second_end: cython.bint = i % 2
                if live.has_hubs and (is_hub(live.hubs, u) or is_hub(live.hubs, v)):
                    fits = u != v and (is_second_end or live.hubs.aside.add(u, v) != 0)
                elif vertices[u].earlier_degree == vertices[u].capacity:
                    fits = False
                else:
                    earlier(arena, vertices + u)[vertices[u].earlier_degree] = v
                    vertices[u].earlier_degree += 1
                    if is_second_end:
                        self.graph_edges += 1
                if not fits:
                    break
        if not fits or self.graph_edges > MAX_EDGES:
            raise ValueError("a vertex has more edges than it declares, or one of them twice")
        return 0

    def _require_right_hubs(self) -> None:
        """Check that each hub is over half its limit, and that no other vertex is over its own."""
        hubs = self.edges.live.hubs
        for v in range(1, self.graph.ids.end):
            degree = hubs.live_degree(v)
            if is_hub(hubs, v):
                is_right = degree > 0 and degree > hubs.limit_of(v) // 2
            else:
                is_right = degree <= hubs.least_limit or degree <= hubs.limit_of(v)
            if not is_right:
                raise ValueError("its hubs do not fit its limits")

    def _adopt_rings(self) -> None:
        """Find the rings in the loaded graph, and give each its saved id and time."""
        header, piece = self.header, self.rings or pieces.RingsPiece(*np.empty((3, 0), np.int64))
        numbers = piece.numbers
        is_possible = (numbers > 0) & (numbers < header.next_ring)
        if len(np.unique(numbers)) < len(numbers) or not is_possible.all():
            raise ValueError("its rings have impossible ids")
        if not 0 < header.next_ring < 1 << 62 or (len(numbers) and not header.ring_core):
            raise ValueError("its rings do not fit its header")
        self.graph.rings.next_number = header.next_ring
        self.graph.start_rings(header.ring_core)
        rings, members = self.graph.rings, self._numbered(piece.members).tolist()
        times = piece.times.tolist()
        for number, member, time in zip(numbers.tolist(), members, times, strict=True):
            rings.adopt(number, member, time)
        if header.ring_core:
            rings.form_all(time=0)  # which should find only parts that are too small
            if rings.count > len(numbers):
                raise ValueError("a ring is not listed")


def _count_row(source: RowSource, ends: cython.p_int, count: cython.int) -> cython.int:
    """Count a row's edges in its source's tally, without making them live."""
    for i in range(count):
        if ends[2 * i] == ends[2 * i + 1]:
            raise ValueError("an edge is a self-loop")
        pair = source.tally.add(ends[2 * i], ends[2 * i + 1])
        pair.count += 1
    return 0
