"""Writes the keys and values of deltas straight from the maintainer's columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.output._id_reader import IdReader, graph_of
from cython.cimports.consumer.output._syntax import Syntax, field
from cython.cimports.consumer.output._text_writer import TextWriter, copy, named, raw
from cython.cimports.consumer.values._event_writer import Span

from consumer.values.record_batch import RecordBatch
from maintainer import Op


class DeltaWriter:
    """A writer of the deltas for one set of core changes. An `Encoder` creates it.

    `shown` marks the changes that get a record. With `tombstones`, a change to core 0 gets a
    tombstone, whether it is shown or not. `scoped` says that ids start with a graph's name, and
    `first_seq` is the `seq` of the first of the `events`.
    """

    def __init__(
        self,
        syntax: Syntax,
        changes: Any,
        events: Any,
        shown: Any,
        first_seq: cython.longlong,
        op_names: list[bytes],
        scoped: cython.bint,
        tombstones: cython.bint,
    ) -> None:
        self.syntax, self.digits = syntax, TextWriter(3 * 24)  # for the vertex, u and v
        self.vertices, self.ends = IdReader(changes.ids), IdReader(events.ends)
        self.event, self.old, self.new = changes.event, changes.old, changes.new
        self.ops, self.times = events.op, events.time
        self.shown = shown
        self.first_seq = first_seq
        self.op_names = op_names
        self.remove_vertex, self.settings = Op.REMOVE_VERTEX, Op.SETTINGS
        self.scoped = scoped
        self.tombstones = tombstones
        self.cause_at = self.cause_size = 0

    def write(self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t) -> Any:
        """Return a RecordBatch for a range of the changes. A tombstone's value is null."""
        stop = min(stop, len(self.event))
        # The most that a record takes: its fixed parts, and four ids with every byte escaped.
        room = 512 + 4 * 6 * max(self.vertices.longest, self.ends.longest)
        out = TextWriter(128 * (stop - start) + room)
        table = np.empty(((2 if self.tombstones else 1) * (stop - start), 4), "i8")
        self.last_event = -1
        spans: cython.longlong[:, ::1] = table
        count: cython.Py_ssize_t = 0
        for row in range(start, stop):
            has_tombstone: cython.bint = self.tombstones and self.new[row] == 0
            if not (self.shown[row] or has_tombstone):
                continue
            out.reserve(room)
            self.digits.at = self.digits.start
            vertex = self.vertices.vertex_at(row, self.scoped, self.digits)
            key = out.at - out.start
            self._key(out, row, vertex)
            value = out.at - out.start
            if self.shown[row]:
                self._value(out, row, vertex)
                spans[count, 0], spans[count, 1] = value, out.at - out.start - value
                spans[count, 2], spans[count, 3] = key, value - key
                count += 1
            if has_tombstone:
                spans[count, 0], spans[count, 1] = 0, -1  # a null value
                spans[count, 2], spans[count, 3] = key, value - key
                count += 1
        return RecordBatch(out.finish(), table[:count])

    def _key(self, out: TextWriter, row: cython.Py_ssize_t, vertex: Span) -> cython.int:
        """Write a record's key: the vertex, or `["graph","vertex"]` if ids are scoped."""
        if self.scoped:
            raw(out, "[")
            out.quoted(graph_of(self.vertices.text_at(row)))
            raw(out, ",")
            out.quoted(vertex)
            raw(out, "]")
        else:
            copy(out, vertex)
        return 0

    def _value(self, out: TextWriter, row: cython.Py_ssize_t, vertex: Span) -> cython.int:
        """Write a record's value.

        The fields that describe the event are the same in all of that event's records, so they are
        written once and then copied. A `settings` event is the exception, as its `u` is each vertex
        itself.
        """
        syntax, event = self.syntax, self.event[row]
        syntax.open_record(out)
        if self.scoped:
            syntax.optional_field(out, named("graph"))
            syntax.text(out, graph_of(self.vertices.text_at(row)))
        else:
            syntax.omit_field(out)
        field(syntax, out, named("vertex"))
        syntax.text(out, vertex)
        field(syntax, out, named("old"))
        syntax.number(out, self.old[row])
        field(syntax, out, named("core"))
        syntax.number(out, self.new[row])
        if event == self.last_event and self.ops[event] != self.settings:
            copy(out, Span(cython.cast(cython.p_uchar, out.start) + self.cause_at, self.cause_size))
        else:
            self.last_event, self.cause_at = event, out.at - out.start
            self._cause(out, event, vertex)
            self.cause_size = out.at - out.start - self.cause_at
        return 0

    def _cause(self, out: TextWriter, event: cython.Py_ssize_t, vertex: Span) -> cython.int:
        """Write the fields that describe the event, from `seq` to `ts`, and close the record."""
        syntax, op = self.syntax, self.ops[event]
        u, v = vertex, Span(cython.NULL, 0)
        if op != self.settings:
            u = self.ends.vertex_at(2 * event, self.scoped, self.digits)
            if op != self.remove_vertex:
                v = self.ends.vertex_at(2 * event + 1, self.scoped, self.digits)
        field(syntax, out, named("seq"))
        syntax.number(out, self.first_seq + event)
        field(syntax, out, named("op"))
        syntax.text(out, named(self.op_names[op]))
        field(syntax, out, named("u"))
        syntax.text(out, u)
        field(syntax, out, named("v"))
        syntax.text_or_null(out, v)
        field(syntax, out, named("ts"))
        syntax.number(out, self.times[event])
        syntax.close_record(out)
        return 0
