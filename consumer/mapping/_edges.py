"""The edges that one row of fields gives."""

from typing import Any

import cython
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    CELL,
    INTEGER,
    NOTHING,
    NUMERAL,
    OBJECT,
    STRING,
    Tape,
    kind_of,
    literal,
    same,
)
from cython.cimports.consumer.mapping._field import Field, Nodes
from cython.cimports.consumer.mapping._filter import Filter
from cython.cimports.consumer.mapping._row_keys import kept
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr, memcpy

from consumer.mapping.odd_values import id_text
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_ID_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_ID_BYTES)
MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
SEPARATOR = cython.declare(cython.uchar, ord(fields.GRAPH_SEPARATOR))


class Side:
    def __init__(self, prefix: str, field: Field) -> None:
        self.prefix, self.field, self.nodes = prefix.encode(), field, Nodes()


class Edges:
    """`read` leaves `count` pairs of ids in `ends`, all in `graph`. `absent` lacked a side."""

    def __init__(self, rules: Any, field_of: Any, filters: list[Any]) -> None:
        self.sides = [
            Side(side.prefix, field_of(side.path)) for edge in rules.edges for side in edge
        ]
        self.filters = filters
        self.graph_field = field_of(rules.graph) if rules.graph else None
        self.strict, self.debezium = rules.strict, rules.debezium
        self.refused_graphs = None
        self._ends = bytearray()
        self.graph = Span(cython.NULL, 0)
        self.count = self.absent = 0

    def passes(self, tape: Tape, row: cython.int) -> cython.bint:
        for i in range(len(self.filters)):
            if not cython.cast(Filter, self.filters[i]).passes(tape, row):
                return False
        return True

    def read(self, tape: Tape, row: cython.int, needs_sides: cython.bint) -> cython.int:
        """Without --edge, a row `needs_sides`, or else at least the name of one."""
        self.count = 0
        for at in range(len(self.sides) // 2):
            u, v = cython.cast(Side, self.sides[2 * at]), cython.cast(Side, self.sides[2 * at + 1])
            if self.strict:
                first, second = u.field.find(tape, row), v.field.find(tape, row)
                lacking: cython.bint = NOTHING in (kind_of(tape, first), kind_of(tape, second))
                if lacking and not needs_sides and (first != ABSENT or second != ABSENT):
                    self.absent += 1
                else:
                    name = self._id(tape, first, u.field, u.prefix)
                    self._add(name, self._id(tape, second, v.field, v.prefix))
                continue
            u.field.gather(tape, row, u.nodes)
            v.field.gather(tape, row, v.nodes)
            self.absent += not (u.nodes.count and v.nodes.count)
            for i in range(u.nodes.count if v.nodes.count else 0):
                name = self._id(tape, u.nodes.items[i], u.field, u.prefix)
                for j in range(v.nodes.count):
                    if i == 0:
                        self._add(name, self._id(tape, v.nodes.items[j], v.field, v.prefix))
                    else:
                        self._add(name, self.ends[2 * (self.count - v.nodes.count) + 1])
        return self._read_graph(tape, row) if self.count else 0

    def lone_vertex(self, tape: Tape, row: cython.int) -> Span:
        """The first side, of a record that has no other."""
        first = cython.cast(Side, self.sides[0])
        for side in self.sides:
            field: Field = cython.cast(Side, side).field
            if side is not first and (field is not first.field or self.strict):
                if kind_of(tape, field.find(tape, row)) != NOTHING:
                    raise RecordError(
                        f"remove_vertex takes {first.field.path} alone, but {field.path} is given"
                    )
        self._read_graph(tape, row)
        return self._id(tape, first.field.find(tape, row), first.field, first.prefix)

    def is_whole(self, tape: Tape, row: cython.int) -> cython.bint:
        """Outside a row's key, Postgres sends nulls, or zeros and empty strings for NOT NULL."""
        zeros: cython.Py_ssize_t = 0
        for i in range(len(self.sides) + (self.graph_field is not None)):
            field: Field = (
                cython.cast(Side, self.sides[i]).field if i < len(self.sides) else self.graph_field
            )
            node = field.find(tape, row) if kind_of(tape, row) == OBJECT else ABSENT
            if kind_of(tape, node) == NOTHING or (
                tape.nodes[node].kind == STRING and not tape.nodes[node].text.size
            ):
                return False
            zeros += i < len(self.sides) and tape.integer_of(node, 1) == 0
        return zeros < len(self.sides)

    def _read_graph(self, tape: Tape, row: cython.int) -> cython.int:
        if self.graph_field is not None:
            self.graph = self._id(tape, self.graph_field.find(tape, row), self.graph_field, b"")
            if memchr(self.graph.start, SEPARATOR, self.graph.size):
                raise RecordError("a graph's name cannot hold the control character U+001F")
            if self.refused_graphs and (
                why := self.refused_graphs.get(self.graph.start[: self.graph.size])
            ):
                raise RecordError(why)
        return 0

    def _add(self, u: Span, v: Span) -> cython.int:
        if 2 * self.count * cython.cast(cython.Py_ssize_t, cython.sizeof(Span)) >= len(self._ends):
            PyByteArray_Resize(self._ends, (4 * self.count + 16) * cython.sizeof(Span))
            self.ends = cython.cast(cython.pointer[Span], PyByteArray_AS_STRING(self._ends))
        if self.count == MAX_EVENTS:
            raise RecordError(f"it gives more edges than a record's limit of {MAX_EVENTS}")
        self.ends[2 * self.count], self.ends[2 * self.count + 1] = u, v
        self.count += 1
        return 0

    def _id(self, tape: Tape, node: cython.int, field: Field, prefix: bytes) -> Span:
        if node == ABSENT:
            raise RecordError(f"it has no field {' or '.join(map(repr, field.path.names))}")
        kind, text = tape.nodes[node].kind, tape.text_of(node)
        if (
            kind == NUMERAL
            and 2 < text.size < 18
            and same(Span(text.start + text.size - 2, 2), literal(".0"))
        ):
            kind, text.size = INTEGER, text.size - 2
        if (
            kind not in (INTEGER, STRING, CELL)
            or not text.size
            or (kind == INTEGER and same(text, literal("-0")))
        ):
            text = kept(tape, id_text(tape.value(node), str(field.path), self.debezium))
        if text.size + len(prefix) > MAX_ID_BYTES:
            size = text.size + len(prefix)
            raise RecordError(f"{field.path} has {size} bytes; an id's limit is {MAX_ID_BYTES}")
        if self.debezium and same(text, literal("__debezium_unavailable_value")):
            raise RecordError(f"{field.path} was left out as unchanged; set REPLICA IDENTITY FULL")
        if not prefix:
            return text
        typed = tape.room(len(prefix) + text.size)
        memcpy(typed, cython.cast(cython.p_char, prefix), len(prefix))
        memcpy(typed + len(prefix), text.start, text.size)
        return Span(typed, len(prefix) + text.size)
