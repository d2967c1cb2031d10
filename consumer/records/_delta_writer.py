"""Writes output records' keys and JSON values straight from columns."""

from typing import Any

import cython
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.consumer.records._id_reader import IdReader, graph_of
from cython.cimports.libc.string import memcpy, strlen

from maintainer import Op

HEX_DIGITS = cython.declare(cython.p_const_char, "0123456789abcdef")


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
        # A record holds three ids, whose every byte may grow to the six of an escape.
        self.buffer = bytearray(512 + 3 * 6 * max(self.vertices.longest, self.ends.longest))
        self.start: cython.p_char = self.buffer
        self.at: cython.p_char = self.start

    def write(
        self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t
    ) -> tuple[list[Any], list[Any]]:
        """The keys and values for a range of changes. A tombstone's value is None."""
        keys: list[bytes] = []
        values: list[bytes | None] = []
        for row in range(start, min(stop, len(self.event))):
            key = self._key(row)
            if self.shown[row]:
                keys.append(key)
                values.append(self._value(row))
            if self.tombstones and self.new[row] == 0:
                keys.append(key)
                values.append(None)
        return keys, values

    def _key(self, row: cython.Py_ssize_t) -> bytes:
        name = self.vertices.text_at(row)
        self.at = self.start
        if self.scoped:
            self._raw("[")
            self._quoted(graph_of(name))
            self._raw(",")
            self._vertex(self.vertices, row)
            self._raw("]")
        elif name.start:
            return name.start[: name.size]
        else:
            self._number(self.vertices.keys[row])
        return self.start[: self.at - self.start]

    def _value(self, row: cython.Py_ssize_t) -> bytes:
        event = self.event[row]
        self.at = self.start
        self._raw("{")
        if self.scoped:
            self._raw('"graph":')
            self._quoted(graph_of(self.vertices.text_at(row)))
            self._raw(",")
        self._raw('"vertex":')
        self._vertex(self.vertices, row)
        self._raw(',"old":')
        self._number(self.old[row])
        self._raw(',"core":')
        self._number(self.new[row])
        self._raw(',"seq":')
        self._number(self.first_seq + event)
        self._raw(',"op":"')
        self._raw(self.op_names[self.ops[event]])
        self._raw('","u":')
        self._vertex(self.ends, 2 * event)
        self._raw(',"v":')
        if self.ops[event] == self.remove_vertex:
            self._raw("null")
        else:
            self._vertex(self.ends, 2 * event + 1)
        self._raw(',"ts":')
        self._number(self.times[event])
        self._raw("}")
        return self.start[: self.at - self.start]

    def _vertex(self, ids: IdReader, row: cython.Py_ssize_t) -> cython.int:
        name = ids.text_at(row)
        if name.start:
            skipped: cython.Py_ssize_t = min(graph_of(name).size + 1, name.size) * self.scoped
            self._quoted(Span(name.start + skipped, name.size - skipped))
        else:
            self._raw('"')
            self._number(ids.keys[row])
            self._raw('"')
        return 0

    def _raw(self, text: cython.p_const_char) -> None:
        size = strlen(text)
        memcpy(self.at, text, size)
        self.at += size

    def _number(self, number: cython.longlong) -> None:
        digits = cython.declare(cython.char[48])
        left: cython.ulonglong = number
        if number < 0:
            self._raw("-")
            left = ~left + 1
        first: cython.int = 24
        while left or first == 24:
            first -= 1
            digits[first] = ord("0") + left % 10
            left //= 10
        memcpy(self.at, cython.address(digits[first]), 24)  # a fixed size is one instruction
        self.at += 24 - first

    def _quoted(self, text: Span) -> None:
        """A JSON string. DEL and the C1 controls are escaped too, for the sake of terminals."""
        self._raw('"')
        i: cython.Py_ssize_t = 0
        while i < text.size:
            byte = text.start[i]
            c1: cython.bint = byte == 0xC2 and i + 1 < text.size and text.start[i + 1] < 0xA0
            i += 1 + c1
            if byte < 32 or byte == 127 or c1:
                byte = text.start[i - 1]
                self._raw("\\u00")
                self.at[0], self.at[1] = HEX_DIGITS[byte >> 4], HEX_DIGITS[byte & 15]
                self.at += 2
                continue
            if byte in b'"\\':
                self._raw("\\")
            self.at[0] = byte
            self.at += 1
        self._raw('"')
