"""The edges that one row gives, by the sides and the tests in the mapping's flags."""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    CELL,
    INTEGER,
    MISSING,
    NOTHING,
    NUMERAL,
    STRING,
    Tape,
    kind_of,
    literal,
    same,
    span_of,
)
from cython.cimports.consumer.input.mapping._field import Field, Nodes, choose_next
from cython.cimports.consumer.input.mapping._filter import Filter
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr

from consumer.input.mapping.odd_values import id_text
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_ID_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_ID_BYTES)
MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
MAX_EVENT_TEXT = cython.declare(cython.Py_ssize_t, fields.MAX_EVENT_TEXT)
SEPARATOR = cython.declare(cython.uchar, ord(fields.GRAPH_SEPARATOR))


class Side:
    """One end of an edge: the field that holds its value, and the prefix of its id."""

    def __init__(self, prefix: str, field: Field) -> None:
        self.prefix, self.field = prefix.encode(), field


class Edges:
    """A finder of the edges in one row at a time, owned by a `Mapper`.

    `read` leaves `count` pairs of ids in `ends`, and their graph's name in `graph`. These hold
    until the next row is read. `absent` counts the edges that were not made because they lacked a
    side, until the mapper resets it.
    """

    def __init__(self, rules: Any, field_of: Any, filters: list[Any]) -> None:
        self.sides = [
            Side(side.prefix, field_of(side.path)) for edge in rules.edges for side in edge
        ]
        self.filters = filters
        self.graph_field = field_of(rules.graph) if rules.graph else None
        self.strict, self.debezium = rules.strict, rules.debezium
        self.refused_graphs = None
        self.items, self._ends = Nodes(), bytearray()
        self.graph = Span(cython.NULL, 0)
        self.count = self.absent = 0

    def read(self, tape: Tape, row: cython.int, needs_sides: cython.bint) -> cython.int:
        """Find a row's edges. A row that fails a --where has none.

        Without --edge, a null or absent side raises RecordError if the row `needs_sides`. If it
        does not, it only needs to have the field of one side, even as a null.
        """
        self.count = self.text_size = 0
        self.needs_sides = needs_sides
        if not self._row_passes(tape, row):
            return 0
        for at in range(len(self.sides) // 2):
            u, v = cython.cast(Side, self.sides[2 * at]), cython.cast(Side, self.sides[2 * at + 1])
            before, self.lacks_a_side = self.count, False
            if u.field is v.field and not self.strict:
                self._pair_all(tape, row, u, v)
            else:
                self._pair(tape, row, u, v)
            if self.lacks_a_side and self.count == before:
                self.absent += 1
        return self.read_graph(tape, row) if self.count else 0

    def lone_vertex(self, tape: Tape, row: cython.int) -> Span:
        """Return the id that a `remove_vertex` names, and read its graph.

        The id is the first side. Raise RecordError if the row has any other side.
        """
        first = cython.cast(Side, self.sides[0])
        for side in self.sides:
            field: Field = cython.cast(Side, side).field
            if side is not first and (field is not first.field or self.strict):
                if kind_of(tape, field.find(tape, row)) != NOTHING:
                    raise RecordError(
                        f"remove_vertex takes {first.field.path} alone, but {field.path} is given"
                    )
        self.read_graph(tape, row)
        return self._id(tape, first.field.find(tape, row), first.field, first.prefix)

    def has_a_pair(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether the row has the fields of both sides of some edge, even as nulls."""
        for at in range(len(self.sides) // 2):
            u, v = cython.cast(Side, self.sides[2 * at]), cython.cast(Side, self.sides[2 * at + 1])
            if u.field.find(tape, row) != ABSENT and v.field.find(tape, row) != ABSENT:
                return True
        return False

    def is_whole(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether an old row has every side and its graph, and the sides are not all zeros.

        Debezium may write zeros for the columns that the database did not log.
        """
        has_a_value: cython.bint = False
        for side in self.sides:
            node = cython.cast(Side, side).field.find(tape, row)
            if _is_empty(tape, node):
                return False
            has_a_value = has_a_value or tape.integer_of(node, 1) != 0
        if self.graph_field is not None and _is_empty(tape, self.graph_field.find(tape, row)):
            return False
        return has_a_value

    def read_graph(self, tape: Tape, row: cython.int) -> cython.int:
        """Set `graph` from the row's --graph-field, if there is one.

        Raise RecordError if the name is not valid, or the graph is refused.
        """
        if self.graph_field is not None:
            self.graph = self._id(tape, self.graph_field.find(tape, row), self.graph_field, b"")
            if memchr(self.graph.start, SEPARATOR, self.graph.size):
                raise RecordError("a graph's name cannot hold the control character U+001F")
            if self.refused_graphs and (
                why := self.refused_graphs.get(self.graph.start[: self.graph.size])
            ):
                raise RecordError(why)
        return 0

    # Tests

    def _row_passes(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether the row passes every test that does not go into a list.

        A test that does is left to `_items_pass`, as it has to wait for each edge's own items.
        """
        self.tests_items = False
        for i in range(len(self.filters)):
            test = cython.cast(Filter, self.filters[i])
            test.met_a_list = False
            passes = test.passes(tape, row)
            if test.met_a_list:
                self.tests_items = True
            elif not test.count(passes):
                return False
        return True

    def _items_pass(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether the tests that go into lists pass, with the items that are now chosen."""
        if self.tests_items:
            for i in range(len(self.filters)):
                test = cython.cast(Filter, self.filters[i])
                if test.met_a_list and not test.count(test.passes(tape, row)):
                    return False
        return True

    # Sides

    def _pair(self, tape: Tape, row: cython.int, u: Side, v: Side) -> cython.int:
        """Add the edges between two sides. If either is at a list, do so for each item in turn."""
        first = u.field.find(tape, row)
        second = first  # if it gets to the loop, this is the list: u's if it has one, or else v's
        if not self._is_list_to_read(tape, first, u.field):
            second = v.field.find(tape, row)
            if not self._is_list_to_read(tape, second, v.field):
                if self._gives_no_edge(tape, first, second):
                    self.lacks_a_side = True
                elif self._items_pass(tape, row):
                    name = self._id(tape, first, u.field, u.prefix)
                    self._add(name, self._id(tape, second, v.field, v.prefix))
                return 0
        while choose_next(tape, second):
            self._pair(tape, row, u, v)
        return 0

    def _pair_all(self, tape: Tape, row: cython.int, u: Side, v: Side) -> cython.int:
        """Add an edge for every ordered pair of the values at one path, which is on both sides."""
        self.items.count = 0
        self._gather(tape, row, u.field)
        count, items = self.items.count, self.items.items
        for i in range(count):
            name = self._id(tape, items[i], u.field, u.prefix)
            for j in range(count):
                if i == 0:
                    self._add(name, self._id(tape, items[j], v.field, v.prefix))
                else:  # reuse the id of item j, from the edge that was added `count` edges ago
                    self._add(name, self.ends[2 * (self.count - count) + 1])
        return 0

    def _gather(self, tape: Tape, row: cython.int, field: Field) -> cython.int:
        """Add to `items` each of the field's values that passes the tests, through any lists."""
        node = field.find(tape, row)
        if kind_of(tape, node) == ARRAY:
            while choose_next(tape, node):
                self._gather(tape, row, field)
        elif _is_empty(tape, node):
            self.lacks_a_side = True
        elif self._items_pass(tape, row):
            self.items.append(node)
        return 0

    def _is_list_to_read(self, tape: Tape, node: cython.int, field: Field) -> cython.bint:
        """Return whether the node is a list whose items are to be read one by one.

        Without --edge, a list at the end of a path is not: it is taken for an id, and rejected.
        """
        return kind_of(tape, node) == ARRAY and (field.stopped_at_list or not self.strict)

    def _gives_no_edge(self, tape: Tape, first: cython.int, second: cython.int) -> cython.bint:
        """Return whether two sides are passed over, and give neither an edge nor an error.

        With --edge, that is when either is absent, null or an empty string. Without it, that is
        when either is a word of --missing, or as `read` says of `needs_sides`.
        """
        if not self.strict:
            return _is_empty(tape, first) or _is_empty(tape, second)
        if kind_of(tape, first) != NOTHING and kind_of(tape, second) != NOTHING:
            return False
        if first != ABSENT and tape.nodes[first].mark == MISSING:
            return True
        if second != ABSENT and tape.nodes[second].mark == MISSING:
            return True
        return not self.needs_sides and (first != ABSENT or second != ABSENT)

    def _add(self, u: Span, v: Span) -> cython.int:
        """Append an edge to `ends`, or raise RecordError if that passes a record's limits."""
        if 2 * self.count * cython.cast(cython.Py_ssize_t, cython.sizeof(Span)) >= len(self._ends):
            PyByteArray_Resize(self._ends, (4 * self.count + 16) * cython.sizeof(Span))
            self.ends = cython.cast(cython.pointer[Span], PyByteArray_AS_STRING(self._ends))
        if self.count == MAX_EVENTS:
            raise RecordError(f"it gives more edges than a record's limit of {MAX_EVENTS}")
        self.text_size += u.size + v.size
        if self.text_size > MAX_EVENT_TEXT:
            raise RecordError(f"its edges' ids are over a record's limit of {MAX_EVENT_TEXT} bytes")
        self.ends[2 * self.count], self.ends[2 * self.count + 1] = u, v
        self.count += 1
        return 0

    def _id(self, tape: Tape, node: cython.int, field: Field, prefix: bytes) -> Span:
        """Return a node's id with the prefix before it, or raise RecordError if it is not an id."""
        if node == ABSENT:
            raise RecordError(f"it has no field {' or '.join(map(repr, field.path.names))}")
        kind, text = tape.nodes[node].kind, tape.text_of(node)
        # 42.0 is the id 42. With up to 15 digits before the point, no float can have rounded it.
        if kind == NUMERAL and 2 < text.size < 18:
            if same(Span(text.start + text.size - 2, 2), literal(".0")):
                kind, text.size = INTEGER, text.size - 2
        is_minus_zero: cython.bint = kind == INTEGER and same(text, literal("-0"))
        if kind not in (INTEGER, STRING, CELL) or not text.size or is_minus_zero:
            text = tape.keep(id_text(tape.value(node), str(field.path), self.debezium))
        if text.size + len(prefix) > MAX_ID_BYTES:
            size = text.size + len(prefix)
            raise RecordError(f"{field.path} has {size} bytes; an id's limit is {MAX_ID_BYTES}")
        return tape.joined(span_of(prefix), text) if len(prefix) else text


def _is_empty(tape: Tape, node: cython.int) -> cython.bint:
    """Return whether the node is absent, null or an empty string."""
    kind = kind_of(tape, node)
    return kind == NOTHING or (kind == STRING and not tape.nodes[node].text.size)
