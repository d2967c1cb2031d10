"""The copying of a graph as it was at one moment, a piece at a time, with updates in between."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.cores._adjacency import earlier
from cython.cimports.maintainer.edges._earned_source import EarnedSource
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._rows import RowCopy
from cython.cimports.maintainer.edges._timelines import Timelines
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.ids._id_columns import IdWriter
from cython.cimports.maintainer.support._buffer import address_of
from cython.cimports.maintainer.support._edge_table import SEGMENTS, edge_key, high_end, low_end
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import prefetch

from maintainer.storage import pieces
from maintainer.values.columns import Ids


class Copier:
    """The reader that cuts a graph into pieces, as it was when the copier was made.

    A `streaming.Copy` owns it, and holds the maintainer's lock for each call. The header, the hubs,
    the rings and the pools of sightings are copied at once. Each method for the other pieces
    returns the next of its kind, or None once there are no more. Call `vertices` first. Then,
    source by source, call `rows`, or `sightings`, or `unchanged_edges` and then `changed_edges`.

    The pieces name vertices by their numbers in the graph, and the owner renumbers them.

    An edge's *note* is its time, count and origin in one source; see edges/_notes.py. The header's
    `note` is another thing: bytes of the caller's.
    """

    def __init__(self, edges: Edges, note: bytes, ignore: tuple[str, ...]) -> None:
        self.edges, self.live = edges, edges.live
        self.neighbours = IntList()
        self.next_vertex = self.next_row = self.next_segment = self.next_entry = 0
        graph, first = edges.graph, next(filter(None, edges.rules.sources))
        self.header = pieces.Header(
            *(graph.ids.count, self.live.count()),
            *(first.counted, first.timed, first.rows),
            *(graph.rings.parts.k, graph.rings.next_number),
            note=note,
            rules=edges.rules,
            ignore=ignore,
        )
        hubs = self.live.hubs.vertices if self.live.has_hubs else IntList()
        self.hubs = np.array([hubs.items[i] for i in range(hubs.size)], np.int32)
        self.rings = self._list_rings()
        self.is_pinned, self.pools = None, {}
        if edges.has_earned_edges:
            self.is_pinned = self.live._pins.as_array(np.int32, graph.ids.end) > 0
            self.pools = {number: _pools_of(own) for number, own in enumerate(edges.sources)}
        edges.begin_copy()

    def close(self) -> None:
        """Let the graph stop keeping old states for this copy."""
        self.edges.end_copy()

    def _list_rings(self) -> Any:
        """Return a `RingsPiece` with each ring's id, one of its members and its time."""
        rings = self.edges.graph.rings
        table = np.empty((3, rings.count), np.int64)
        columns: cython.longlong[:, ::1] = table
        found: cython.Py_ssize_t = 0
        for slot in range(1, rings.parts.part_end):
            if rings.rings[slot].number:
                columns[0, found] = rings.rings[slot].number
                columns[1, found] = rings.parts.slots[slot].first
                columns[2, found] = rings.rings[slot].time
                found += 1
        return pieces.RingsPiece(*table)

    def vertices(self) -> Any:
        """Return the next `Vertices`, which ends early once its ids have 4 MiB of text.

        Its `degrees` cover every vertex number. A number that was not in use gets a -1 there, and
        no id.
        """
        start: cython.int = self.next_vertex
        stop: cython.int = min(start + pieces.PIECE, self.live.copy_end)
        if start == stop:
            self.live.release_ids()
            return None
        ids, array = IdWriter(stop - start), np.empty(stop - start, np.int32)
        degrees = cython.cast(cython.p_int, address_of(array, np.int32, stop - start))
        array[:] = 0 if self.is_pinned is None else self.is_pinned[start:stop]
        with cython.nogil:
            while self.next_vertex < stop and ids.text_size < 1 << 22:
                v = self.next_vertex
                was_pinned, degrees[v - start] = degrees[v - start], self.live.old_degree(v)
                if degrees[v - start] or was_pinned:
                    ids.append(self.live.graph.ids.name_of(v))
                else:
                    degrees[v - start] = -1
                self.next_vertex += 1
        return pieces.Vertices(Ids(*ids.finish()), array[: self.next_vertex - start])

    def unchanged_edges(self, number: cython.int) -> Any:
        """Return the next piece of a source's edges that have not changed since the copy began.

        Each edge is read at its higher vertex.
        """
        source: EdgeSource = self.edges.sources[number]
        adjacency, start = self.live.graph.adjacency, source.notes.copy_cursor
        most: cython.Py_ssize_t = 4 * pieces.PIECE
        room: cython.Py_ssize_t = 0
        stop = start
        while stop < self.live.copy_end and room + stop - start < most:
            room += self.live.degree(stop)
            stop += 1
        if start == stop:
            return None
        pairs = np.empty((room, 2), np.int32)
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, pairs.size))
        count: cython.Py_ssize_t = 0
        with cython.nogil:
            for v in range(start, stop):
                prefetch(earlier(adjacency.arena, adjacency.vertices + min(v + 8, stop - 1)))
                count += self._unchanged_edges(source, v, ends + 2 * count)
        source.notes.copy_cursor = stop
        if source.has_notes():
            return self._with_notes(source, pairs[:count])
        return pieces.Edges(pairs[:count])

    def _unchanged_edges(
        self, source: EdgeSource, v: cython.int, ends: cython.p_int
    ) -> cython.Py_ssize_t:
        """Write a vertex's unchanged live edges to lower vertices in `ends`, and return how many.

        An edge can only have changed if both its ends have, so few need a look in `old_notes`.
        """
        has_changed = self.live.old_degrees  # which is 0 for a vertex that has not changed
        count: cython.Py_ssize_t = 0
        self.live.list_neighbours(v, self.neighbours)
        for i in range(self.neighbours.size):
            w = self.neighbours.items[i]
            ends[2 * count], ends[2 * count + 1] = v, w
            if has_changed[v] and w < v and has_changed[w]:
                if not source.notes.old_notes.has(edge_key(v, w)):
                    count += 1
            else:
                count += w < v  # true for half, at random: a branch would be mispredicted
        return count

    def _with_notes(self, source: EdgeSource, pairs: Any) -> Any:
        """Return a piece with those of these live edges that the source gives, and their notes."""
        ends: cython.int[:, ::1] = pairs
        table = np.empty((3, len(pairs)), np.int64)
        notes: cython.longlong[:, ::1] = table
        with cython.nogil:
            for i in range(ends.shape[0]):
                ahead = min(i + 16, ends.shape[0] - 1)
                source.notes.fetch(ends[ahead, 0], ends[ahead, 1])
                note = source.notes.of(ends[i, 0], ends[i, 1])
                notes[0, i], notes[1, i], notes[2, i] = note.seen, note.count, note.origin
        return self._piece(source, pairs, table)

    def changed_edges(self, number: cython.int) -> Any:
        """Return the next piece of the edges that changed before `unchanged_edges` came to them.

        They have the notes that they had when the copy began.
        """
        source: EdgeSource = self.edges.sources[number]
        if self.next_segment == SEGMENTS:
            self.next_segment = 0
            return None
        segment = source.notes.old_notes.segments + self.next_segment
        start: cython.Py_ssize_t = self.next_entry
        stop: cython.Py_ssize_t = min(start + 4 * pieces.PIECE, segment.size)
        pairs, table = np.zeros((stop - start, 2), np.int32), np.zeros((3, stop - start), np.int64)
        ends: cython.int[:, ::1] = pairs
        notes: cython.longlong[:, ::1] = table
        for i in range(stop - start):
            entry = segment.words + (start + i) * source.notes.old_notes.width
            if key := entry[0]:  # the next three words are the old time, count and origin
                ends[i, 0], ends[i, 1] = high_end(key), low_end(key)
                notes[0, i], notes[1, i], notes[2, i] = entry[1], entry[2], entry[3]
        self.next_entry = stop
        if stop == segment.size:
            self.next_segment, self.next_entry = self.next_segment + 1, 0
        return self._piece(source, pairs, table)

    def _piece(self, source: EdgeSource, ends: Any, notes: Any) -> Any:
        """Return an `Edges` piece, with the columns that the source keeps.

        `notes` has three rows: times, counts and origins. Edges whose count is 0 are left out.
        """
        is_given = notes[1] > 0  # row 1 has the counts
        seen, counts, origins = notes[:, is_given]
        has_origins = source.notes.has_citations or source.notes.layout.origin
        return pieces.Edges(
            ends[is_given],
            np.ascontiguousarray(seen) if source.timed or has_origins else None,
            np.ascontiguousarray(counts) if source.counted else None,
            np.ascontiguousarray(origins) if has_origins else None,
            source.number,
        )

    def rows(self, number: cython.int) -> Any:
        """Return the next piece of a source's rows.

        The rows that were saved just before a change come first, so that they do not pile up.
        """
        rows = cython.cast(RowSource, self.edges.sources[number]).rows
        most: cython.Py_ssize_t = pieces.PIECE
        if self.next_row == rows.copy_end and not rows.before.keys.count:
            self.next_row = 0
            return None
        copy: RowCopy = rows.before
        rows.before = RowCopy()
        with cython.nogil:
            while self.next_row < rows.copy_end:
                if copy.ends.size // 2 + copy.keys.text_size // 64 >= most:
                    break
                if not rows.copied[self.next_row]:
                    copy.add(rows, self.next_row)
                self.next_row += 1
        return pieces.RowsPiece(*copy.finish(rows), source=number)  # type: ignore[misc]

    def sightings(self, number: cython.int) -> Any:
        """Return the next piece of a source's sightings, and then of its actions."""
        if not self.pools[number]:
            return None
        pool: Timelines
        pool, clock = self.pools[number][0]
        start, stop = self.next_row, min(self.next_row + pieces.PIECE, pool.end)
        vertices, numbers = pool.columns(start, stop)
        self.next_row = stop
        if stop == pool.end:
            self.next_row = 0
            del self.pools[number][0]
        return pieces.SightingsPiece(vertices[:, :2], vertices[:, 2], numbers, number, clock)


def _pools_of(source: Any) -> list[Any]:
    """Return a copy of each of a source's pools, with its clock if it is one of actions."""
    pools: list[Any] = []
    if isinstance(source, EarnedSource):
        pools.append((cython.cast(EarnedSource, source).pool.copy(), None))
    if isinstance(source, TogetherSource):
        acting = cython.cast(TogetherSource, source)
        pools.append((acting.crowds.pool.copy(), acting.clock))
    return pools
