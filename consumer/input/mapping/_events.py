"""The writing of one change's events: as a row that replaces another, or as plain edges.

Under --edges rows, a change that names a row gives a ROW event, and then a ROW_EDGE for each of the
row's edges. A ROW with no edges after it deletes the row. Any other change inserts and removes its
edges one by one.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    CHOSEN,
    NOTHING,
    OBJECT,
    Tape,
    kind_of,
    literal,
    member,
    same,
)
from cython.cimports.consumer.input.mapping._changes import (
    CREATE,
    DELETE,
    DROP_VERTEX,
    EMPTY_TABLE,
    UPDATE,
    Change,
)
from cython.cimports.consumer.input.mapping._deletes import has_whole_rows, unknown_field
from cython.cimports.consumer.input.mapping._edges import EdgeFinder
from cython.cimports.consumer.input.mapping._row_keys import RowKeys, of_edge
from cython.cimports.consumer.input.mapping._times import TimeReader
from cython.cimports.consumer.values._event_writer import (
    EDGE_ROW,
    INSERT,
    NEW_ROW,
    REMOVE,
    REMOVE_VERTEX,
    ROW,
    ROW_EDGE,
    TRUNCATE,
    EventWriter,
    Span,
)

from consumer.values import fields
from consumer.values.fields import RecordError

NO_SPAN = cython.declare(Span, Span(cython.NULL, 0))
_FULL = "in Postgres, ALTER TABLE ... REPLICA IDENTITY FULL"


class EventMaker:
    """The last step of the mapping, which writes the events of each change.

    A `Mapper` owns it, and sets its `writer` for each batch. For each record it sets `latest`, and
    calls `begin_record` and `read_key`. It then calls either `tombstone`, or `add` for each change.
    """

    def __init__(
        self,
        rules: Any,
        tape: Tape,
        edges: EdgeFinder,
        keys: RowKeys,
        field_of: Any,
        windowed: bool,
    ) -> None:
        self.tape, self.edges, self.keys = tape, edges, keys
        self.ts = field_of(rules.ts)
        self.times, self.stamps = TimeReader(rules.times), TimeReader(("ms", None, None))
        self.rows, self.debezium, self.has_row_id = rules.rows, rules.debezium, bool(rules.row_id)
        self.is_scoped = self.has_row_id and bool(rules.graph) and not keys.has_old_names
        self.timed_by_row, self.windowed = rules.ts.exact, windowed
        self.no_time, self.clockless = fields.NO_TIME, fields.CLOCKLESS
        self.has_seen_an_envelope = False
        self.writer, self.latest = EventWriter(), fields.LATEST

        graph = [rules.graph] if rules.graph else []
        sides = [path for side in rules.sides for path in (side.path, *side.path.parts)]
        paths = [*sides, *rules.row_id, *graph]
        self.ids = list({path.names: field_of(path) for path in paths}.values())
        self.naming = [
            field_of(path) for path in [*rules.row_id, *(graph if self.is_scoped else [])]
        ]
        tested = [path for test in rules.all_tests for path in (test.path, test.other) if path]
        self.tested = [*map(field_of, tested)]

    def begin_record(self, key: Span, header: Span) -> None:
        self.key, self.key_header, self.key_name = key, header, NO_SPAN

    def read_key(self) -> cython.int:
        """Work out the row's name from the record's key, if keys name the rows.

        The key's nodes go on the tape, so this must come after the tape is cleared for the record.
        """
        if self.rows and not self.has_row_id:
            self.key_name = self.keys.of_key(self.tape, self.key, self.key_header)
        return 0

    def tombstone(self) -> cython.int:
        """Delete the row that the record's key names, if it names one.

        A tombstone has no time of its own. Kafka's timestamp could be far ahead of the rows' times,
        so it is not allowed to move a window.
        """
        tape, name = self.tape, self.key_name
        if self.has_row_id:
            key = self.keys.parse_key(tape, self.key, self.key_header)
            name = self.keys.of_row(tape, key)
            if name.start and self.is_scoped:
                if kind_of(tape, self.edges.graph_side.field.find(tape, key)) != NOTHING:
                    name = self._name_of(key)
                elif self.has_seen_an_envelope:  # the delete before it has done the work
                    return 0
                else:
                    path = self.edges.graph_side.field.path
                    raise RecordError(
                        f"it is a tombstone whose key lacks {path}, so it "
                        "does not say which graph's row it deletes; add that field to the key"
                    )
        time = self.clockless if self.windowed else self.no_time
        self._end_row(name, time)
        return self._end_row(self.keys.legacy_name, time)

    def add(self, change: Change) -> cython.int:
        """Write the events of one change, or raise RecordError."""
        time = self._time(change)
        self.has_seen_an_envelope |= change.enveloped
        if change.kind == DROP_VERTEX:
            vertex = self.edges.lone_vertex(self.tape, change.row)
            return self.writer.add(REMOVE_VERTEX, self.edges.graph, vertex, vertex, time)
        if change.kind == EMPTY_TABLE:
            if not self.rows:
                raise RecordError("the table was truncated, which only --edges rows can follow")
            # Every event has two ids, though a truncate's mean nothing.
            return self.writer.add(TRUNCATE, NO_SPAN, literal("0"), literal("0"), time)
        name = self.key_name
        if self.has_row_id:
            if change.kind == DELETE:
                self._require_known(change, self.naming)
            name = self._name_of(change.before if change.row == ABSENT else change.row)
            if not name.start:
                raise RecordError("it lacks a field of --row-id; a delete must carry them too")
        return self._as_row(change, name, time) if name.start else self._as_edges(change, time)

    # As a row

    def _as_row(self, change: Change, name: Span, time: cython.longlong) -> cython.int:
        """Write a change as the new edges of the row with this name. A delete leaves it none.

        If an update changed the row's name, the old row is deleted first. The items of a record
        that share one key make one row.
        """
        starts_a_row: cython.bint = self.has_row_id or not self.writer.has_open_row()
        former = self._former_name(change)
        if former.start and not same(former, name):
            self._end_row(former, time)
        if change.kind == DELETE and self.windowed and (self.timed_by_row or time == self.no_time):
            time = self.clockless  # the rows' own times are the clock, and a delete has none
        if starts_a_row:
            self._end_row(self.keys.legacy_name, time)
            self.writer.add(NEW_ROW if change.kind == CREATE else ROW, NO_SPAN, name, name, time)
        if change.kind != DELETE and not change.removes:
            self.edges.read(self.tape, change.row, False)
            ends = self.edges.ends
            for i in range(self.edges.count):
                self.writer.add(ROW_EDGE, self.edges.graph, ends[2 * i], ends[2 * i + 1], time)
        return 0

    def _name_of(self, row: cython.int) -> Span:
        """Return a row's name by --row-id, or NO_SPAN if it lacks one of those fields.

        If names are scoped, the graph's name and the graph separator, U+001F, come first.
        """
        name = self.keys.of_row(self.tape, row)
        if not (name.start and self.is_scoped):
            return name
        self.edges.read_graph(self.tape, row)
        return self.tape.joined(self.tape.joined(self.edges.graph, literal("\x1f")), name)

    def _former_name(self, change: Change) -> Span:
        """Return a row's name before an update, or NO_SPAN if the record does not say."""
        tape = self.tape
        if change.kind != UPDATE:
            return NO_SPAN
        if change.enveloped:
            if self.has_row_id and self.edges.is_whole(tape, change.before):
                return self._name_of(change.before)
            return NO_SPAN
        if self.debezium or (self.writer.has_open_row() and not self.has_row_id):
            return NO_SPAN
        name = self.keys.before_update(tape, _old_values(tape, change.row))
        if name.start and self.is_scoped:
            return tape.joined(tape.joined(self.edges.graph, literal("\x1f")), name)
        return name

    def _end_row(self, name: Span, time: cython.longlong) -> cython.int:
        """Delete the row with this name. Do nothing if there is no name."""
        return self.writer.add(ROW, NO_SPAN, name, name, time) if name.start else 0

    # As edges

    def _as_edges(self, change: Change, time: cython.longlong) -> cython.int:
        """Write a change that names no row as removals and insertions of its edges.

        An update that leaves its edges as they were gives no events.
        """
        if self.debezium and not change.enveloped and self.tape.outer == ABSENT:
            raise RecordError(
                "it is not a Debezium change, unless it is a flattened row, which needs "
                "--edges rows and a key or --row-id; see --format"
            )
        if change.kind == UPDATE and not change.enveloped:
            raise RecordError(
                "it is an update, whose old edges are unknown; use --edges rows with keyed "
                "records, or --row-id"
            )
        start = self.writer.count
        if change.enveloped and change.kind in (UPDATE, DELETE):
            self._old_edges(change)
        removals = self.writer.count - start
        if change.row != ABSENT:
            self.edges.read(self.tape, change.row, True)
            self._write_edges(REMOVE if change.kind == DELETE or change.removes else INSERT, time)
        if change.removes:
            if removals and self.writer.undoes(start, removals, 1):  # it removed the same twice
                self.writer.count = start + removals
            return 0
        # Among rows, an insertion is two events: see `_write_edges`.
        if removals and self.writer.undoes(start, removals, 2 if self.rows else 1):
            self.writer.count = start
        return 0

    def _old_edges(self, change: Change) -> cython.int:
        """Write a removal for each edge of the old row in an update's or a delete's envelope."""
        if not self.edges.is_whole(self.tape, change.before):
            raise RecordError(
                "'before' lacks the edge's endpoints, so the old edge is unknown. Use --edges rows "
                f"with keyed records, or {_FULL}"
            )
        self.edges.read(self.tape, change.before, True)
        if change.kind == DELETE:
            self._require_known(change, self.ids if self.edges.count else self.tested)
        # A row's own time says when its edge was seen, and not when it was deleted.
        if self.timed_by_row and self.windowed:
            return self._write_edges(REMOVE, self.clockless)
        return self._write_edges(REMOVE, self.stamps.read(self.tape, change.stamp))

    def _require_known(self, change: Change, wanted: list[Any]) -> cython.int:
        """Raise RecordError if a Debezium delete may hold only a filler in a `wanted` field."""
        tape, row = self.tape, change.before if change.row == ABSENT else change.row
        if not self.debezium or kind_of(tape, row) != OBJECT:
            return 0
        key = self.keys.parse_key(tape, self.key, self.key_header)
        field = unknown_field(tape, row, key, wanted, self.ids)
        if field is not None and not has_whole_rows(tape, change.source):
            raise RecordError(
                f"this delete only gives its row's key, so {field.path} is unknown. Use --edges "
                f"rows without --row-id, or {_FULL}"
            )
        return 0

    def _time(self, change: Change) -> cython.longlong:
        """Return a change's time: its row's, or else its envelope's, or else NO_TIME.

        A Debezium row's own time is only used with --ts-field. Under a window, the rows' times are
        then the clock, and an envelope's may not move it. Raise RecordError for a future time.
        """
        time: cython.longlong = self.no_time
        if kind_of(self.tape, change.row) == OBJECT and (self.timed_by_row or not self.debezium):
            if not (self.debezium and change.kind == DELETE):  # a delete's columns may be zeros
                # `produce` writes the standard `ts` in milliseconds, whatever --ts-unit is.
                is_in_ms: cython.bint = change.columns != ABSENT and not self.timed_by_row
                reader = self.stamps if is_in_ms else self.times
                time = reader.read(self.tape, self.ts.find(self.tape, change.row))
        if time == self.no_time:
            time = self.stamps.read(self.tape, change.stamp)
            if time != self.no_time and self.timed_by_row and self.windowed:
                return self.clockless
        self._require_past(time)
        return time

    def _require_past(self, time: cython.longlong) -> cython.int:
        if time > self.latest:
            raise RecordError(
                f"ts {time} is in the future, by the clock or by the record's Kafka timestamp; see "
                "--max-future and --ts-unit"
            )
        return 0

    def _write_edges(self, op: cython.int, time: cython.longlong) -> cython.int:
        """Write an INSERT or a REMOVE, as `op` says, for each edge that was last read.

        Under --edges rows, an edge that no row gives is written as a row of its own.
        """
        ends, graph = self.edges.ends, self.edges.graph
        self._require_past(time)
        for i in range(self.edges.count):
            u, v = ends[2 * i], ends[2 * i + 1]
            if not self.rows:
                self.writer.add(op, graph, u, v, time)
                continue
            name = of_edge(self.tape, graph, u, v)
            self.writer.add(EDGE_ROW, NO_SPAN, name, name, time)
            if op == INSERT:
                self.writer.add(ROW_EDGE, graph, u, v, time)
        return 0


def _old_values(tape: Tape, row: cython.int) -> cython.int:
    """Return the object with the old values of an update's changed columns, or ABSENT.

    Maxwell has them in `old`. Canal has a list there, in step with the rows in `data`.
    """
    old, data = member(tape, row, literal("old")), member(tape, row, literal("data"))
    if kind_of(tape, old) != ARRAY:
        return old
    if kind_of(tape, data) != ARRAY or tape.nodes[data].mark != CHOSEN:
        return ABSENT
    item, at = data + 1, old + 1
    while item < tape.nodes[data].number and at < tape.nodes[old].end:
        item, at = tape.nodes[item].end, tape.nodes[at].end
        tape.steps += 1
    return at if at < tape.nodes[old].end else ABSENT
