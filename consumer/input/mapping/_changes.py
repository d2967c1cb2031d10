"""The reading of what a record does: insert, update, delete, truncate or nothing.

A record says so in one of these ways:

    an op field             {"op": "remove", "u": 1, "v": 2}
    Debezium's envelope     {"op": "u", "before": {...}, "after": {...}, "source": {...}}
    a flattened row         {"id": 7, "__op": "d", "__deleted": "true"}
    Debezium's CloudEvent   {"specversion": "1.0", "iodebeziumop": "c", "data": {"after": {...}}}
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._connect import payload_of
from cython.cimports.consumer.input.formats._json import JsonFormat
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    NOTHING,
    OBJECT,
    STRING,
    Tape,
    kind_of,
    literal,
    member,
    same,
    span_of,
    starts_json,
)
from cython.cimports.consumer.input.mapping._changes import (
    CREATE,
    DELETE,
    DROP_VERTEX,
    EMPTY_TABLE,
    NO_CHANGE,
    UNKNOWN,
    UPDATE,
    WRITE,
    Change,
)
from cython.cimports.consumer.input.mapping._field import Field, same_letters, unwrapped_member
from cython.cimports.consumer.values._event_writer import Span

from consumer.values import fields
from consumer.values.fields import OPS, RecordError
from consumer.values.text import excerpt

# The op words of Maxwell, Canal and AWS DMS, which are read in a field that --op-field names.
# Their words for a dropped table are left out, so such a record is rejected.
_OTHER_WORDS = {
    WRITE: "bootstrap-insert load init i",
    UPDATE: "update u",
    DELETE: "d",
    EMPTY_TABLE: "truncate truncate-table",
    NO_CHANGE: "bootstrap-start bootstrap-complete table-create table-alter database-create "
    "database-alter create-table rename-table add-column drop-column rename-column "
    "change-columns column-type-change",
}
OWN_COLUMNS = cython.declare(bytes, fields.OWN_COLUMNS.encode())
KINDS_BY_WORD = cython.declare(dict, {})
for _kind, _words in _OTHER_WORDS.items():
    KINDS_BY_WORD.update(dict.fromkeys(_words.encode().split(), _kind))


class ChangeReader:
    """A reader of the `Change` that each event of a record describes, owned by a `Mapper`.

    `tables` holds the first two tables that the topic's changes have named.
    """

    def __init__(self, op: Field, rules: Any, tables: Any) -> None:
        self.op, self.debezium = op, rules.debezium
        self.op_may_be_data = not (rules.strict or rules.op.exact)
        self.json = JsonFormat(unwraps=False)
        self.tables = [name.encode() for name in tables]

    def read(self, tape: Tape, root: cython.int) -> Change:
        """Return the change that an event describes, or raise RecordError.

        Its kind is UNKNOWN if the op field must decide. The caller then asks `by_op_field`, once it
        has chosen the row and any list item.
        """
        if tape.nodes[root].kind != OBJECT:
            raise RecordError(f"an event is a JSON object, not {excerpt(tape.value(root))}")
        change = _by_marker_fields(tape, root)
        if change.data != ABSENT:
            change.data = payload_of(tape, self.document(tape, change.data), True)
            change.data = self.document(tape, change.data)
        if self.debezium:
            return self._of_debezium(tape, change)
        if change.kind not in (DELETE, EMPTY_TABLE):
            change.kind = UNKNOWN
        return change

    def by_op_field(self, tape: Tape, row: cython.int) -> cython.int:
        """Return the kind of change that the row's op field names, or WRITE if it has none."""
        node = self.op.find(tape, row)
        if kind_of(tape, node) == NOTHING:
            return WRITE
        text: Span = tape.nodes[node].text
        if same_letters(text, literal("insert")) or same_letters(text, literal("add")):
            return WRITE
        if same_letters(text, literal("remove")) or same_letters(text, literal("delete")):
            return DELETE
        if same_letters(text, literal("remove_vertex")):
            return DROP_VERTEX
        return self._by_other_words(tape, row, node)

    def document(self, tape: Tape, node: cython.int) -> cython.int:
        """Parse a string that holds a JSON object or array, and return its root.

        Any other node is returned as it is. MongoDB's documents, and an outbox's events, come as
        such strings.
        """
        if kind_of(tape, node) == STRING and starts_json(tape.nodes[node].text):
            return self.json.read(tape, tape.nodes[node].text)
        return node

    def note_table(self, tape: Tape, change: Change) -> cython.int:
        """Remember the table that a change names. Reject a truncate if the topic has other tables.

        Rows do not remember their table, so only the topic's one table can be truncated.
        """
        if change.source == ABSENT or (len(self.tables) > 1 and change.kind != EMPTY_TABLE):
            return 0
        table = _table_of(tape, change.source)
        if not table.size or (len(self.tables) == 1 and same(table, span_of(self.tables[0]))):
            return 0
        name: bytes = table.start[: min(table.size, 200)].decode(errors="ignore").encode()
        if change.kind != EMPTY_TABLE:
            if name not in self.tables:
                self.tables.append(name)
        elif self.tables not in ([], [name]):
            other: bytes = self.tables[1] if self.tables[0] == name else self.tables[0]
            raise RecordError(
                f"the table {excerpt(name.decode())} was truncated, but the topic also has rows of "
                f"{excerpt(other.decode())}, so its rows stay. Give each table a topic and a "
                "[[source]] of its own, or delete the rows and set skipped.operations=t"
            )
        return 0

    def _of_debezium(self, tape: Tape, change: Change) -> Change:
        """Complete a change from Debezium: a CloudEvent, an envelope or a flattened row."""
        root = change.row
        if change.data != ABSENT:
            kind = _by_letter(tape, member(tape, root, literal("iodebeziumop")))
            if kind in (UNKNOWN, CREATE) and not _has_rows(tape, change.data):  # an outbox's event
                change.kind = WRITE
                return change
            change = self._of_envelope(tape, change.data, kind)
            change.source, change.stamp = root, member(tape, root, literal("iodebeziumtsms"))
            if change.stamp == ABSENT:
                change.stamp = member(tape, root, literal("time"))
            return change

        op = unwrapped_member(tape, root, literal("op"))
        if op == ABSENT:  # the envelope may still be inside a wrapper
            payload = member(tape, root, literal("payload"))
            op = member(tape, payload, literal("op"))
            root = root if op == ABSENT else payload
        kind = _by_letter(tape, op)
        if change.kind == UNKNOWN and kind != UNKNOWN:
            is_envelope: cython.bint = kind in (EMPTY_TABLE, NO_CHANGE) or _has_rows(tape, root)
            if is_envelope or member(tape, root, literal("source")) != ABSENT:
                return self._of_envelope(tape, root, kind)
        if change.kind == UNKNOWN and kind_of(tape, op) == STRING and tape.value(op).lower() in OPS:
            raise RecordError(
                f"it is not a Debezium change: op is {excerpt(tape.value(op))}; see --format"
            )
        change.row, change.source = root, root  # it is a flattened row
        change.stamp = member(tape, root, literal("__source_ts_ms"))
        change.kind = WRITE if change.kind == UNKNOWN else change.kind
        return change

    def _of_envelope(self, tape: Tape, root: cython.int, kind: cython.int) -> Change:
        """Return the change of this kind that a Debezium envelope holds.

        Its time is the database's, `source.ts_ms`. If that is missing or 0, it is the connector's,
        `ts_ms`.
        """
        source = unwrapped_member(tape, root, literal("source"))
        stamp = unwrapped_member(tape, source, literal("ts_ms"))
        if kind_of(tape, stamp) == NOTHING or tape.integer_of(stamp, 1) == 0:
            stamp = unwrapped_member(tape, root, literal("ts_ms"))
        change = _new_change(kind, ABSENT)
        change.stamp, change.source, change.enveloped = stamp, source, True
        if kind == UNKNOWN:
            raise RecordError("it holds a change, but no iodebeziumop to say which")
        if kind in (UPDATE, DELETE):
            change.before = self.document(tape, unwrapped_member(tape, root, literal("before")))
        if kind in (CREATE, WRITE, UPDATE):
            change.row = self.document(tape, unwrapped_member(tape, root, literal("after")))
            if kind_of(tape, change.row) != OBJECT:
                found = excerpt(tape.value(change.row)) if change.row != ABSENT else "missing"
                raise RecordError(
                    f"'after' is {found}, not a row; MongoDB's needs a full capture.mode"
                )
        return change

    def _by_other_words(self, tape: Tape, row: cython.int, node: cython.int) -> cython.int:
        """Return the kind of change for an op that is none of the standard words.

        It may be a schema's default, the business's own data, or a word of Maxwell, Canal or AWS
        DMS. Raise RecordError for anything else, such as the letter of a Debezium envelope.
        """
        text: Span = tape.nodes[node].text
        if tape.nodes[node].implied:
            return WRITE
        from_debezium: cython.bint = _by_letter(tape, node) != UNKNOWN and _has_rows(tape, row)
        if self.op_may_be_data and not from_debezium:
            return WRITE
        if self.op.exact and text.size and not from_debezium:
            word: bytes = text.start[: min(text.size, 40)].lower()
            if word in KINDS_BY_WORD:
                return KINDS_BY_WORD[word]
            is_ddl = tape.value(member(tape, row, literal("isDdl"))) is True
            if word != b"erase" and (is_ddl or word == b"query"):  # Canal's; "erase" drops a table
                return NO_CHANGE
        raise RecordError(f"op is {excerpt(tape.value(node))}, not one of {', '.join(OPS)}")


def _new_change(kind: cython.int, row: cython.int) -> Change:
    """Return a change that has only a kind and a row."""
    change = cython.declare(Change)
    change.kind, change.row = kind, row
    change.before = change.stamp = change.source = change.data = change.columns = ABSENT
    change.enveloped = change.removes = False
    return change


def _by_marker_fields(tape: Tape, row: cython.int) -> Change:
    """Start a change from the row's marker fields.

    Debezium adds `__op` and `__deleted` to a flattened row, and these give the kind. `specversion`
    marks a CloudEvent, whose `data` is noted.
    """
    change = _new_change(UNKNOWN, row)
    at: cython.int = row + 1
    while at < tape.nodes[row].end:
        node = tape.nodes + at
        if node.name.size < 4:  # shorter than every marker, as the standard form's names are
            pass
        elif same(node.name, literal("__deleted")) and same_letters(node.text, literal("true")):
            change.kind = max(change.kind, DELETE)
        elif same(node.name, literal("__op")):
            change.kind = max(change.kind, _by_letter(tape, at))
        elif same(node.name, literal("specversion")):
            change.data = member(tape, row, literal("data"))
        elif same(node.name, span_of(OWN_COLUMNS)):
            change.columns = at
        at = node.end
    return change


def _by_letter(tape: Tape, node: cython.int) -> cython.int:
    """Return the kind of change that one of Debezium's one-letter ops names, or UNKNOWN."""
    if node == ABSENT or tape.nodes[node].text.size != 1:
        return UNKNOWN
    letter = tape.nodes[node].text.start[0]
    if letter == ord("c"):
        return CREATE
    if letter == ord("r"):  # a row that a snapshot read
        return WRITE
    if letter == ord("u"):
        return UPDATE
    if letter == ord("d"):
        return DELETE
    if letter == ord("t"):
        return EMPTY_TABLE
    return NO_CHANGE if letter == ord("m") else UNKNOWN  # a message, which changes no row


def _has_rows(tape: Tape, envelope: cython.int) -> cython.bint:
    """Return whether the object has a `before` or an `after`, as Debezium's envelope does."""
    after = member(tape, envelope, literal("after"))
    return after != ABSENT or member(tape, envelope, literal("before")) != ABSENT


def _table_of(tape: Tape, source: cython.int) -> Span:
    """Return the name of the table that `source` names, or empty text if it names none.

    The name is `database.schema.table`, with as many of those parts as there are. Each tool has its
    own fields for them. AWS DMS puts them in `metadata`, a CloudEvent's start with `iodebezium`,
    and a flattened row's start with `__`.
    """
    table, place = literal(""), literal("")
    if (inner := member(tape, source, literal("metadata"))) != ABSENT:
        source = inner
    at: cython.int = source + 1
    while at < tape.nodes[source].end:
        name, text = tape.nodes[at].name, tape.nodes[at].text
        if tape.nodes[at].kind == STRING:
            if name.size > 10 and same(Span(name.start, 10), literal("iodebezium")):
                name = Span(name.start + 10, name.size - 10)
            elif name.size > 2 and same(Span(name.start, 2), literal("__")):
                name = Span(name.start + 2, name.size - 2)
            if same(name, literal("table")) or same(name, literal("table-name")):
                table = text
            elif same(name, literal("db")) or same(name, literal("database")):
                place = tape.joined(tape.joined(text, literal(".")), place)
            elif same(name, literal("schema")) or same(name, literal("schema-name")):
                place = tape.joined(place, tape.joined(text, literal(".")))
        at = tape.nodes[at].end
    return tape.joined(place, table) if table.size else table
