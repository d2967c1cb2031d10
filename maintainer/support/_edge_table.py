"""A hash table from pairs of vertices to a few 64-bit words, whose meaning is up to its owner."""

import secrets

import cython
from cython.cimports.maintainer.support._edge_table import (
    GROUP,
    KEY,
    SEGMENTS,
    SPLIT_BYTES,
    Segment,
    Tags,
    lowest_bit,
    places_of,
)
from cython.cimports.maintainer.support._platform import (
    allocate_pages,
    free_pages,
    prefetch,
    scramble,
)


class EdgeTable:
    """A hash table of edges, whose entries the caller reads and writes in place.

    An entry is `width` words. `entry[KEY]` is the edge's key, from `edge_key`, or 0 if the entry is
    empty. A pointer to an entry is valid until the next `reserve` or `add`.

    The edges are spread over *segments*. Each grows separately, so that the pause is short. A hash
    puts each edge in one of SEGMENTS *shares*. One segment holds them all at first, and is split in
    two as it grows. So a middling table is in few pieces, which are large enough for huge pages.

    A segment's entries are in groups. An edge goes in its *home* group, or in the next one that has
    room. Each group has a word of `Tags`, so a search reads only the entry that it wants, and a
    removal moves nothing.
    """

    def __cinit__(self, width: cython.Py_ssize_t) -> None:
        self.width = width
        self.seed = secrets.randbits(64)
        self.count = self.expected = self.no_entry = 0
        self.segments: cython.pointer[Segment]
        self.holders: cython.pointer[cython.pointer[Segment]]
        for i in range(SEGMENTS):
            self.holders[i] = self.segments
        self.segments[0] = self._new_segment(entries=0, shares=SEGMENTS)

    def __dealloc__(self) -> None:
        for i in range(SEGMENTS):
            self._free(self.segments[i])

    def reserve(self, edge: cython.longlong) -> cython.int:
        """Make sure that this edge can `occupy` an entry.

        Its segment is resized to be half full, if it is over three quarters full or mostly empty.
        """
        segment = self.holders[scramble(self.seed ^ edge) & (SEGMENTS - 1)]
        if self.count >= self.expected:
            self.expected = 0
        wanted = max(segment.count + 1, self.expected // SEGMENTS * segment.shares)
        if segment.size // 16 - 64 < wanted <= segment.size // 4 * 3:
            return 0
        if segment.shares == 1 or self._bytes(2 * wanted // GROUP) <= SPLIT_BYTES:
            return self._resize(segment, 2 * wanted + 16)
        self._split(segment)
        return self.reserve(edge)

    def foresee(self, edges: cython.Py_ssize_t) -> None:
        """Announce that the table will hold this many edges, so that each segment grows only once.

        No segment shrinks below its share until that many have come.
        """
        self.expected = max(edges, self.expected)

    def fetch(self, edge: cython.longlong) -> None:
        """Prefetch for a coming `find`: the tags and the entries of the edge's home group."""
        hashed = scramble(self.seed ^ edge)
        segment = self.holders[hashed & (SEGMENTS - 1)]
        home = _home(segment, hashed)
        prefetch(segment.groups + home)
        entries = segment.words + home * GROUP * self.width
        prefetch(entries)
        prefetch(entries + 8)
        if self.width > 2:
            prefetch(entries + 16)

    def find(self, edge: cython.longlong) -> cython.p_longlong:
        """Return the edge's entry. If it has none, return a KEY of 0, which must not be written."""
        hashed = scramble(self.seed ^ edge)
        segment = self.holders[hashed & (SEGMENTS - 1)]
        at = _home(segment, hashed)
        for _ in range(segment.group_count):
            places = places_of(segment.groups + at, _tag(hashed))
            while places:
                entry = segment.words + (at * GROUP + lowest_bit(places) // 8) * self.width
                if entry[KEY] == edge:
                    return entry
                places &= places - 1
            if not segment.groups[at].passed:
                break
            at = at + 1 if at + 1 < segment.group_count else 0
        return cython.address(self.no_entry)

    def has(self, edge: cython.longlong) -> cython.bint:
        return self.find(edge)[KEY] != 0

    def occupy(self, edge: cython.longlong) -> cython.p_longlong:
        """Return a new entry for an absent edge, after `reserve`. The caller fills its words."""
        hashed = scramble(self.seed ^ edge)
        segment = self.holders[hashed & (SEGMENTS - 1)]
        at = _home(segment, hashed)
        while not (empty := places_of(segment.groups + at, 0)):
            group = segment.groups + at
            group.passed += group.passed < 255
            at = at + 1 if at + 1 < segment.group_count else 0
        place = lowest_bit(empty) // 8
        segment.groups[at].tags[place] = _tag(hashed)
        entry = segment.words + (at * GROUP + place) * self.width
        entry[KEY] = edge
        self.count += 1
        segment.count += 1
        return entry

    def add(self, edge: cython.longlong) -> cython.p_longlong:
        """Return the edge's entry, adding it if need be. A new entry's other words are 0."""
        self.reserve(edge)
        entry = self.find(edge)
        if not entry[KEY]:
            entry = self.occupy(edge)
            for word in range(1, self.width):
                entry[word] = 0
        return entry

    def erase(self, entry: cython.p_longlong) -> None:
        """Remove an entry that is in use."""
        hashed = scramble(self.seed ^ entry[KEY])
        segment = self.holders[hashed & (SEGMENTS - 1)]
        number: cython.Py_ssize_t = (entry - segment.words) // self.width
        at = _home(segment, hashed)
        while at != number // GROUP:
            group = segment.groups + at
            group.passed -= group.passed < 255
            at = at + 1 if at + 1 < segment.group_count else 0
        segment.groups[at].tags[number % GROUP] = 0
        entry[KEY] = 0
        self.count -= 1
        segment.count -= 1

    def _bytes(self, groups: cython.Py_ssize_t) -> cython.size_t:
        return groups * (GROUP * self.width * cython.sizeof(cython.longlong) + cython.sizeof(Tags))

    def _new_segment(self, entries: cython.Py_ssize_t, shares: cython.int) -> Segment:
        """Return an empty segment with room for more than this many entries."""
        groups = entries // GROUP + 1
        pages = allocate_pages(self._bytes(groups), brief=False, huge=True)
        if not pages:
            with cython.gil:
                raise MemoryError(f"cannot allocate a table of {entries} edges")
        words, size = cython.cast(cython.p_longlong, pages), groups * GROUP
        tags = cython.cast(cython.pointer[Tags], words + size * self.width)
        return Segment(words, tags, groups, size, 0, shares)

    def _resize(self, segment: cython.pointer[Segment], entries: cython.Py_ssize_t) -> cython.int:
        old: Segment = segment[0]
        segment[0] = self._new_segment(entries, old.shares)
        self._move_in(old)
        return 0

    def _split(self, segment: cython.pointer[Segment]) -> cython.int:
        """Give the upper half of a segment's shares to another. Each has room for every edge."""
        old: Segment = segment[0]
        other = segment + old.shares // 2
        upper = self._new_segment(old.count, old.shares // 2)
        self._free(other[0])  # which is only there if an earlier split ran out of memory
        other[0] = upper
        segment[0] = self._new_segment(old.count, old.shares // 2)
        for i in range(other.shares):
            self.holders[other - self.segments + i] = other
        self._move_in(old)
        return 0

    def _move_in(self, old: Segment) -> None:
        """Put each entry of a segment that has been replaced in its new one, and free the old."""
        self.count -= old.count
        for at in range(old.size):
            entry = old.words + at * self.width
            if entry[KEY]:
                moved = self.occupy(entry[KEY])
                for word in range(1, self.width):
                    moved[word] = entry[word]
        self._free(old)

    def _free(self, segment: Segment) -> None:
        free_pages(segment.words, self._bytes(segment.group_count), brief=False)


def _home(segment: cython.pointer[Segment], hashed: cython.ulonglong) -> cython.Py_ssize_t:
    """Scale the top half of a hash to a segment's groups, by a product and not a division."""
    return (hashed >> 32) * segment.group_count >> 32


def _tag(hashed: cython.ulonglong) -> cython.uchar:
    """Return an edge's tag, from bits of its hash that choose neither its share nor its home."""
    return hashed >> 8 | 128
