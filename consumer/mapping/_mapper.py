"""From a batch of records to events. Each record gives all of its events, or a reason for none."""

from typing import Any

import cython
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    ARRAY,
    NOTHING,
    OBJECT,
    Format,
    Tape,
    kind_of,
    literal,
    member,
    same,
)
from cython.cimports.consumer.mapping._changes import (
    CREATE,
    DELETE,
    DROP_VERTEX,
    EMPTY_TABLE,
    NO_CHANGE,
    UPDATE,
    Change,
    ChangeReader,
)
from cython.cimports.consumer.mapping._edges import Edges
from cython.cimports.consumer.mapping._field import Field
from cython.cimports.consumer.mapping._mapper import (
    EDGE_ROW,
    INSERT,
    NEW_ROW,
    REMOVE,
    REMOVE_VERTEX,
    ROW,
    ROW_EDGE,
    TRUNCATE,
)
from cython.cimports.consumer.mapping._row_keys import RowKeys, of_edge
from cython.cimports.consumer.mapping._times import TimeReader
from cython.cimports.consumer.records._event_writer import EventWriter, Span

from consumer.mapping._filter import Filter
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
NO_SPAN = cython.declare(Span, Span(cython.NULL, 0))


class Mapper:
    def __init__(self, rules: Any, format: Format, windowed: cython.bint, registry: Any) -> None:
        self.format, self.tape = format, Tape()
        self.fields: dict[Any, Any] = {}
        self.filters = [
            Filter(test, self.field_of(test.path), rules.ts_unit) for test in rules.tests
        ]
        self.edges = Edges(rules, self.field_of, self.filters)
        self.changes = ChangeReader(self.field_of(rules.op), rules.debezium)
        self.keys = RowKeys(list(map(self.field_of, rules.row_id)), registry)
        self.ts = self.field_of(rules.ts)
        self.times, self.stamps = TimeReader(rules.ts_unit, rules.ts_format), TimeReader("ms", None)
        self.rows, self.debezium, self.has_row_id = rules.rows, rules.debezium, bool(rules.row_id)
        self.timed_by_row, self.windowed = rules.ts.exact, windowed
        self.no_time, self.clockless = fields.NO_TIME, fields.CLOCKLESS

    def field_of(self, path: Any) -> Any:
        return self.fields.setdefault(path, Field(path))

    def run(
        self,
        batch: Any,
        latest: cython.longlong,
        refused_graphs: Any,
        max_events: cython.Py_ssize_t,
    ) -> tuple[Any, ...]:
        """The events, each one's record, the rejections, and how many edges lacked a side."""
        batch.check()
        spans: cython.const[cython.longlong][:, ::1] = batch.spans
        data: cython.p_const_uchar = batch.data
        self.writer, self.latest = EventWriter(len(spans)), latest
        self.edges.refused_graphs, self.edges.absent = refused_graphs, 0
        rejections = []
        taken = len(spans)
        for row in range(len(spans)):
            span, self.record = cython.address(spans[row, 0]), row
            count, text_size, absent = self.writer.count, self.writer.text_size, self.edges.absent
            if count >= max_events:
                taken = row
                break
            try:
                self._record(Span(data + span[0], span[1]), Span(data + span[2], span[3]))
            except RecordError as error:
                self.writer.count, self.writer.text_size, self.edges.absent = (
                    count,
                    text_size,
                    absent,
                )
                rejections.append((row, str(error)))
        return *self.writer.finish(), rejections, self.edges.absent, taken

    def explain(self, value: bytes) -> tuple[Any, list[Any]]:
        """A record as Python objects, and the rows in it where fields are looked for."""
        self.tape.clear()
        root: cython.int = self.format.read(self.tape, Span(value, len(value)))
        document = self.tape.value(root)
        rows: list[Any] = []
        at: cython.int = root + (kind_of(self.tape, root) == ARRAY)
        while (
            kind_of(self.tape, root) != NOTHING
            and at < self.tape.nodes[root].end
            and len(rows) < 20
        ):
            try:
                change = self.changes.read(self.tape, at)
                rows.append(self.tape.value(change.before if change.row == ABSENT else change.row))
            except RecordError:
                rows.append(self.tape.value(at))
            at = self.tape.nodes[at].end
        return document, [row for row in rows if isinstance(row, dict)]

    def _record(self, value: Span, key: Span) -> cython.int:
        """A size below 0 is a null."""
        tape = self.tape
        tape.clear()
        root: cython.int = self.format.read(tape, value) if value.size >= 0 else ABSENT
        name: Span = self.keys.of_key(tape, key) if self.rows and not self.has_row_id else NO_SPAN
        self.row_in_hand = NO_SPAN
        if kind_of(tape, root) == NOTHING:
            return self._tombstone(name, key) if self.rows else 0
        if tape.nodes[root].kind != ARRAY:
            return self._item(root, name)
        first, number = self.writer.count, cython.cast(cython.Py_ssize_t, 0)
        at: cython.int = root + 1
        if name.start and at == tape.nodes[root].end:
            return self._tombstone(name, key)
        while at < tape.nodes[root].end:
            number += 1
            if number > MAX_EVENTS or self.writer.count - first > MAX_EVENTS * (1 + self.rows):
                raise RecordError(f"it has too many events; a record's limit is {MAX_EVENTS}")
            try:
                self._item(at, name)
            except RecordError as error:
                raise RecordError(f"event {number} of the array: {error}") from None
            at = tape.nodes[at].end
        return 0

    def _item(self, node: cython.int, name: Span) -> cython.int:
        tape = self.tape
        try:
            change = self.changes.read(tape, node)
            time = self._time(change)
            if change.kind == NO_CHANGE:
                return 0
            if change.kind == DROP_VERTEX:
                vertex, self.row_in_hand = self.edges.lone_vertex(tape, change.row), NO_SPAN
                return self.writer.add(
                    REMOVE_VERTEX, self.edges.graph, vertex, vertex, time, self.record
                )
            if change.kind == EMPTY_TABLE:
                if not self.rows:
                    raise RecordError("the table was truncated, which only --edges rows can follow")
                return self.writer.add(
                    TRUNCATE, NO_SPAN, literal("0"), literal("0"), time, self.record
                )
            if self.has_row_id:
                name = self.keys.of_row(tape, change.before if change.row == ABSENT else change.row)
                if not name.start:
                    raise RecordError("it lacks a field of --row-id; a delete must carry them too")
            return self._as_row(change, name, time) if name.start else self._as_edges(change, time)
        except RecordError as error:
            for part in (b"after", b"before") if not self.debezium else ():
                if member(tape, node, literal(part)) != ABSENT:
                    raise RecordError(
                        f"{error}; if it is from Debezium, use --format debezium"
                    ) from None
            raise

    def _tombstone(self, name: Span, key: Span) -> cython.int:
        """It has no time of its own. Kafka's could be far ahead of the rows', so it is not used."""
        if self.has_row_id and key.size > 0:
            name = self.keys.of_row(self.tape, self.keys.parse_key(self.tape, key))
        time = self.clockless if self.windowed else self.no_time
        return self.writer.add(ROW, NO_SPAN, name, name, time, self.record) if name.start else 0

    def _as_row(self, change: Change, name: Span, time: cython.longlong) -> cython.int:
        """The items of an array that share one name make one row."""
        if self.has_row_id and change.before != ABSENT and change.row != ABSENT:
            old = self.keys.of_row(self.tape, change.before)
            if old.start and not same(old, name) and self.edges.is_whole(self.tape, change.before):
                self.writer.add(ROW, NO_SPAN, old, old, time, self.record)
        if change.kind == DELETE and self.windowed and (self.timed_by_row or time == self.no_time):
            time = self.clockless  # the rows' own times are the clock, and this is not one
        if self.has_row_id or not self.row_in_hand.start:
            self.writer.add(
                NEW_ROW if change.kind == CREATE else ROW, NO_SPAN, name, name, time, self.record
            )
            self.row_in_hand = name
        if change.kind != DELETE and self.edges.passes(self.tape, change.row):
            self.edges.read(self.tape, change.row, False)
            ends = self.edges.ends
            for i in range(self.edges.count):
                self.writer.add(
                    ROW_EDGE, self.edges.graph, ends[2 * i], ends[2 * i + 1], time, self.record
                )
        return 0

    def _as_edges(self, change: Change, time: cython.longlong) -> cython.int:
        if self.debezium and not change.enveloped:
            raise RecordError(
                "it is not a Debezium change, unless it is a flattened row, which needs "
                "--edges rows and a key or --row-id; see --format"
            )
        start = self.writer.count
        if change.enveloped and change.kind in (UPDATE, DELETE):
            self._old_edges(change, time)
        removals = self.writer.count - start
        if change.row != ABSENT and self.edges.passes(self.tape, change.row):
            self.edges.read(self.tape, change.row, True)
            self._write_edges(REMOVE if change.kind == DELETE else INSERT, time)
        if removals and self.writer.undoes(start, removals, 1 + self.rows):
            self.writer.count = start
        return 0

    def _old_edges(self, change: Change, time: cython.longlong) -> cython.int:
        if not self.edges.is_whole(self.tape, change.before):
            raise RecordError(
                "'before' lacks the edge's endpoints, so the old edge is unknown. Use --edges rows "
                "with keyed records, or in Postgres, ALTER TABLE ... REPLICA IDENTITY FULL"
            )
        if self.edges.passes(self.tape, change.before):
            self.edges.read(self.tape, change.before, True)
            # A row's own time says when its edge was seen, and not when it was deleted.
            self._write_edges(REMOVE, self.stamps.read(self.tape, change.stamp))
        return 0

    def _time(self, change: Change) -> cython.longlong:
        time: cython.longlong = self.no_time
        if kind_of(self.tape, change.row) == OBJECT and (self.timed_by_row or not self.debezium):
            if not (self.debezium and change.kind == DELETE):  # whose columns may be zeros
                time = self.times.read(self.tape, self.ts.find(self.tape, change.row))
        if time == self.no_time:
            time = self.stamps.read(self.tape, change.stamp)
        if time > self.latest:
            raise RecordError(f"ts {time} is in the future; see --max-future and --ts-unit")
        return time

    def _write_edges(self, op: cython.int, time: cython.longlong) -> cython.int:
        """In a graph of rows, an edge that no row gives stands for a row of its own."""
        ends, graph = self.edges.ends, self.edges.graph
        if time > self.latest:
            raise RecordError(f"ts {time} is in the future; see --max-future and --ts-unit")
        for i in range(self.edges.count):
            if self.rows:
                name = of_edge(self.tape, graph, ends[2 * i], ends[2 * i + 1])
                self.writer.add(EDGE_ROW, NO_SPAN, name, name, time, self.record)
            if op == INSERT or not self.rows:
                self.writer.add(
                    ROW_EDGE if self.rows else op,
                    graph,
                    ends[2 * i],
                    ends[2 * i + 1],
                    time,
                    self.record,
                )
        return 0
