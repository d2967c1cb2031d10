"""Collects decoded events straight into the maintainer's columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.values._event_writer import EDGE_ROW, NEW_ROW, ROW, ROW_EDGE, Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcmp, memcpy

from consumer.values import fields
from consumer.values.fields import GRAPH_SEPARATOR, RecordError
from maintainer import Events, Ids

SEPARATOR = cython.declare(cython.uchar, ord(GRAPH_SEPARATOR))
MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
MAX_EVENT_TEXT = cython.declare(cython.Py_ssize_t, fields.MAX_EVENT_TEXT)


class EventWriter:
    """A collector of the events that one batch of records gives.

    The mapping creates one for each batch. It calls `begin_record` and then `add` for each record,
    and `finish` at the end. `expected` is a guess at the number of events.

    Ids arrive as text. One that spells an int64 becomes that integer, so 42 and "42" are one
    vertex. An id within a named graph always stays text.
    """

    def __cinit__(self, expected: cython.Py_ssize_t = 0) -> None:
        self.expected = expected
        self.ops, self.times, self.records = bytearray(), bytearray(), bytearray()
        self.keys, self.lengths, self.text = bytearray(), bytearray(), bytearray()
        self.count = self.capacity = self.text_size = 0

    def begin_record(self, record: cython.int) -> None:
        """Start the events of the record that has this index in its batch."""
        self.record, self.record_start, self.record_text_start = record, self.count, self.text_size

    def drop_record(self) -> None:
        """Discard the events of the current record, as when it proves to be bad."""
        self.count, self.text_size = self.record_start, self.record_text_start

    def has_open_row(self) -> cython.bint:
        """Return whether the current record's last event is a row, or one of a row's edges."""
        if self.count == self.record_start:
            return False
        return _start(self.ops)[self.count - 1] in (ROW, NEW_ROW, EDGE_ROW, ROW_EDGE)

    def add(
        self, op: cython.int, graph: Span, u: Span, v: Span, time: cython.longlong
    ) -> cython.int:
        """Append an event to the current record. `graph` is a null span if there is only one graph.

        Raise RecordError if the event would make the batch one that the maintainer refuses, or
        cannot hold.
        """
        if op == ROW_EDGE and not self.has_open_row():
            raise RecordError("it gives an edge of no row")
        if self.count - self.record_start >= 2 * MAX_EVENTS:  # an update removes as many as it adds
            raise RecordError(f"it has too many events; a record's limit is {MAX_EVENTS}")
        if self.text_size - self.record_text_start > MAX_EVENT_TEXT:
            raise RecordError(f"its edges' ids are over a record's limit of {MAX_EVENT_TEXT} bytes")
        if self.count == self.capacity:
            capacity = 2 * self.capacity + self.expected + 8
            PyByteArray_Resize(self.ops, capacity)
            PyByteArray_Resize(self.times, 8 * capacity)
            PyByteArray_Resize(self.records, 4 * capacity)
            PyByteArray_Resize(self.keys, 2 * 8 * capacity)
            PyByteArray_Resize(self.lengths, 2 * 4 * capacity)
            self.capacity = capacity
        _start(self.ops)[self.count] = op
        cython.cast(cython.p_longlong, _start(self.times))[self.count] = time
        cython.cast(cython.p_int, _start(self.records))[self.count] = self.record
        self._add_id(2 * self.count, graph, u)
        self._add_id(2 * self.count + 1, graph, v)
        self.count += 1
        return 0

    def _add_id(self, row: cython.Py_ssize_t, graph: Span, name: Span) -> cython.int:
        """Store an id in a row of the id columns, as an integer if it can be one."""
        key = cython.cast(cython.p_longlong, _start(self.keys)) + row
        length = cython.cast(cython.p_int, _start(self.lengths)) + row
        if not graph.start and parse_integer(name, key):
            length[0] = -1  # marks the key as the id itself, and not an offset into `text`
            return 0
        size: cython.Py_ssize_t = name.size + (graph.size + 1 if graph.start else 0)
        if self.text_size + size > len(self.text):
            PyByteArray_Resize(self.text, 2 * (self.text_size + size))
        text = _start(self.text) + self.text_size
        if graph.start:
            memcpy(text, graph.start, graph.size)
            text[graph.size] = SEPARATOR
        memcpy(text + size - name.size, name.start, name.size)
        key[0], length[0] = self.text_size, size
        self.text_size += size
        return 0

    def undoes(
        self, start: cython.Py_ssize_t, count: cython.Py_ssize_t, stride: cython.Py_ssize_t
    ) -> cython.bint:
        """Return whether the `count` events from `start` name the same edges as the later ones do.

        An update that keeps its edges removes them and inserts them again, so all those events can
        be dropped. Each of the later edges takes `stride` events. The edges must be in the same
        order, but an edge's direction does not matter.
        """
        if self.count != start + count + count * stride:
            return False
        for i in range(count):
            a, b = 2 * (start + i), 2 * (start + count + i * stride)
            if not (self._same(a, b) and self._same(a + 1, b + 1)) and not (
                self._same(a, b + 1) and self._same(a + 1, b)
            ):
                return False
        return True

    def _same(self, a: cython.Py_ssize_t, b: cython.Py_ssize_t) -> cython.bint:
        """Return whether two rows of the id columns hold the same id."""
        keys = cython.cast(cython.p_longlong, _start(self.keys))
        lengths = cython.cast(cython.p_int, _start(self.lengths))
        if lengths[a] != lengths[b] or lengths[a] < 0:
            return lengths[a] == lengths[b] and keys[a] == keys[b]
        return not memcmp(_start(self.text) + keys[a], _start(self.text) + keys[b], lengths[a])

    def finish(self) -> tuple[Any, Any]:
        """Return the Events, and an array of the index of the record that each came from.

        Both share this writer's memory, so it must not be used again.
        """
        ids = Ids(
            np.frombuffer(self.keys, np.int64, 2 * self.count),
            np.frombuffer(self.lengths, np.int32, 2 * self.count) if self.text_size else None,
            _start(self.text)[: self.text_size],
        )
        ops = np.frombuffer(self.ops, np.uint8, self.count)
        times = np.frombuffer(self.times, np.int64, self.count)
        return Events(ops, ids, times), np.frombuffer(self.records, np.int32, self.count)


def vertex_id(text: str) -> Any:
    """Return the maintainer's id for a user's text: the int64 that it spells, or the text."""
    encoded: bytes = text.encode()
    number: cython.longlong = 0
    return number if parse_integer(Span(encoded, len(encoded)), cython.address(number)) else text


def parse_integer(text: Span, number: cython.p_longlong) -> cython.bint:
    """Store the text's value in `number` and return True, if it is exactly how an int64 prints.

    That rules out a plus sign, a leading zero and minus zero.
    """
    negative: cython.bint = text.size > 0 and text.start[0] == ord("-")
    first: cython.Py_ssize_t = 1 if negative else 0
    # An int64 has at most 19 digits, and no number of 19 digits overflows a uint64.
    if not 0 < text.size - first <= 19 or (text.start[first] == ord("0") and text.size > 1):
        return False
    value: cython.ulonglong = 0
    i: cython.Py_ssize_t
    for i in range(first, text.size):
        digit: cython.uchar = text.start[i] - ord("0")
        if digit > 9:  # it is unsigned, so a byte below "0" wraps round to here too
            return False
        value = value * 10 + digit
    if (value - 1 if negative else value) >> 63:  # outside -2^63 to 2^63 - 1
        return False
    number[0] = ~value + 1 if negative else value  # negated as unsigned, which cannot overflow
    return True


def _start(array: bytearray) -> cython.p_char:
    """Return a pointer to an array's bytes, which is valid until the array is resized."""
    return PyByteArray_AS_STRING(array)
