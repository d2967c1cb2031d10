"""The rings' changes that have not been collected yet."""

import cython
from cython.cimports.maintainer.rings._log import Record
from cython.cimports.maintainer.support._buffer import Buffer


class RingLog:
    def __cinit__(self) -> None:
        self._records = Buffer(cython.sizeof(Record))
        self._vertices = Buffer(cython.sizeof(cython.int))
        self.record_count = self.vertex_count = 0

    def reserve(self, vertex_end: cython.Py_ssize_t) -> cython.int:
        """For one event. It lists a vertex at most three times: as left, joined and a member."""
        if self.record_count + vertex_end > self._records.capacity:
            records = self._records.reserve(self.record_count + vertex_end, self.record_count)
            self.records = cython.cast(cython.pointer[Record], records)
        if self.vertex_count + 3 * vertex_end > self._vertices.capacity:
            vertices = self._vertices.reserve(self.vertex_count + 3 * vertex_end, self.vertex_count)
            self.vertices = cython.cast(cython.p_int, vertices)
        return 0

    def clear(self) -> None:
        if self.vertex_count > 1 << 16:
            self._vertices.discard(0)
            self._records.discard(0)
        self.record_count = self.vertex_count = 0
