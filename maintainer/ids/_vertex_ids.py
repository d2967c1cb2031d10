"""The table that maps users' ids to vertices: small integers, from 1, that index every array."""

import secrets
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.maintainer.ids._id_columns import (
    Id,
    IdColumn,
    id_at,
    integer_id,
    text_id,
    view,
)
from cython.cimports.maintainer.ids._vertex_ids import (
    COMPARED_AT_ONCE,
    FIRST_PROBES,
    FREE,
    HASH_MASK,
    INTEGER,
    IS_EXACT,
    IS_STRING,
    LENGTH_BYTES,
    LOOKUP_GROUP,
    MAX_VERTICES,
    MOVE_STEP,
    MOVED,
    STRING,
    TAG_SHIFT,
    Bucket,
)
from cython.cimports.maintainer.support._buffer import Buffer, address_of
from cython.cimports.maintainer.support._platform import expect, prefetch, scramble


class VertexIds:
    """A two-way map between ids and vertices. The number of a forgotten vertex is used again.

    A graph owns one for its vertices. Others number the keys of rows and the ids that are ignored.
    It has no lock of its own.

    It is a linear-probing hash table with a random seed, so that no pattern of ids makes it slow.
    After the table has grown, its old buckets are moved a stretch at a time. Until they are all
    moved, a lookup first moves those that it would have searched.

    A bucket holds a vertex and its id's *tag*: 30 bits of the hash, and two flags. IS_EXACT marks
    the tag of a small integer, which no other id shares. An `Id` of negative length is an integer.

    `keys[vertex]` depends on `kinds[vertex]`. It is the integer id, or the offset in `text` of a
    string's length and bytes, or for a forgotten vertex the next one on the free list.
    """

    def __cinit__(self) -> None:
        self._buckets = Buffer(cython.sizeof(Bucket), huge=True)
        self._old_buckets = Buffer(cython.sizeof(Bucket), huge=True)
        self._keys = Buffer(cython.sizeof(cython.longlong), huge=True)
        self._kinds = Buffer(item_size=1)
        self._text = Buffer(1, huge=True)
        self._spare_text = Buffer(1, huge=True)
        self.seed = secrets.randbits(64)
        self.end = 1  # vertex 0 stands for an unknown id
        self.count = self.capacity = self.first_free = 0
        self.text_end = self.live_text = self.unmoved = 0
        self._grow(size=16)
        self.reserve(0)

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make `capacity` large enough for `more` new vertices."""
        if self.end + more > self.capacity:
            if self.end + more > MAX_VERTICES:
                with cython.gil:
                    raise MemoryError(f"a graph holds at most {MAX_VERTICES} vertices")
            keep = min(self.end, self.capacity)
            self.keys = cython.cast(cython.p_longlong, self._keys.reserve(self.end + more, keep))
            self.kinds = cython.cast(cython.p_uchar, self._kinds.reserve(self._keys.capacity, keep))
            self.capacity = min(self._keys.capacity, MAX_VERTICES)
        return 0

    def lookup(self, name: Id, create: cython.bint) -> cython.int:
        """Return the vertex with this id. For an unknown id, add one if `create`, or return 0."""
        return self._lookup(name, self._tag(name), create)

    def fetch(self, name: Id) -> None:
        """Prefetch the bucket that a coming `lookup` of this id will read first."""
        prefetch(self.buckets + ((self._tag(name) >> TAG_SHIFT) & self.mask))

    def fetch_key(self, vertex: cython.int) -> None:
        """Prefetch for a coming `name_of`. Once that has arrived, `fetch_text` can follow."""
        prefetch(self.keys + vertex)
        prefetch(self.kinds + vertex)

    def fetch_text(self, vertex: cython.int) -> None:
        """Prefetch the bytes of a vertex's id, if that is a string."""
        if self.live_text and self.kinds[vertex] == STRING:
            prefetch(self.text + self.keys[vertex])
            prefetch(self.text + self.keys[vertex] + LENGTH_BYTES + COMPARED_AT_ONCE - 1)

    def lookup_all(
        self,
        column: cython.pointer[IdColumn],
        start: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
        vertices: cython.p_int,
        create: cython.bint,
    ) -> cython.int:
        """Look up `count` rows of a column from `start` on, and store the results in `vertices`.

        The ids are taken a group at a time, so that their cache misses overlap.
        """
        names = cython.declare(Id[64])
        done: cython.Py_ssize_t = 0
        while done < count:
            size: cython.Py_ssize_t = min(LOOKUP_GROUP, count - done)
            for i in range(size):
                names[i] = id_at(column, start + done + i)
            self._lookup_group(names, size, vertices + done, column.lengths != cython.NULL, create)
            done += size
        return 0

    def lookup_some(
        self,
        column: cython.pointer[IdColumn],
        start: cython.Py_ssize_t,
        rows: cython.p_const_int,
        count: cython.Py_ssize_t,
        vertices: cython.p_int,
        create: cython.bint,
    ) -> cython.int:
        """Look up chosen rows of a column, a group at a time as in `lookup_all`.

        For each of the `count` entries of `rows`, the result for row `start + row` is stored in
        `vertices[row]`.
        """
        names = cython.declare(Id[64])
        found = cython.declare(cython.int[64])
        done: cython.Py_ssize_t = 0
        while done < count:
            size: cython.Py_ssize_t = min(LOOKUP_GROUP, count - done)
            for i in range(size):
                names[i] = id_at(column, start + rows[done + i])
            self._lookup_group(names, size, found, column.lengths != cython.NULL, create)
            for i in range(size):
                vertices[rows[done + i]] = found[i]
            done += size
        return 0

    def _lookup_group(
        self,
        names: cython.pointer[cython.const[Id]],
        size: cython.Py_ssize_t,
        vertices: cython.p_int,
        has_text: cython.bint,
        create: cython.bint,
    ) -> cython.int:
        """Look up at most LOOKUP_GROUP ids in passes, each of which prefetches for the next.

        A small integer that is found in its first few buckets is done. The other ids are `unsure`,
        and get a full lookup.
        """
        tags = cython.declare(cython.uint[64])
        unsure = cython.declare(cython.int[64])
        unsure_count: cython.int = 0
        for i in range(size):
            tags[i] = self._tag(names[i])
            prefetch(self.buckets + ((tags[i] >> TAG_SHIFT) & self.mask))
        for i in range(size):
            vertices[i] = self._likely_vertex(tags[i])
            unsure[unsure_count] = i
            # Keep `i` in the list only if its tag is inexact or was not found, without a branch.
            unsure_count += (tags[i] & IS_EXACT == 0) | (vertices[i] == 0)
        for j in range(unsure_count):
            self.fetch_key(vertices[unsure[j]])
        if has_text:
            for j in range(unsure_count):
                self.fetch_text(vertices[unsure[j]])
        for j in range(unsure_count):
            i = unsure[j]
            vertices[i] = self._lookup(names[i], tags[i], create)
        return 0

    def _likely_vertex(self, tag: cython.uint) -> cython.int:
        """Return a vertex with this tag from the first few buckets of its probe, or 0 if none."""
        vertex: cython.int = 0
        for step in range(FIRST_PROBES):
            bucket = self.buckets[((tag >> TAG_SHIFT) + step) & self.mask]
            # The product is 0 for another tag, which leaves no branch to mispredict.
            vertex = max(vertex, bucket.vertex * (bucket.tag == tag))
        return vertex

    def name_of(self, vertex: cython.int) -> Id:
        """Return a vertex's id. A string borrows the table's text until the next id is added."""
        expect(0 < vertex < self.end and self.kinds[vertex] != FREE)
        if not (self.live_text and self.kinds[vertex] == STRING):
            return integer_id(self.keys[vertex])
        stored = self.text + self.keys[vertex]
        length: cython.int = 0
        memcpy(cython.address(length), stored, LENGTH_BYTES)
        return text_id(stored + LENGTH_BYTES, length)

    def forget(self, vertex: cython.int) -> None:
        """Free a vertex for reuse, if it is not free already."""
        if self.kinds[vertex] == FREE:
            return
        name = self.name_of(vertex)
        if self.unmoved:
            self._move_probe(self._tag(name))
        hole = (self._tag(name) >> TAG_SHIFT) & self.mask
        while self.buckets[hole].vertex != vertex:
            hole = (hole + 1) & self.mask
        # Close the hole with each later bucket whose probe would have to cross it.
        at = (hole + 1) & self.mask
        while self.buckets[at].vertex:
            if (at - (self.buckets[at].tag >> TAG_SHIFT)) & self.mask >= (at - hole) & self.mask:
                self.buckets[hole] = self.buckets[at]
                hole = at
            at = (at + 1) & self.mask
        self.buckets[hole].vertex = 0
        if name.length >= 0:
            self.live_text -= LENGTH_BYTES + name.length
        self.kinds[vertex], self.keys[vertex] = FREE, self.first_free
        self.first_free = vertex
        self.count -= 1

    def _tag(self, name: Id) -> cython.uint:
        """Return an id's tag: 30 bits of its hash, and then the flags IS_EXACT and IS_STRING."""
        word: cython.ulonglong = 0
        if name.length < 0:
            word = name.number
            if word > HASH_MASK:
                return scramble(self.seed ^ word) << TAG_SHIFT
            # Odd multipliers and xor-shifts can be undone, so no two small integers share a tag.
            word = (word ^ self.seed) * 0x2C1B3C6D & HASH_MASK
            word = (word ^ word >> 15) * 0x297A2D39 & HASH_MASK
            return (word ^ word >> 15) << TAG_SHIFT | IS_EXACT
        # A string is mixed in eight bytes at a time. The last word may overlap the one before.
        mixed: cython.ulonglong = self.seed * (2 * name.length + 1)
        at: cython.int = 0
        while at + 8 < name.length:
            memcpy(cython.address(word), name.text + at, 8)
            mixed = scramble(mixed ^ word)
            at += 8
        if name.length >= 8:
            memcpy(cython.address(word), name.text + name.length - 8, 8)
        else:
            for at in range(name.length):
                word = word << 8 | cython.cast(cython.uchar, name.text[at])
        return scramble(mixed ^ word) << TAG_SHIFT | IS_STRING

    def _lookup(self, name: Id, tag: cython.uint, create: cython.bint) -> cython.int:
        """Do the work of `lookup`, for an id whose tag is known."""
        if self.unmoved:
            self._move_probe(tag)
        at = (tag >> TAG_SHIFT) & self.mask
        while vertex := self.buckets[at].vertex:
            if self.buckets[at].tag == tag:
                if name.length < 0:
                    if tag & IS_EXACT or self.keys[vertex] == name.number:
                        return vertex
                else:
                    known = self.name_of(vertex)
                    if known.length == name.length:
                        if not memcmp(known.text, name.text, name.length):
                            return vertex
            at = (at + 1) & self.mask
        return self._add(name, tag) if create else 0

    def _add(self, name: Id, tag: cython.uint) -> cython.int:
        """Add an id that is not in the table, and return its new vertex."""
        size: cython.Py_ssize_t = self._buckets.capacity
        room = size // 3 * 2 - self.count
        if room <= 0:
            self._grow(2 * size)
        elif room < size // 64 and not self.unmoved:
            # Touch the next table's pages bit by bit, or one batch would have to fault them all.
            coming = cython.cast(
                cython.pointer[Bucket], self._old_buckets.reserve(2 * size, keep=0)
            )
            coming[128 * room].vertex = 0
        if not self.first_free:
            self.reserve(1)
        key = name.number
        if name.length >= 0:
            stored = LENGTH_BYTES + name.length
            if self.text_end + stored > self._text.capacity:
                self._make_room_for_text(stored)
            key = self.text_end
            length: cython.int = name.length
            memcpy(self.text + key, cython.address(length), LENGTH_BYTES)
            memcpy(self.text + key + LENGTH_BYTES, name.text, name.length)
            self.text_end += stored
            self.live_text += stored
        vertex = self.first_free
        if vertex:
            self.first_free = self.keys[vertex]
        else:
            vertex = self.end
            self.end += 1
        self.keys[vertex] = key
        self.kinds[vertex] = INTEGER if name.length < 0 else STRING
        _place(self.buckets, self.mask, Bucket(tag, vertex))
        self.count += 1
        return vertex

    def _grow(self, size: cython.Py_ssize_t) -> cython.int:
        """Switch to an empty table of `size` buckets, and start moving the old buckets into it."""
        buckets = cython.cast(cython.pointer[Bucket], self._old_buckets.reserve(size, keep=0))
        self._buckets.swap(self._old_buckets)
        self.buckets: cython.pointer[Bucket] = buckets
        self.mask: cython.uint = size - 1
        self.unmoved = self._old_buckets.capacity
        if self.unmoved:
            self._move_probe(tag=0)
        return 0

    def _move_probe(self, tag: cython.uint) -> None:
        """Move every old bucket that a search for `tag` would pass, and one more stretch."""
        old, mask = cython.cast(cython.pointer[Bucket], self._old_buckets.data), self.mask >> 1
        at = (tag >> TAG_SHIFT) & mask
        while old[at].vertex:
            self._move_bucket(old + at)
            at = (at + 1) & mask
        for _ in range(min(self.unmoved, MOVE_STEP)):
            self.unmoved -= 1
            self._move_bucket(old + self.unmoved)
        if not self.unmoved:
            self._old_buckets.release()

    def _move_bucket(self, bucket: cython.pointer[Bucket]) -> None:
        if bucket.vertex and bucket.tag != MOVED:
            _place(self.buckets, self.mask, bucket[0])
            bucket.tag = MOVED

    def _make_room_for_text(self, more: cython.Py_ssize_t) -> cython.int:
        """Make room for `more` bytes of text.

        If over a quarter of the text belongs to forgotten ids, copy the rest to a new buffer.
        Otherwise just grow the buffer.
        """
        if 4 * self.live_text >= 3 * self.text_end:
            grown = self._text.reserve(self.text_end + more, self.text_end)
            self.text: cython.p_char = cython.cast(cython.p_char, grown)
            return 0
        size = (self.live_text + more) * 3 // 2 + self.end
        text = cython.cast(cython.p_char, self._spare_text.reserve(size, keep=0))
        self.text_end = 0
        for vertex in range(1, self.end):
            if self.kinds[vertex] == STRING:
                stored = LENGTH_BYTES + self.name_of(vertex).length
                memcpy(text + self.text_end, self.text + self.keys[vertex], stored)
                self.keys[vertex] = self.text_end
                self.text_end += stored
        self._text.swap(self._spare_text)
        self._spare_text.release()
        self.text = text
        return 0


def _place(buckets: cython.pointer[Bucket], mask: cython.uint, bucket: Bucket) -> None:
    """Store a bucket in the first empty place of its probe."""
    at = (bucket.tag >> TAG_SHIFT) & mask
    while buckets[at].vertex:
        at = (at + 1) & mask
    buckets[at] = bucket


def first_and_last_rows(ids: Any) -> tuple[Any, Any]:
    """Return two arrays: the first and the last row of each distinct id in an `Ids` column.

    The ids are in the order in which they first appear.
    """
    column = view(ids)
    count: cython.Py_ssize_t = len(ids)
    table = VertexIds()
    arrays = np.empty((3, count), np.int32)
    vertices = cython.cast(cython.p_int, address_of(arrays, np.int32, 3 * count))
    first, last = vertices + count, vertices + 2 * count
    with cython.nogil:
        table.lookup_all(cython.address(column), 0, count, vertices, create=True)
        for row in range(count):
            last[vertices[row] - 1] = row
            first[vertices[count - 1 - row] - 1] = count - 1 - row
    return arrays[1, : table.count], arrays[2, : table.count]
