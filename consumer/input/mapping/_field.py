"""The search for a value in a record: by its name or dotted path, or by an alias in any case.

A path stops at a list until one of its items is chosen, with `choose_next`. Every path through that
list then goes through that item. This is what pairs two sides, or a side and a test, item by item.
For example, `orders.buyer` and `orders.seller` are always read from the same order.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.consumer.input.formats._json import Parser
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    CELL,
    CHOSEN,
    INTEGER,
    JOINED,
    MISSING,
    NO_MARK,
    NOTHING,
    NUMERAL,
    OBJECT,
    PARSED,
    STRING,
    Tape,
    add,
    kind_of,
    literal,
    member,
    same,
    span_of,
    starts_json,
)
from cython.cimports.consumer.input.mapping._field import IN_HEADERS, IN_KEY, MAX_NAMES, ROW_ONLY
from cython.cimports.consumer.input.mapping._unknowns import is_placeholder
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.consumer.values._forms import trimmed
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr

from consumer.values import fields
from consumer.values.fields import RecordError

MAX_STEPS = cython.declare(cython.Py_ssize_t, fields.MAX_STEPS)
AVRO_BRANCHES = cython.declare(
    frozenset, frozenset(b"string long int double float boolean bytes array".split())
)


class Field:
    """A path that a flag names, made ready to be looked up in one row after another.

    `missing` has the words that stand for null. Avro's JSON wraps a union's value, as in
    `{"string": "a"}`. A path always goes through such wrappers, and with `unwraps` one at its end
    is taken off too.

    A path may also lead into the record's key or headers, or join several fields into one id. A
    field of the row that has exactly the path's name goes before either.
    """

    def __init__(self, path: Any, missing: Any = (), unwraps: cython.bint = True) -> None:
        self.path, self.exact, self.unwraps = path, path.exact, unwraps
        self.missing = [word.encode(errors="replace") for word in missing]
        self.was_found = self.stopped_at_list = False
        self.parser = Parser()
        self.encoded = [name.encode(errors="replace") for name in path.names[:MAX_NAMES]]
        self.name_count, self.initials = len(self.encoded), 0
        self.names: cython.pointer[Span]
        for i in range(self.name_count):
            self.names[i] = span_of(self.encoded[i])
            self.initials |= _initial(self.names[i])
        self.parts = [Field(part, missing) for part in path.parts]
        start, dot, _ = str(path).partition(".")
        self.origin = ROW_ONLY
        if not self.parts and (start == fields.KEY_PATH or (start == fields.HEADER_PATH and dot)):
            self.origin = IN_KEY if start == fields.KEY_PATH else IN_HEADERS
            skipped: cython.Py_ssize_t = len(start + dot)
            self.inner = Span(self.names[0].start + skipped, self.names[0].size - skipped)

    def absent_names(self) -> list[str]:
        """Return the field's name if no record has had it, or those of its parts that none has."""
        if self.was_found:
            return []
        return [str(field.path) for field in self.parts or [self] if not field.was_found]

    def find(self, tape: Tape, row: cython.int) -> cython.int:
        """Return the field's node in this row, or ABSENT.

        If the path goes on into a list that has no chosen item, return the list and set
        `stopped_at_list`. Raise RecordError if the value is Debezium's placeholder for an unchanged
        column.
        """
        self.stopped_at_list = False
        node = self._in_row(tape, row) if kind_of(tape, row) == OBJECT else ABSENT
        if node == ABSENT:
            if self.origin != ROW_ONLY:
                outside = tape.key if self.origin == IN_KEY else tape.headers
                node = self._follow(tape, outside, self.inner)
            elif len(self.parts):
                return self._joined(tape, row)
        if node != ABSENT and len(self.missing):
            self._blank_if_missing(tape, node)
        return node

    def _in_row(self, tape: Tape, row: cython.int) -> cython.int:
        if not self.exact:
            return self._follow(tape, self._by_alias(tape, row), Span(cython.NULL, 0))
        node: cython.int = ABSENT
        if tape.columns != ABSENT:
            node = self._follow(tape, tape.columns, self.names[0])
        if node == ABSENT:
            node = self._follow(tape, row, self.names[0])
        if node == ABSENT and tape.outer != ABSENT:
            node = self._follow(tape, tape.outer, self.names[0])
        return node

    def _joined(self, tape: Tape, row: cython.int) -> cython.int:
        """Return a new JOINED node that lists the parts of a composite id.

        If a part is empty, or is a list with no chosen item, return that part's own node instead.
        """
        # Looking a part up can add nodes to the tape, so the places for all parts are made first.
        joined = add(tape, OBJECT, Span(cython.NULL, 0))
        for _ in range(len(self.parts)):
            add(tape, INTEGER, Span(cython.NULL, 0))
        tape.nodes[joined].mark, tape.nodes[joined].end = JOINED, tape.count
        result = joined
        for i in range(len(self.parts)):
            node = cython.cast(Field, self.parts[i]).find(tape, row)
            if kind_of(tape, node) == ARRAY:
                self.stopped_at_list = True
                return node
            if is_empty(tape, node):
                result = node
            tape.nodes[joined + 1 + i].number = node
        return result

    def _by_alias(self, tape: Tape, row: cython.int) -> cython.int:
        """Return the row's member that has one of the field's aliases, or ABSENT.

        An alias in its own letter case beats any in another. After that, the earliest alias wins.
        """
        found: cython.int = ABSENT
        best_rank: cython.int = 2 * MAX_NAMES
        at: cython.int = row + 1
        while at < tape.nodes[row].end:
            name: Span = tape.nodes[at].name
            if self.initials & _initial(name):
                for i in range(self.name_count):
                    if same_letters(name, self.names[i]):
                        rank: cython.int = i if same(name, self.names[i]) else MAX_NAMES + i
                        if rank <= best_rank:
                            found, best_rank = at, rank
                        break
            at = tape.nodes[at].end
        return found

    def _follow(self, tape: Tape, node: cython.int, rest: Span) -> cython.int:
        """Follow the `rest` of the path from this node, and return where it ends, or ABSENT."""
        if node == ABSENT:
            return ABSENT
        kind = tape.nodes[node].kind
        if kind == OBJECT and rest.size:
            found = self._in_object(tape, node, rest)
            if found != ABSENT:
                return found
        if kind >= STRING and is_placeholder(tape, node):
            raise RecordError(
                f"{self.path} was left out as unchanged, so its value is unknown; set REPLICA "
                "IDENTITY FULL on the table, or use Debezium's reselect post-processor"
            )
        if kind == OBJECT and (rest.size or self.unwraps) and _is_union(tape, node, not rest.size):
            return self._follow(tape, node + 1, rest)
        if not rest.size:
            self.was_found = True
        if kind == ARRAY:
            if tape.nodes[node].mark == CHOSEN:
                return self._follow(tape, tape.nodes[node].number, rest)
            self.stopped_at_list = rest.size > 0
            return node
        if not rest.size or kind == NOTHING:  # so a path through a null is null
            return node
        return self._in_text(tape, node, rest) if kind == STRING else ABSENT

    def _in_object(self, tape: Tape, node: cython.int, rest: Span) -> cython.int:
        """Follow the `rest` of the path into an object's members.

        A name may hold dots, so several members may fit. One whose name is all the rest of the path
        goes before any other.
        """
        whole: cython.int = ABSENT
        found: cython.int = ABSENT
        at: cython.int = node + 1
        while at < tape.nodes[node].end:
            size = tape.nodes[at].name.size
            if size == rest.size:
                if same(tape.nodes[at].name, rest):
                    whole = at
            elif size + 1 < rest.size and rest.start[size] == ord("."):
                if same(tape.nodes[at].name, Span(rest.start, size)):
                    inner = self._follow(
                        tape, at, Span(rest.start + size + 1, rest.size - size - 1)
                    )
                    found = found if inner == ABSENT else inner
            tape.steps += 1
            at = tape.nodes[at].end
        if whole == ABSENT:
            return found
        self.stopped_at_list = False
        return self._follow(tape, whole, Span(cython.NULL, 0))

    def _in_text(self, tape: Tape, node: cython.int, rest: Span) -> cython.int:
        """Follow the `rest` of the path into a string of JSON, which is how a JSON column comes.

        The string is parsed once, and its node remembers the result.
        """
        if tape.nodes[node].mark != PARSED:
            root: cython.int = ABSENT
            if starts_json(tape.nodes[node].text):
                try:
                    root = self.parser.document(tape, tape.nodes[node].text)
                except RecordError:
                    root = ABSENT
            tape.nodes[node].mark, tape.nodes[node].number = PARSED, root
        return self._follow(tape, tape.nodes[node].number, rest)

    def _blank_if_missing(self, tape: Tape, node: cython.int) -> cython.int:
        """Turn the node into a null if its text is one of the words of --missing."""
        if tape.nodes[node].kind in (STRING, INTEGER, NUMERAL):
            text = tape.text_of(node)
            for i in range(len(self.missing)):
                if same(text, span_of(cython.cast(bytes, self.missing[i]))):
                    tape.nodes[node].kind, tape.nodes[node].mark = NOTHING, MISSING
        return 0


class Nodes:
    """A growing list of node indexes, as C ints. Setting `count` to 0 empties it."""

    def __cinit__(self) -> None:
        self._items = bytearray()
        self.count = 0

    def append(self, node: cython.int) -> cython.int:
        if self.count * 4 >= len(self._items):  # an int takes 4 bytes, and a full list doubles
            PyByteArray_Resize(self._items, 8 * self.count + 64)
            self.items = cython.cast(cython.p_int, PyByteArray_AS_STRING(self._items))
        self.items[self.count] = node
        self.count += 1
        return 0


def is_empty(tape: Tape, node: cython.int) -> cython.bint:
    """Return whether the node is absent, null, or text that holds nothing but white space."""
    kind = kind_of(tape, node)
    if kind in (STRING, CELL):
        text = tape.nodes[node].text
        starts_visibly: cython.bint = text.size > 0 and ord(" ") < text.start[0] < 128
        return not starts_visibly and not trimmed(text).size
    return kind == NOTHING


def choose_next(tape: Tape, node: cython.int) -> cython.bint:
    """Choose a list's next item. After the last, choose none and return False.

    So `while choose_next(tape, node)` runs once for each item. It also runs once for an empty list,
    with ABSENT as the item. Raise RecordError if the record has taken too many steps.
    """
    tape.steps += 1
    if tape.steps > MAX_STEPS:
        raise RecordError(f"its lists combine in too many ways; the limit is {MAX_STEPS} steps")
    found = tape.nodes + node
    if found.mark != CHOSEN:
        found.mark, found.number = CHOSEN, node + 1 if node + 1 < found.end else ABSENT
    elif found.number != ABSENT and tape.nodes[found.number].end < found.end:
        found.number = tape.nodes[found.number].end
    else:
        found.mark = NO_MARK
    return found.mark == CHOSEN


def unwrapped_member(tape: Tape, node: cython.int, name: Span) -> cython.int:
    """Return a member of a change's envelope, without any union wrapper of Avro's JSON.

    A row with one column can look like such a wrapper. So `before` and `after` are only unwrapped
    if they hold an object whose name has a namespace.
    """
    found = member(tape, node, name)
    if kind_of(tape, found) != OBJECT or found + 1 == tape.nodes[found].end:
        return found
    branch: Span = tape.nodes[found + 1].name
    if tape.nodes[found + 1].kind != OBJECT:
        is_row: cython.bint = same(name, literal("before")) or same(name, literal("after"))
        return found + 1 if not is_row and _is_union(tape, found, True) else found
    has_namespace: cython.bint = (
        branch.size > 0 and memchr(branch.start, ord("."), branch.size) != cython.NULL
    )
    return found + 1 if has_namespace and _is_union(tape, found, False) else found


def _initial(name: Span) -> cython.ulonglong:
    """Return a bit for the name's first letter, the same in either case, to rule names out fast."""
    return cython.cast(cython.ulonglong, 1) << (name.start[0] & 31) if name.size else 0


def same_letters(text: Span, lower: Span) -> cython.bint:
    """Return whether the text is `lower`, a lower-case word, in any ASCII letter case."""
    if text.size != lower.size:
        return False
    for i in range(text.size):
        letter = text.start[i]
        if ord("A") <= letter <= ord("Z"):
            letter += ord("a") - ord("A")
        if letter != lower.start[i]:
            return False
    return True


def _is_union(tape: Tape, node: cython.int, at_the_end: cython.bint) -> cython.bint:
    """Return whether an object seems to be the wrapper of a union's value in Avro's JSON.

    Such a value is the only member of its object, and is named by its type, as in `{"long": 7}` or
    `{"shop.Order": {...}}`. At the end of a path, a primitive, an array or an enum is expected.
    Before the end, it is a record, an array or a map.
    """
    if node + 1 == tape.nodes[node].end or tape.nodes[node + 1].end != tape.nodes[node].end:
        return False
    name, kind = tape.nodes[node + 1].name, tape.nodes[node + 1].kind
    start: cython.Py_ssize_t = name.size  # of the type's own name, after any namespace
    while start and name.start[start - 1] != ord("."):
        start -= 1
    if start < name.size and ord("A") <= name.start[start] <= ord("Z"):  # a record or an enum
        return (kind == STRING and start > 0) if at_the_end else kind == OBJECT
    if not at_the_end:
        return same(name, literal("array")) or same(name, literal("map"))
    return name.size > 0 and name.start[: name.size] in AVRO_BRANCHES
