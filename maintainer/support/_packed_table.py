"""A hash table from pairs of vertices to two words, in a third of an EdgeTable's memory.

A bucket is an array of bit-packed rows. The high bits that all its rows share are stored only once.
So a time costs only the bits of its stream's span, and an offset only those of its partition's
length. A word's top 16 bits are packed apart from the rest, because callers keep a partition there.

Buckets split one at a time, which is Litwin's linear hashing, so the table never pauses to grow.

A *row* here is one entry of this table, and not a row of a source. It has six *parts*: 0 and 1 are
the edge's two vertices, 2 and 3 the top and the low bits of the first word, and 4 and 5 those of
the second word.
"""

import secrets

import cython
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import high_end, low_end
from cython.cimports.maintainer.support._packed_table import (
    BUCKET_ROWS,
    KEY_PARTS,
    LOW_BITS,
    PARTS,
    SPARE_ROWS,
    Bucket,
    Row,
    Words,
    low_mask,
    row_at,
)
from cython.cimports.maintainer.support._platform import expect, prefetch, scramble


class PackedTable:
    """A compact map from an edge's key to `Words`, which sources use to keep their evidence.

    Values are copied in and out, not changed in place. An edge's bucket is chosen by the low
    `level` bits of its hash. If that bucket is below `next_to_split`, it has been split already,
    and one more bit is used.
    """

    def __cinit__(self) -> None:
        self.seed = secrets.randbits(64)
        self.count = self.next_to_split = self.level = 0
        self._rows = Buffer(cython.sizeof(Row))
        self._buckets = Buffer(cython.sizeof(cython.p_void))
        buckets = self._buckets.reserve(1, keep=0)
        self.buckets = cython.cast(cython.pointer[cython.pointer[Bucket]], buckets)

    def __dealloc__(self) -> None:
        for i in range(self._bucket_count() if self.buckets else 0):
            free(self.buckets[i])

    def get(self, edge: cython.longlong, otherwise: Words) -> Words:
        """Return the words that are stored for an edge, or `otherwise` if there are none."""
        row = cython.declare(Row)
        bucket = self._locate(edge, cython.address(row))[0]
        at = _find(bucket, cython.address(row))
        if at < 0:
            return otherwise
        _read(bucket, at, cython.address(row))
        first: cython.longlong = row.parts[2] << LOW_BITS | row.parts[3]
        return Words(first, second=row.parts[4] << LOW_BITS | row.parts[5])

    def put(self, edge: cython.longlong, words: Words) -> cython.int:
        """Store the words for an edge, replacing any that it had.

        If they differ from the bits that the bucket's rows share, the whole bucket is packed anew.
        """
        if self.count > BUCKET_ROWS * self._bucket_count():
            self._split()
        row = cython.declare(Row)
        row.parts[2] = cython.cast(cython.ulonglong, words.first) >> LOW_BITS
        row.parts[3] = words.first & low_mask(LOW_BITS)
        row.parts[4] = cython.cast(cython.ulonglong, words.second) >> LOW_BITS
        row.parts[5] = words.second & low_mask(LOW_BITS)
        place = self._locate(edge, cython.address(row))
        bucket = place[0]
        count: cython.int = bucket.count if bucket else 0
        at = _find(bucket, cython.address(row))
        is_new: cython.bint = at < 0
        if is_new:
            at, count = count, count + 1

        if bucket and _fits(bucket, cython.address(row), PARTS):
            if count > bucket.capacity:
                bucket = _resized(bucket, count + SPARE_ROWS, bucket.row_size)
            if bucket:
                bucket.count = count
                _write(bucket, at, cython.address(row))
        else:
            rows = self._unpack(bucket)
            rows[at] = row
            if bucket := _packed(rows, count):
                free(place[0])
        if not bucket:
            return _out_of_memory()
        place[0] = bucket
        self.count += is_new
        return 0

    def erase(self, edge: cython.longlong) -> None:
        """Remove an edge, if it is there, and shrink its bucket if that has much room to spare."""
        row = cython.declare(Row)
        place = self._locate(edge, cython.address(row))
        bucket = place[0]
        at = _find(bucket, cython.address(row))
        if at < 0:
            return
        self.count -= 1
        bucket.count -= 1
        memmove(row_at(bucket, at), row_at(bucket, bucket.count), bucket.row_size)
        if not bucket.count:
            free(bucket)
            place[0] = cython.NULL
        elif bucket.count + 2 * SPARE_ROWS < bucket.capacity:
            if smaller := _resized(bucket, bucket.count + SPARE_ROWS, bucket.row_size):
                place[0] = smaller

    def fetch(self, edge: cython.longlong) -> None:
        """Prefetch an edge's bucket, for a coming `get`, `put` or `erase`."""
        row = cython.declare(Row)
        start = cython.cast(cython.size_t, self._locate(edge, cython.address(row))[0])
        for line in range(12):  # cache lines of 64 bytes: about a whole bucket
            prefetch(cython.cast(cython.p_void, start + 64 * line))

    def _bucket_count(self) -> cython.Py_ssize_t:
        return low_mask(self.level) + 1 + self.next_to_split

    def _locate(
        self, edge: cython.longlong, row: cython.pointer[Row]
    ) -> cython.pointer[cython.pointer[Bucket]]:
        """Return the place in `buckets` for an edge, and fill in the key parts of `row`.

        The hash is that of the lower vertex, xor the higher vertex. So the lower vertex and the
        bucket together imply the higher vertex's low bits, and the key leaves them out.
        """
        code = scramble(self.seed ^ low_end(edge)) ^ high_end(edge)
        unsplit_bucket = cython.cast(cython.Py_ssize_t, code & low_mask(self.level))
        is_split: cython.bint = unsplit_bucket < self.next_to_split
        bits: cython.int = self.level + is_split
        row.parts[0], row.parts[1] = low_end(edge), high_end(edge) >> bits
        return self.buckets + (code & low_mask(bits))

    def _unpack(self, bucket: cython.pointer[Bucket]) -> cython.pointer[Row]:
        """Unpack a bucket, which may be NULL, into a scratch array with room for one more row."""
        count: cython.int = bucket.count if bucket else 0
        rows = cython.cast(cython.pointer[Row], self._rows.reserve(count + 1, keep=0))
        for at in range(count):
            _read(bucket, at, rows + at)
        return rows

    def _split(self) -> cython.int:
        """Split the bucket `next_to_split` in two, by the next bit of each row's hash."""
        end = self._bucket_count()
        buckets = self._buckets.reserve(end + 1, end)
        self.buckets = cython.cast(cython.pointer[cython.pointer[Bucket]], buckets)
        bucket = self.buckets[self.next_to_split]
        rows = self._unpack(bucket)
        count: cython.int = bucket.count if bucket else 0
        staying: cython.int = 0
        for at in range(count):
            moves = (scramble(self.seed ^ rows[at].parts[0]) >> self.level ^ rows[at].parts[1]) & 1
            rows[at].parts[1] >>= 1
            if not moves:
                rows[staying], rows[at] = rows[at], rows[staying]
                staying += 1
        kept, moved = _packed(rows, staying), _packed(rows + staying, count - staying)
        if (staying and not kept) or (staying < count and not moved):
            free(kept)
            free(moved)
            return _out_of_memory()
        free(bucket)
        self.buckets[self.next_to_split], self.buckets[end] = kept, moved
        self.next_to_split += 1
        if self.next_to_split >> self.level:
            self.level, self.next_to_split = self.level + 1, 0
        return 0


def _find(bucket: cython.pointer[Bucket], row: cython.pointer[Row]) -> cython.int:
    """Return the place in a bucket of the row with this row's key, or -1.

    A packed row starts with its key, so the key is read as the low bits of a little-endian word.
    """
    if not (bucket and _fits(bucket, row, KEY_PARTS)):
        return -1
    mask = low_mask(bucket.bits[0] + bucket.bits[1])
    key = (row.parts[0] ^ bucket.shared[0]) | (row.parts[1] ^ bucket.shared[1]) << bucket.bits[0]
    word: cython.ulonglong = 0
    for at in range(bucket.count):
        memcpy(cython.address(word), row_at(bucket, at), cython.sizeof(word))
        if word & mask == key:
            return at
    return -1


def _fits(
    bucket: cython.pointer[Bucket], row: cython.pointer[Row], parts: cython.int
) -> cython.bint:
    """Return whether a row's first `parts` parts have the high bits that a bucket's rows share."""
    stray: cython.ulonglong = 0
    for part in range(parts):
        stray |= (row.parts[part] ^ bucket.shared[part]) >> bucket.bits[part]
    return stray == 0


def _read(bucket: cython.pointer[Bucket], at: cython.int, row: cython.pointer[Row]) -> None:
    """Unpack a bucket's row number `at` into `row`."""
    start = row_at(bucket, at)
    word: cython.ulonglong = 0
    bit: cython.int = 0
    for part in range(PARTS):
        memcpy(cython.address(word), start + bit // 8, cython.sizeof(word))
        row.parts[part] = bucket.shared[part] | word >> bit % 8 & low_mask(bucket.bits[part])
        bit += bucket.bits[part]


def _write(bucket: cython.pointer[Bucket], at: cython.int, row: cython.pointer[Row]) -> None:
    """Pack `row` into a bucket as its row number `at`. The row must fit the bucket."""
    expect(at < bucket.capacity and _fits(bucket, row, PARTS))
    byte = row_at(bucket, at)
    pending: cython.ulonglong = 0
    bits: cython.int = 0
    for part in range(PARTS):
        pending |= (row.parts[part] ^ bucket.shared[part]) << bits
        bits += bucket.bits[part]
        while bits >= 8:
            byte[0] = pending & 0xFF
            byte, pending, bits = byte + 1, pending >> 8, bits - 8
    if bits:
        byte[0] = pending


def _packed(rows: cython.pointer[Row], count: cython.int) -> cython.pointer[Bucket]:
    """Return a new bucket that holds these rows, or NULL if there are none or memory runs out."""
    if not count:
        return cython.NULL
    header = cython.declare(Bucket)
    row_bits: cython.int = 0
    for part in range(PARTS):
        differing: cython.ulonglong = 0
        for at in range(count):
            differing |= rows[at].parts[part] ^ rows[0].parts[part]
        bits: cython.int = 0
        while differing >> bits:
            bits += 1
        header.shared[part], header.bits[part] = rows[0].parts[part] & ~low_mask(bits), bits
        row_bits += bits
    header.row_size, header.count, header.capacity = (row_bits + 7) // 8, count, count + SPARE_ROWS
    bucket = _resized(cython.NULL, header.capacity, header.row_size)
    if bucket:
        bucket[0] = header
        for at in range(count):
            _write(bucket, at, rows + at)
    return bucket


def _resized(
    bucket: cython.pointer[Bucket], capacity: cython.int, row_size: cython.int
) -> cython.pointer[Bucket]:
    """Reallocate a bucket for `capacity` rows, and return it.

    If memory runs out, return NULL and leave the old bucket as it was. There is a margin of 8 bytes
    at the end, because rows are read a whole word at a time.
    """
    size = cython.sizeof(Bucket) + cython.cast(cython.size_t, capacity) * row_size + 8
    bucket = cython.cast(cython.pointer[Bucket], realloc(bucket, size))
    if bucket:
        bucket.capacity = capacity
    return bucket


def _out_of_memory() -> cython.int:
    with cython.gil:
        raise MemoryError("cannot allocate a bucket of edges")
