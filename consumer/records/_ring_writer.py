"""Writes ring records' keys and JSON values straight from columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.consumer.records._id_reader import IdReader, graph_of
from cython.cimports.consumer.records._ring_writer import (
    BATCH_BYTES,
    EDGES,
    JOINED,
    KIND,
    LEFT,
    MEMBERS,
    MOST_BYTES,
    MOST_IDS,
    OTHER,
    RING,
    SIZE,
)
from cython.cimports.consumer.records._text_writer import TextWriter, raw
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcmp

from consumer.records.batch import RecordBatch
from maintainer import RING_EVENTS, RingChanges


class RingWriter:
    """In one change, vertices either join or leave. If they are many, it takes several records."""

    def __init__(
        self, changes: Any, seqs: Any, times: Any, prefix: bytes, scoped: cython.bint
    ) -> None:
        self.table, self.ids = changes.table, IdReader(changes.ids)
        self.seqs, self.times = seqs, times
        self.prefix, self.scoped = prefix, scoped
        self.events = [event.encode() for event in RING_EVENTS]
        self.max_listed = RingChanges.MAX_LISTED
        self.row = self.first_id = 0
        self._names, self.digits = bytearray(), TextWriter(64)

    def write(self) -> Any:
        """The next batch of records, or None."""
        if self.row == len(self.table):
            return None
        self.out, self._spans, self.count = TextWriter(1024), bytearray(), 0
        while self.row < len(self.table) and self.out.at - self.out.start < BATCH_BYTES:
            self._change()
            self.row += 1
        spans = np.frombuffer(self._spans, np.int64, 4 * self.count).reshape(-1, 4)
        return RecordBatch(self.out.finish(), spans)

    def _change(self) -> cython.int:
        out, change = self.out, cython.address(self.table[self.row, 0])
        moved: cython.Py_ssize_t = change[JOINED] + change[LEFT]
        done: cython.Py_ssize_t = 0
        self._sort_names(moved, change[MEMBERS])
        while done < moved:
            out.reserve(512 + 6 * self.ids.longest)
            key = out.at - out.start
            self._ring_id(change[RING])
            value = out.at - out.start
            self._head()
            raw(out, ',"joined":' if change[JOINED] else ',"joined":[],"left":')
            done = self._list(done, min(moved, done + MOST_IDS), MOST_BYTES)
            raw(out, ',"left":[]' if change[JOINED] else "")
            if change[SIZE] <= self.max_listed:
                raw(out, ',"members":')
                self._list(moved, moved + change[MEMBERS], 1 << 30)
            if change[OTHER]:
                raw(out, ',"from":"' if change[JOINED] else ',"into":"')
                self._ring_id(change[OTHER])
                raw(out, '"')
            raw(out, ',"more":true}' if done < moved else "}")

            if 32 * self.count == len(self._spans):
                PyByteArray_Resize(self._spans, 64 * self.count + 512)
            span = (
                cython.cast(cython.p_longlong, PyByteArray_AS_STRING(self._spans)) + 4 * self.count
            )
            span[0], span[1], span[2], span[3] = value, out.at - out.start - value, key, value - key
            self.count += 1
        self.first_id += moved + change[MEMBERS]
        return 0

    def _sort_names(self, moved: cython.Py_ssize_t, members: cython.Py_ssize_t) -> cython.int:
        """As the strings that they are in a record, so that 10 comes before 9."""
        if (moved + members) * cython.cast(cython.Py_ssize_t, cython.sizeof(Span)) > len(
            self._names
        ):
            PyByteArray_Resize(self._names, 2 * (moved + members) * cython.sizeof(Span))
            self.names = cython.cast(cython.pointer[Span], PyByteArray_AS_STRING(self._names))
        self.digits.at = self.digits.start
        self.digits.reserve(24 * (moved + members + 1))
        for i in range(moved + members):
            name: Span = self.ids.text_at(self.first_id + i)
            if not name.start:
                start = self.digits.at
                self.digits.number(self.ids.keys[self.first_id + i])
                name = Span(cython.cast(cython.p_uchar, start), self.digits.at - start)
            elif self.scoped:
                skipped: cython.Py_ssize_t = min(graph_of(name).size + 1, name.size)
                name = Span(name.start + skipped, name.size - skipped)
            self.names[i] = name
        qsort(self.names, moved, cython.sizeof(Span), _by_text)
        qsort(self.names + moved, members, cython.sizeof(Span), _by_text)
        return 0

    def _head(self) -> cython.int:
        out, change = self.out, cython.address(self.table[self.row, 0])
        raw(out, "{")
        if self.scoped:
            raw(out, '"graph":')
            out.quoted(graph_of(self.ids.text_at(self.first_id)))
            raw(out, ",")
        raw(out, '"ring":"')
        self._ring_id(change[RING])
        raw(out, '","event":"')
        raw(out, self.events[change[KIND]])
        raw(out, '","seq":')
        out.number(self.seqs[self.row])
        raw(out, ',"ts":')
        out.number(self.times[self.row])
        raw(out, ',"size":')
        out.number(change[SIZE])
        raw(out, ',"edges":')
        out.number(change[EDGES])
        return 0

    def _ring_id(self, number: cython.longlong) -> None:
        raw(self.out, self.prefix)
        self.out.number(number)

    def _list(
        self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t, most_bytes: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        """Write names from `start` on, with room after them, and return where it stopped."""
        out, at = self.out, start
        limit = out.at - out.start + most_bytes
        raw(out, "[")
        while at < stop and out.at - out.start < limit:
            out.reserve(6 * self.names[at].size + 256)
            if at > start:
                raw(out, ",")
            out.quoted(self.names[at])
            at += 1
        raw(out, "]")
        return at


def _by_text(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    one, other = cython.cast(cython.pointer[Span], a), cython.cast(cython.pointer[Span], b)
    return memcmp(one.start, other.start, min(one.size, other.size)) or one.size - other.size
