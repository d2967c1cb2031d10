"""What a record does: by its op field, or by Debezium's envelope or the marks left in its place."""

import cython
from cython.cimports.consumer.formats._json import JsonFormat
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    NOTHING,
    OBJECT,
    STRING,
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
    WRITE,
    Change,
)
from cython.cimports.consumer.mapping._field import Field, same_letters
from cython.cimports.consumer.records._event_writer import Span

from consumer.text import excerpt
from consumer.values.fields import OPS, RecordError

UNKNOWN = cython.declare(cython.int, -1)


class ChangeReader:
    def __init__(self, op: Field, debezium: cython.bint) -> None:
        self.op, self.debezium = op, debezium
        self.json = JsonFormat(unwraps=False)

    def read(self, tape: Tape, root: cython.int) -> Change:
        if tape.nodes[root].kind != OBJECT:
            raise RecordError(f"an event is a JSON object, not {excerpt(tape.value(root))}")
        marked = _by_marker(tape, root)
        if not self.debezium:
            kind = marked if marked >= DELETE else self._by_op_field(tape, root)
            return Change(kind, root, ABSENT, ABSENT, False)

        op = member(tape, root, literal("op"))
        if (
            op == ABSENT
            and member(tape, member(tape, root, literal("payload")), literal("op")) != ABSENT
        ):
            root = member(tape, root, literal("payload"))
            op = member(tape, root, literal("op"))
        text: Span = tape.nodes[op].text if kind_of(tape, op) == STRING else literal("")
        if _by_letter(text) != UNKNOWN and marked == UNKNOWN:
            for part in (b"after", b"before", b"source"):
                if text.start[0] in b"tm" or member(tape, root, literal(part)) != ABSENT:
                    return self._of_envelope(tape, root, text.start[0])
        if marked == UNKNOWN and text.size and text.start[: text.size].decode().lower() in OPS:
            raise RecordError(
                f"it is not a Debezium change: op is {excerpt(tape.value(op))}; see --format"
            )
        stamp = member(tape, root, literal("__source_ts_ms"))
        return Change(WRITE if marked == UNKNOWN else marked, root, ABSENT, stamp, False)

    def _of_envelope(self, tape: Tape, root: cython.int, op: cython.uchar) -> Change:
        stamp = member(tape, member(tape, root, literal("source")), literal("ts_ms"))
        if kind_of(tape, stamp) == NOTHING or tape.integer_of(stamp, 1) == 0:
            stamp = member(tape, root, literal("ts_ms"))
        change = Change(_by_letter(Span(cython.address(op), 1)), ABSENT, ABSENT, stamp, True)
        if change.kind in (UPDATE, DELETE):
            change.before = self._row(tape, member(tape, root, literal("before")))
        if CREATE <= change.kind <= UPDATE:
            change.row = self._row(tape, member(tape, root, literal("after")))
            if kind_of(tape, change.row) != OBJECT:
                found = excerpt(tape.value(change.row)) if change.row != ABSENT else "missing"
                raise RecordError(
                    f"'after' is {found}, not a row; MongoDB's needs a full capture.mode"
                )
        return change

    def _row(self, tape: Tape, node: cython.int) -> cython.int:
        """MongoDB's documents come as strings of JSON."""
        return (
            self.json.read(tape, tape.nodes[node].text) if kind_of(tape, node) == STRING else node
        )

    def _by_op_field(self, tape: Tape, row: cython.int) -> cython.int:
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
        if tape.nodes[node].implied:
            return WRITE
        raise RecordError(f"op is {excerpt(tape.value(node))}, not one of {', '.join(OPS)}")


def _by_marker(tape: Tape, row: cython.int) -> cython.int:
    """By the fields that Debezium adds to a flattened row."""
    kind: cython.int = UNKNOWN
    at: cython.int = row + 1
    while at < tape.nodes[row].end:
        node = tape.nodes + at
        if node.name.size >= 4 and node.name.start[0] == ord("_"):
            if same(node.name, literal("__deleted")):
                kind = max(kind, DELETE if same_letters(node.text, literal("true")) else UNKNOWN)
            elif same(node.name, literal("__op")):
                kind = max(kind, _by_letter(node.text))
        at = node.end
    return kind


def _by_letter(op: Span) -> cython.int:
    letter: cython.uchar = op.start[0] if op.size == 1 else 0
    if letter == ord("c"):
        return CREATE
    if letter in b"ru":
        return WRITE if letter == ord("r") else UPDATE
    if letter in b"dt":
        return DELETE if letter == ord("d") else EMPTY_TABLE
    return NO_CHANGE if letter == ord("m") else UNKNOWN  # a message, which changes no row
