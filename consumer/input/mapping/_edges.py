"""Finds the edges that one row gives, from the sides of --edge and the filters of --where."""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    MISSING,
    NOTHING,
    Tape,
    kind_of,
)
from cython.cimports.consumer.input.mapping._field import Field, Nodes, choose_next, is_empty
from cython.cimports.consumer.input.mapping._filter import Filter
from cython.cimports.consumer.input.mapping._sides import Side, is_usual
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr

from consumer.values import fields
from consumer.values.fields import RecordError

MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
MAX_EVENT_TEXT = cython.declare(cython.Py_ssize_t, fields.MAX_EVENT_TEXT)
SEPARATOR = cython.declare(cython.uchar, ord(fields.GRAPH_SEPARATOR))


class EdgeFinder:
    """A finder of the edges in one row at a time, owned by a `Mapper`.

    `read` leaves `count` pairs of ids in `ends`, and their graph's name in `graph`. These hold
    until the next row is read. `absent` counts the edges that were not made because they lacked a
    side, until the mapper resets it.
    """

    def __init__(self, rules: Any, field_of: Any, filter_of: Any, forms: Any) -> None:
        debezium = rules.debezium
        self.sides = [Side(own.prefix, field_of(own.path), forms, debezium) for own in rules.sides]
        self.filters = [*map(filter_of, rules.tests)]
        self.item_filters: list[Any] = []
        self.edge_filters = [[*map(filter_of, tests)] for tests in rules.edge_tests or [()]]
        self.has_edge_filters = any(self.edge_filters)
        self.graph_side = Side("", field_of(rules.graph), {}, debezium) if rules.graph else None
        self.has_default_sides, self.edges_once = rules.strict, rules.edges_once
        self.refused_graphs = None
        self.items, self._ends = Nodes(), bytearray()
        self.graph = Span(cython.NULL, 0)
        self.count = self.absent = 0

    def read(self, tape: Tape, row: cython.int, needs_sides: cython.bint) -> cython.int:
        """Find a row's edges. A row that fails a --where has none.

        Without --edge, a null or absent side raises RecordError. But if `needs_sides` is false, as
        for a table's row, the row just gives no edge, unless both of its fields are absent.
        """
        self.count = self.text_size = 0
        self.needs_sides = needs_sides
        if len(self.item_filters):
            self.item_filters.clear()
        if len(self.filters) and not self._row_passes(tape, row, self.filters):
            return 0
        shared_count = len(self.item_filters)
        for at in range(len(self.sides) // 2):
            if self.has_edge_filters:
                if len(self.item_filters) > shared_count:
                    del self.item_filters[shared_count:]
                if not self._row_passes(tape, row, cython.cast(list, self.edge_filters[at])):
                    continue
            u, v = cython.cast(Side, self.sides[2 * at]), cython.cast(Side, self.sides[2 * at + 1])
            before, self.lacks_a_side = self.count, False
            if u.field is v.field and not self.has_default_sides:
                self._pair_all(tape, row, u, v)
            else:
                self._pair(tape, row, u, v)
            if self.lacks_a_side and self.count == before:
                self.absent += 1
        if self.edges_once and self.count > 1:
            self._drop_repeats()
        return self.read_graph(tape, row) if self.count else 0

    def lone_vertex(self, tape: Tape, row: cython.int) -> Span:
        """Return the id that a `remove_vertex` names, and read its graph.

        The id is the first side. Raise RecordError if the row has any other side.
        """
        first = cython.cast(Side, self.sides[0])
        for side in self.sides:
            field: Field = cython.cast(Side, side).field
            if side is not first and (field is not first.field or self.has_default_sides):
                if kind_of(tape, field.find(tape, row)) != NOTHING:
                    raise RecordError(
                        f"remove_vertex takes {first.field.path} alone, but {field.path} is given"
                    )
        self.read_graph(tape, row)
        return first.id_of(tape, first.field.find(tape, row))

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
            if is_empty(tape, node):
                return False
            # A value that is not an integer counts as 1, and so as not zero.
            has_a_value = has_a_value or tape.integer_of(node, 1) != 0
        if self.graph_side is not None and is_empty(tape, self.graph_side.field.find(tape, row)):
            return False
        return has_a_value

    def read_graph(self, tape: Tape, row: cython.int) -> cython.int:
        """Set `graph` from the row's --graph-field, if there is one.

        Raise RecordError if the name is not valid, or the graph is refused.
        """
        if self.graph_side is not None:
            self.graph = self.graph_side.id_of(tape, self.graph_side.field.find(tape, row))
            if memchr(self.graph.start, SEPARATOR, self.graph.size):
                raise RecordError("a graph's name cannot hold the control character U+001F")
            if self.refused_graphs and (
                why := self.refused_graphs.get(self.graph.start[: self.graph.size])
            ):
                raise RecordError(why)
        return 0

    # Filters

    def _row_passes(self, tape: Tape, row: cython.int, filters: list[Any]) -> cython.bint:
        """Return whether the row passes each of these filters that does not go into a list.

        One that does is added to `item_filters`, as it has to wait for each edge's own items.
        """
        for i in range(len(filters)):
            test = cython.cast(Filter, filters[i])
            test.met_a_list = False
            passes = test.passes(tape, row)
            if test.met_a_list:
                self.item_filters.append(test)
            elif not test.record_result(passes):
                return False
        return True

    def _items_pass(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether the filters that go into lists pass, with the items now chosen."""
        for i in range(len(self.item_filters)):
            test = cython.cast(Filter, self.item_filters[i])
            if not test.record_result(test.passes(tape, row)):
                return False
        return True

    # Sides
    def _pair(self, tape: Tape, row: cython.int, u: Side, v: Side) -> cython.int:
        """Add the edges between two sides. If either is at a list, do so for each item in turn.

        Choosing an item makes `find` return that item, so each recursive call goes one list deeper.
        """
        first = list_node = u.field.find(tape, row)
        if not self._is_list_to_read(tape, first, u.field):
            second = list_node = v.field.find(tape, row)
            if (
                is_usual(u, tape, first)
                and is_usual(v, tape, second)
                and not len(self.item_filters)
            ):
                ends = cython.declare(Span[2])
                u.usual_id(tape, first, ends)
                v.usual_id(tape, second, ends + 1)
                return self._add(ends[0], ends[1])
            if not self._is_list_to_read(tape, second, v.field):
                if self._gives_no_edge(tape, first, second):
                    self.lacks_a_side = True
                elif self._items_pass(tape, row):
                    name = self._id(tape, first, u)
                    self._add(name, self._id(tape, second, v))
                return 0
        while choose_next(tape, list_node):
            self._pair(tape, row, u, v)
        return 0

    def _pair_all(self, tape: Tape, row: cython.int, u: Side, v: Side) -> cython.int:
        """Add an edge for every ordered pair of the values at one path, which is on both sides."""
        self.items.count = 0
        self._gather(tape, row, u.field)
        count, items = self.items.count, self.items.items
        for i in range(count):
            name = self._id(tape, items[i], u)
            for j in range(count):
                if i == 0:
                    self._add(name, self._id(tape, items[j], v))
                else:  # reuse the id of item j, from the edge that was added `count` edges ago
                    self._add(name, self.ends[2 * (self.count - count) + 1])
        return 0

    def _gather(self, tape: Tape, row: cython.int, field: Field) -> cython.int:
        """Add to `items` each of the field's values that passes the tests, through any lists."""
        node = field.find(tape, row)
        if kind_of(tape, node) == ARRAY:
            while choose_next(tape, node):
                self._gather(tape, row, field)
        elif is_empty(tape, node):
            self.lacks_a_side = True
        elif self._items_pass(tape, row):
            self.items.append(node)
        return 0

    def _is_list_to_read(self, tape: Tape, node: cython.int, field: Field) -> cython.bint:
        """Return whether the node is a list whose items are to be read one by one.

        Without --edge, a list at the end of a path is not: it is taken for an id, and rejected.
        """
        return kind_of(tape, node) == ARRAY and (
            field.stopped_at_list or not self.has_default_sides
        )

    def _gives_no_edge(self, tape: Tape, first: cython.int, second: cython.int) -> cython.bint:
        """Return whether two sides are passed over, and give neither an edge nor an error.

        With --edge, that is when either is absent, null or blank. Without it, that is when either
        is a word of --missing, or is null in a row that does not need its sides.
        """
        if not self.has_default_sides:
            return is_empty(tape, first) or is_empty(tape, second)
        if not self.needs_sides:
            if _is_only_white_space(tape, first) or _is_only_white_space(tape, second):
                return True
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

    def _drop_repeats(self) -> cython.int:
        """Keep only the first of the edges in `ends` that join the same two ids."""
        seen = set()
        kept: cython.Py_ssize_t = 0
        for i in range(self.count):
            u, v = self.ends[2 * i], self.ends[2 * i + 1]
            first, second = u.start[: u.size], v.start[: v.size]
            edge = (first, second) if first < second else (second, first)
            if edge not in seen:
                seen.add(edge)
                self.ends[2 * kept], self.ends[2 * kept + 1] = u, v
                kept += 1
        self.count = kept
        return 0

    def _id(self, tape: Tape, node: cython.int, side: Side) -> Span:
        """Return a side's id. Without --edge, white space alone is as bad as an absent field."""
        if self.has_default_sides and _is_only_white_space(tape, node):
            raise RecordError(f"{side.field.path} is only white space")
        return side.id_of(tape, node)


def _is_only_white_space(tape: Tape, node: cython.int) -> cython.bint:
    return (
        kind_of(tape, node) != NOTHING and is_empty(tape, node) and tape.nodes[node].text.size > 0
    )
