"""A hash table from pairs of vertices to a few 64-bit words, whose meaning is up to its owner."""

import secrets

import cython
from cython.cimports.maintainer.support._edge_table import KEY, SEGMENTS, SPLIT_BYTES, Segment
from cython.cimports.maintainer.support._platform import (
    allocate_pages,
    free_pages,
    prefetch,
    scramble,
)


class EdgeTable:
    """A hash table of edges, whose entries the caller reads and writes in place.

    An entry is `width` words. `entry[KEY]` is the edge's key, from `edge_key`, or 0 if the entry is
    empty. A pointer to an entry is valid until the next `reserve`, `add` or `erase`.

    The edges are spread over linear-probing segments. Each grows separately, so that the pause is
    short. A hash puts each edge in one of SEGMENTS *shares*. One segment holds them all at first,
    and is split in two as it grows. So a middling table is in few pieces, which are large enough
    for huge pages.
    """

    def __cinit__(self, width: cython.Py_ssize_t) -> None:
        self.width = width
        self.seed = secrets.randbits(64)
        self.count = self.expected = 0
        self.segments: cython.pointer[Segment]
        self.holders: cython.pointer[cython.pointer[Segment]]
        for i in range(SEGMENTS):
            self.holders[i] = self.segments
        self.segments[0].shares = SEGMENTS
        self._resize(self.segments, size=4)

    def __dealloc__(self) -> None:
        for i in range(SEGMENTS):
            free_pages(self.segments[i].words, self._bytes(self.segments[i].size), brief=False)

    def reserve(self, edge: cython.longlong) -> cython.int:
        """Make sure that this edge can `occupy` an entry.

        Its segment is resized to be half full, if it is over three quarters full or mostly empty.
        """
        segment = self._segment(edge)
        if self.count >= self.expected:
            self.expected = 0
        wanted = max(segment.count + 1, self.expected // SEGMENTS * segment.shares)
        if segment.size // 16 - 64 < wanted <= segment.size // 4 * 3:
            return 0
        if segment.shares == 1 or self._bytes(2 * wanted) <= SPLIT_BYTES:
            return self._resize(segment, wanted * 2 + 16)
        self._split(segment, segment.count + 16)
        return self.reserve(edge)

    def foresee(self, edges: cython.Py_ssize_t) -> None:
        """Announce that the table will hold this many edges, so that each segment grows only once.

        No segment shrinks below its share until that many have come.
        """
        self.expected = max(edges, self.expected)

    def fetch(self, edge: cython.longlong) -> None:
        """Prefetch for a coming `find`: two cache lines, as a probe often runs into the second."""
        start = self._probe_start(edge)
        prefetch(start)
        prefetch(start + 8)

    def find(self, edge: cython.longlong) -> cython.p_longlong:
        """Return the edge's entry, or the empty entry where it would go."""
        segment, entry = self._segment(edge), self._probe_start(edge)
        while entry[KEY] and entry[KEY] != edge:
            entry = self._after(segment, entry)
        return entry

    def has(self, edge: cython.longlong) -> cython.bint:
        return self.find(edge)[KEY] != 0

    def occupy(self, entry: cython.p_longlong, edge: cython.longlong) -> None:
        """Give an edge the empty entry that `find` returned. The caller fills its other words."""
        entry[KEY] = edge
        self.count += 1
        self._segment(edge).count += 1

    def add(self, edge: cython.longlong) -> cython.p_longlong:
        """Return the edge's entry, adding it if need be. A new entry's other words are 0."""
        self.reserve(edge)
        entry = self.find(edge)
        if not entry[KEY]:
            self.occupy(entry, edge)
            for word in range(1, self.width):
                entry[word] = 0
        return entry

    def erase(self, entry: cython.p_longlong) -> None:
        """Remove an entry that is in use. Other entries may move."""
        # Close the hole with each later entry whose probe would have to cross it.
        hole, segment = entry, self._segment(entry[KEY])
        at = self._after(segment, hole)
        while at[KEY]:
            start = self._probe_start(at[KEY])
            has_wrapped: cython.bint = at < hole
            if (at < start <= hole) if has_wrapped else (start <= hole or at < start):
                for word in range(self.width):
                    hole[word] = at[word]
                hole = at
            at = self._after(segment, at)
        hole[KEY] = 0
        self.count -= 1
        segment.count -= 1

    def _segment(self, edge: cython.longlong) -> cython.pointer[Segment]:
        return self.holders[scramble(self.seed ^ edge) & (SEGMENTS - 1)]

    def _probe_start(self, edge: cython.longlong) -> cython.p_longlong:
        """Return the entry where the search for an edge starts."""
        segment = self._segment(edge)
        # Multiplying and shifting scales a 32-bit hash to the segment's size, without a division.
        place: cython.Py_ssize_t = (scramble(self.seed ^ edge) >> 32) * segment.size >> 32
        return segment.words + place * self.width

    def _after(
        self, segment: cython.pointer[Segment], entry: cython.p_longlong
    ) -> cython.p_longlong:
        """Return the next entry of a segment, wrapping round at its end."""
        entry += self.width
        return entry if entry < segment.words + segment.size * self.width else segment.words

    def _bytes(self, entries: cython.Py_ssize_t) -> cython.size_t:
        return entries * self.width * cython.sizeof(cython.longlong)

    def _allocate(self, entries: cython.Py_ssize_t) -> cython.p_longlong:
        words = allocate_pages(self._bytes(entries), brief=False, huge=True)
        if not words:
            with cython.gil:
                raise MemoryError(f"cannot allocate a table of {entries} edges")
        return cython.cast(cython.p_longlong, words)

    def _resize(self, segment: cython.pointer[Segment], size: cython.Py_ssize_t) -> cython.int:
        """Rehash a segment into a new array of `size` entries."""
        old: Segment = segment[0]
        segment[0] = Segment(self._allocate(size), size, 0, old.shares)
        self._move_in(old)
        return 0

    def _split(self, segment: cython.pointer[Segment], size: cython.Py_ssize_t) -> cython.int:
        """Give the upper half of a segment's shares to another. Each gets `size` entries."""
        old: Segment = segment[0]
        other = segment + old.shares // 2
        free_pages(other.words, self._bytes(other.size), brief=False)  # those of a failed attempt
        other.words, other.size = cython.NULL, 0
        other.words, other.size = self._allocate(size), size
        segment[0] = Segment(self._allocate(size), size, 0, old.shares // 2)
        other.shares = segment.shares
        for i in range(other.shares):
            self.holders[other - self.segments + i] = other
        self._move_in(old)
        return 0

    def _move_in(self, old: Segment) -> None:
        """Put each entry of an old array in its segment, and free that array."""
        for at in range(old.size):
            entry = old.words + at * self.width
            if entry[KEY]:
                moved, segment = self.find(entry[KEY]), self._segment(entry[KEY])
                for word in range(self.width):
                    moved[word] = entry[word]
                segment.count += 1
        free_pages(old.words, self._bytes(old.size), brief=False)
