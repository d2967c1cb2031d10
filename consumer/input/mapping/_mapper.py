"""The compiled loop that maps a batch of records to events.

Each record gives all of its events, or none of them and a reason.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._framing import Framing
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    NOTHING,
    OBJECT,
    Format,
    Tape,
    add,
    add_text_or_bytes,
    kind_of,
    literal,
    member,
    span_of,
)
from cython.cimports.consumer.input.mapping._changes import (
    NO_CHANGE,
    UNKNOWN,
    Change,
    ChangeReader,
)
from cython.cimports.consumer.input.mapping._edges import EdgeFinder
from cython.cimports.consumer.input.mapping._events import EventMaker
from cython.cimports.consumer.input.mapping._field import Field, choose_next
from cython.cimports.consumer.input.mapping._filter import Filter
from cython.cimports.consumer.input.mapping._row_keys import RowKeys
from cython.cimports.consumer.input.mapping._tags import Tagger
from cython.cimports.consumer.values._event_writer import EventWriter, Span
from cython.cimports.consumer.values._forms import Form

from consumer.values import fields
from consumer.values.errors import StopError
from consumer.values.fields import RecordError

MAX_EVENTS = cython.declare(cython.Py_ssize_t, fields.MAX_EVENTS)
RECORDS_PER_GIL_RELEASE = cython.declare(cython.Py_ssize_t, 256)
NO_SPAN = cython.declare(Span, Span(cython.NULL, 0))
NOT_THE_RECORDS_FAULT = (StopError, MemoryError, OSError, ImportError)
"""Errors of the machine or the registry. Any other error makes its record a dead letter."""


class Mapper:
    """The compiled part of a `Decoder`, which owns it and calls it from one thread at a time.

    It reads each record onto its tape, finds the changes in it, and has their events written.
    """

    def __init__(
        self, rules: Any, format: Format, windowed: bool, registry: Any, past: Any, tags: bool
    ) -> None:
        self.format, self.tape = format, Tape()
        self.framing = format if isinstance(format, Framing) else None
        # A table's format deals with the words of --missing itself.
        self.missing = rules.missing if self.framing is not None else ()
        self.fields: dict[Any, Any] = {}
        self.filters: list[Any] = []
        self.times, self.forms = rules.times, {prefix: Form(name) for prefix, name in rules.forms}
        self.edges = EdgeFinder(rules, self.field_of, self.filter_of, self.forms)
        self.removal_filters = [*map(self.filter_of, rules.removal_tests)]
        self.reads_key = rules.reads_key
        self.header_names = [name.encode(errors="replace") for name in rules.header_names]
        self.changes = ChangeReader(self.field_of(rules.op), rules, past.tables)
        self.fields.update({p: Field(p, self.missing, unwraps=False) for p in rules.row_id})
        keys = RowKeys([self.fields[path] for path in rules.row_id], registry, past.has_old_names)
        self.maker = EventMaker(rules, self.tape, self.edges, keys, self.field_of, windowed)
        id_field = self.field_of(rules.feature_id) if rules.feature_id else None
        self.tagger = Tagger(id_field) if tags else None
        self.debezium = rules.debezium
        self.names_tables = rules.rows and (rules.debezium or rules.op.exact)

        # If one of these paths goes through a list, each item is a change of its own. But an edge
        # with one path on both sides pairs different items, so only --row-id may then split them.
        paths = list(rules.row_id)
        if not [u for u, v in rules.edges if u.path == v.path]:
            paths += [rules.op, rules.ts, rules.graph, *[t.path for t in rules.removal_tests]]
        self.itemized = [self.field_of(path) for path in paths if path and "." in str(path)]

    def field_of(self, path: Any) -> Any:
        """Return the Field for a path. All who ask for the same path share one."""
        return self.fields.setdefault(path, Field(path, self.missing))

    def filter_of(self, test: Any) -> Any:
        """Return a new Filter for a test, and keep it in `filters`."""
        self.filters.append(Filter(test, self.field_of, self.times))
        return self.filters[-1]

    def run(
        self,
        batch: Any,
        latest: cython.const[cython.longlong][:],
        refused_graphs: Any,
        max_events: cython.Py_ssize_t,
    ) -> tuple[Any, ...]:
        """Map a batch's records in order, until it ends or the events reach their limit.

        `latest` has a time for each record, and a record whose own time is later is rejected.
        Return the events, the index of each event's record, an (index, reason) for each rejected
        record, the number of edges that lacked a side, the number of records that were read, and
        their tags or None.
        """
        batch.check()
        spans: cython.const[cython.longlong][:, ::1] = batch.spans
        headers: cython.const[cython.longlong][:, ::1] = batch.header_spans
        has_headers: cython.bint = batch.header_spans is not None
        if len(latest) < len(spans):
            raise ValueError("each record needs a latest time")
        data: cython.p_const_uchar = batch.data
        self.data, self.header_row = data, cython.NULL
        self.header_columns = [batch.header_column(name.decode()) for name in self.header_names]
        max_text: cython.Py_ssize_t = max_events * (fields.BATCH_TEXT_BYTES // fields.BATCH_EVENTS)
        writer = EventWriter(min(len(spans), max_events))
        self.maker.writer = writer
        self.edges.refused_graphs, self.edges.absent = refused_graphs, 0
        if self.tagger is not None:
            self.tagger.begin_batch(len(spans))
        value_header = key_header = NO_SPAN
        rejections = []
        row: cython.Py_ssize_t = 0
        while row < len(spans) and writer.count < max_events and writer.text_size < max_text:
            if has_headers:
                value_header = Span(data + headers[row, 0], headers[row, 1])
                key_header = Span(data + headers[row, 2], headers[row, 3])
                self.header_row = cython.address(headers[row, 0])
            absent, self.maker.latest = self.edges.absent, latest[row]
            writer.begin_record(row)
            self.maker.begin_record(Span(data + spans[row, 2], spans[row, 3]), key_header)
            if self.tagger is not None:
                self.tagger.begin_record(row, self.maker.key)
            try:
                self._record(Span(data + spans[row, 0], spans[row, 1]), value_header)
            except NOT_THE_RECORDS_FAULT:
                raise
            except Exception as error:
                writer.drop_record()
                self.edges.absent = absent
                rejections.append((row, _reason(error)))
            row += 1
            if row % RECORDS_PER_GIL_RELEASE == 0:
                _let_other_threads_run()
        tags = None if self.tagger is None else self.tagger.finish(row)
        return *writer.finish(), rejections, self.edges.absent, row, tags

    def explain(self, value: bytes, header: bytes = b"") -> tuple[Any, list[Any]]:
        """Return a record as Python objects, and the rows in it where fields are looked for.

        This is for showing a record to people. It writes no events, and returns 20 rows at most.
        Raise RecordError if the record cannot be read.
        """
        self.tape.is_second_look = True
        try:
            return self._explained(value, header)
        except NOT_THE_RECORDS_FAULT:
            raise
        except Exception as error:
            raise RecordError(_reason(error)) from None
        finally:
            self.tape.is_second_look = False

    def _explained(self, value: bytes, header: bytes) -> tuple[Any, list[Any]]:
        tape = self.tape
        root = self._root(span_of(value), span_of(header))
        document = tape.value(root)
        rows: list[Any] = []
        at: cython.int = root + 1 if kind_of(tape, root) == ARRAY else root
        while kind_of(tape, root) != NOTHING and at < tape.nodes[root].end and len(rows) < 20:
            try:
                change = self._change(at)
                rows.append(tape.value(change.before if change.row == ABSENT else change.row))
            except RecordError:
                rows.append(tape.value(at))
            at = tape.nodes[at].end
        return document, [row for row in rows if isinstance(row, dict)]

    def _root(self, value: Span, header: Span) -> cython.int:
        """Clear the tape, read a record's value onto it, and return its root or ABSENT.

        A size below 0 stands for a null value.
        """
        self.tape.clear()
        if value.size < 0:
            return ABSENT
        if self.framing is None:
            return self.format.read(self.tape, value)
        return self.changes.document(self.tape, self.framing.read_with(self.tape, value, header))

    def _record(self, value: Span, header: Span) -> cython.int:
        """Write the events of one record, which is a tombstone, an event or an array of events."""
        tape = self.tape
        root = self._root(value, header)
        self.maker.read_key()
        if self.reads_key or len(self.header_names):
            self._add_key_and_headers()
        if kind_of(tape, root) == NOTHING:
            if self.tagger is not None:  # the id may be in its key or its headers
                self.tagger.read_id(tape, ABSENT)
            return self.maker.tombstone()
        if tape.nodes[root].kind != ARRAY:
            return self._event(root)
        at: cython.int = root + 1
        if at == tape.nodes[root].end and self.maker.key_name.start:  # a row's value is []
            return self.maker.tombstone()
        number: cython.Py_ssize_t = 1
        while at < tape.nodes[root].end:
            if number > MAX_EVENTS:
                raise RecordError(f"it has too many events; a record's limit is {MAX_EVENTS}")
            try:
                self._event(at)
            except RecordError as error:
                raise RecordError(f"event {number} of the array: {error}") from None
            at, number = tape.nodes[at].end, number + 1
        return 0

    def _add_key_and_headers(self) -> cython.int:
        """Put the record's key and headers on the tape, for the paths that lead into them."""
        tape, maker = self.tape, self.maker
        if self.reads_key:
            tape.key = maker.keys.key_as_value(tape, maker.key, maker.key_header)
        tape.headers = add(tape, OBJECT, NO_SPAN)
        for i in range(len(self.header_names)):
            column: cython.Py_ssize_t = self.header_columns[i]
            if column >= 0 and self.header_row[column + 1] >= 0:
                value = Span(self.data + self.header_row[column], self.header_row[column + 1])
                add_text_or_bytes(tape, span_of(self.header_names[i]), value)
        tape.nodes[tape.headers].end = tape.count
        return 0

    def _event(self, node: cython.int) -> cython.int:
        """Map one event of a record. If it fails and seems to be Debezium's, the error says so."""
        try:
            return self._each_item(self._change(node))
        except RecordError as error:
            for part in (b"after", b"before", b"iodebeziumop") if not self.debezium else ():
                if member(self.tape, node, literal(part)) != ABSENT:
                    raise RecordError(
                        f"{error}; if it is from Debezium, use --format debezium"
                    ) from None
            raise

    def _change(self, node: cython.int) -> Change:
        """Return the change that an event describes.

        A CloudEvent's row is its `data`, unless it has both sides of an edge outside that. Fields
        that the data lacks are then looked for in the CloudEvent itself.
        """
        tape = self.tape
        tape.outer = ABSENT
        change = self.changes.read(tape, node)
        tape.columns = change.columns
        is_a_repeat: cython.bint = tape.columns != ABSENT and kind_of(tape, tape.columns) == NOTHING
        if is_a_repeat:  # `produce` wrote this edge out for workers that have no --edge
            tape.columns = ABSENT
            change.kind = change.kind if self.edges.has_default_sides else NO_CHANGE
        if kind_of(tape, change.data) == OBJECT and not self.edges.has_a_pair(tape, change.row):
            change.row, tape.outer = change.data, change.row
        return change

    def _each_item(self, change: Change) -> cython.int:
        """Write a change's events, once for each item if an `itemized` path goes through a list."""
        tape = self.tape
        for i in range(len(self.itemized)):
            field = cython.cast(Field, self.itemized[i])
            items = field.find(tape, change.before if change.row == ABSENT else change.row)
            if kind_of(tape, items) == ARRAY and field.stopped_at_list:
                while choose_next(tape, items):
                    self._each_item(change)
                return 0
        if change.kind == UNKNOWN:
            change.kind, change.source = self.changes.by_op_field(tape, change.row), change.row
        if change.kind == NO_CHANGE:
            return 0
        if self.names_tables:
            self.changes.note_table(tape, change)
        if self.tagger is not None:
            self.tagger.read_id(tape, change.before if change.row == ABSENT else change.row)
        change.removes = len(self.removal_filters) > 0 and self._removes(change.row)
        return self.maker.add(change)

    def _removes(self, row: cython.int) -> cython.bint:
        """Return whether a change has a row that passes every --remove-where."""
        for i in range(len(self.removal_filters) if row != ABSENT else 0):
            test = cython.cast(Filter, self.removal_filters[i])
            if not test.record_result(test.passes(self.tape, row)):
                return False
        return row != ABSENT


def _let_other_threads_run() -> None:
    """Release the GIL for a moment.

    Compiled code otherwise keeps it, however long another thread has waited.
    """
    with cython.nogil:
        pass


def _reason(error: Exception) -> str:
    """Return the reason for a dead letter. An unexpected error is named by its type."""
    if isinstance(error, RecordError):
        return str(error)
    return f"it could not be read: {type(error).__name__}: {str(error)[:200]}"
