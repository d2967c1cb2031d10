"""The log of the rings' changes that have not been collected yet."""

import cython
from cython.cimports.maintainer.rings._log import Record
from cython.cimports.maintainer.support._buffer import Buffer


class RingLog:
    """A list of records of change, and one list of all the vertices that they name.

    `Rings` owns it and appends to it. The maintainer reads and clears it after an update.
    """

    def __cinit__(self) -> None:
        self._records = Buffer(cython.sizeof(Record))
        self._vertices = Buffer(cython.sizeof(cython.int))
        self.record_count = self.vertex_count = 0

    def reserve(self, vertex_end: cython.Py_ssize_t) -> cython.int:
        """Make room for the changes of one event.

        An event lists a vertex at most three times: as having left, as having joined, and as a
        member.
        """
        if self.record_count + vertex_end > self._records.capacity:
            records = self._records.reserve(self.record_count + vertex_end, self.record_count)
            self.records = cython.cast(cython.pointer[Record], records)
        if self.vertex_count + 3 * vertex_end > self._vertices.capacity:
            vertices = self._vertices.reserve(self.vertex_count + 3 * vertex_end, self.vertex_count)
            self.vertices = cython.cast(cython.p_int, vertices)
        return 0

    def clear(self) -> None:
        """Empty the log, and give its memory back if it has grown large."""
        if self.vertex_count > 1 << 16:
            self._vertices.discard(0)
            self._records.discard(0)
        self.record_count = self.vertex_count = 0
