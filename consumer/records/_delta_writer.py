"""Writes output records' keys and JSON values straight from columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.consumer.records._id_reader import IdReader, graph_of
from cython.cimports.consumer.records._text_writer import TextWriter, copy, raw

from consumer.records.batch import RecordBatch
from maintainer import Op


class DeltaWriter:
    """`shown` marks the changes that get a record. One that is not may still get a tombstone."""

    def __init__(
        self,
        changes: Any,
        events: Any,
        shown: Any,
        first_seq: cython.longlong,
        op_names: list[bytes],
        scoped: cython.bint,
        tombstones: cython.bint,
    ) -> None:
        self.vertices, self.ends = IdReader(changes.ids), IdReader(events.ends)
        self.event, self.old, self.new = changes.event, changes.old, changes.new
        self.ops, self.times = events.op, events.time
        self.shown = shown
        self.first_seq = first_seq
        self.op_names = op_names
        self.remove_vertex = Op.REMOVE_VERTEX
        self.scoped = scoped
        self.tombstones = tombstones
        self.cause_at = self.cause_size = 0

    def write(self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t) -> Any:
        """The records for a range of changes. A tombstone's value is null."""
        stop = min(stop, len(self.event))
        room = 512 + 4 * 6 * max(self.vertices.longest, self.ends.longest)  # a record has four ids
        out = TextWriter(128 * (stop - start) + room)
        table = np.empty(((1 + self.tombstones) * (stop - start), 4), "i8")
        self.last_event = -1
        spans: cython.longlong[:, ::1] = table
        count: cython.Py_ssize_t = 0
        for row in range(start, stop):
            ends: cython.bint = self.tombstones and self.new[row] == 0
            if not (self.shown[row] or ends):
                continue
            out.reserve(room)
            key = out.at - out.start
            self._key(out, row)
            value = out.at - out.start
            if self.shown[row]:
                self._value(out, row)
                spans[count, 0], spans[count, 1] = value, out.at - out.start - value
                spans[count, 2], spans[count, 3] = key, value - key
                count += 1
            if ends:
                spans[count, 0], spans[count, 1] = 0, -1
                spans[count, 2], spans[count, 3] = key, value - key
                count += 1
        return RecordBatch(out.finish(), table[:count])

    def _key(self, out: TextWriter, row: cython.Py_ssize_t) -> cython.int:
        name = self.vertices.text_at(row)
        if self.scoped:
            raw(out, "[")
            out.quoted(graph_of(name))
            raw(out, ",")
            out.vertex(self.vertices, row, True)
            raw(out, "]")
        elif name.start:
            copy(out, name)
        else:
            out.number(self.vertices.keys[row])
        return 0

    def _value(self, out: TextWriter, row: cython.Py_ssize_t) -> cython.int:
        raw(out, "{")
        if self.scoped:
            raw(out, '"graph":')
            out.quoted(graph_of(self.vertices.text_at(row)))
            raw(out, ",")
        raw(out, '"vertex":')
        out.vertex(self.vertices, row, self.scoped)
        raw(out, ',"old":')
        out.number(self.old[row])
        raw(out, ',"core":')
        out.number(self.new[row])
        if self.event[row] == self.last_event:
            copy(out, Span(cython.cast(cython.p_uchar, out.start) + self.cause_at, self.cause_size))
        else:
            self.last_event, self.cause_at = self.event[row], out.at - out.start
            self._cause(out, self.last_event)
            self.cause_size = out.at - out.start - self.cause_at
        return 0

    def _cause(self, out: TextWriter, event: cython.Py_ssize_t) -> cython.int:
        """The end of a value, which all of one event's records share."""
        raw(out, ',"seq":')
        out.number(self.first_seq + event)
        raw(out, ',"op":"')
        raw(out, self.op_names[self.ops[event]])
        raw(out, '","u":')
        out.vertex(self.ends, 2 * event, self.scoped)
        raw(out, ',"v":')
        if self.ops[event] == self.remove_vertex:
            raw(out, "null")
        else:
            out.vertex(self.ends, 2 * event + 1, self.scoped)
        raw(out, ',"ts":')
        out.number(self.times[event])
        raw(out, "}")
        return 0
