"""Turns the value at one end of an edge into an id: its type, and then its one spelling."""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    CELL,
    INTEGER,
    JOINED,
    NUMERAL,
    STRING,
    Tape,
    literal,
    same,
    span_of,
)
from cython.cimports.consumer.input.mapping._field import Field
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.consumer.values._forms import Form, trimmed
from cython.cimports.libc.string import memcpy

from consumer.input.mapping.odd_values import id_text
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_ID_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_ID_BYTES)


class Side:
    """One end of an edge: the field that holds its value, and the prefix and form of its ids.

    `forms` has each `Form` of --normalize by the prefix of its ids, with "" for all the rest.
    """

    def __init__(self, prefix: str, field: Field, forms: Any, debezium: cython.bint) -> None:
        self.prefix, self.field, self.debezium = prefix.encode(), field, debezium
        self.form = forms.get(prefix, forms.get(""))
        self.typed_forms = [] if prefix else [(p.encode(), forms[p]) for p in forms if p]
        # No form makes a value more than 18 times as long, as NFKC can.
        self.usual_size = 0 if self.typed_forms else (MAX_ID_BYTES - len(self.prefix)) // 18

    def id_of(self, tape: Tape, node: cython.int) -> Span:
        """Return the id that a node gives, or raise RecordError if it gives none."""
        if node == ABSENT:
            raise RecordError(f"it has no field {' or '.join(map(repr, self.field.path.names))}")
        if tape.nodes[node].mark == JOINED:
            name = self._of_parts(tape, node)
        else:
            name = self._spelled(tape, span_of(self.prefix), self._text_of(tape, node))
        if name.size > MAX_ID_BYTES:
            path = self.field.path
            raise RecordError(f"{path} has {name.size} bytes; an id's limit is {MAX_ID_BYTES}")
        return name

    def usual_id(self, tape: Tape, node: cython.int, name: cython.pointer[Span]) -> cython.int:
        """Put in `name` what `id_of` would return, for a node that `is_usual`. This is faster."""
        text = tape.nodes[node].text
        size: cython.Py_ssize_t = len(self.prefix)
        if self.form is not None:
            text = self.form.apply(text)
        elif not size:
            name[0] = text
            return 0
        both = tape.room(size + text.size)
        memcpy(both, cython.cast(cython.p_char, self.prefix), size)
        memcpy(both + size, text.start, text.size)
        name[0] = Span(both, size + text.size)
        return 0

    def _text_of(self, tape: Tape, node: cython.int) -> Span:
        """Return the text of an integer or a string. Raise RecordError for any other value."""
        kind, text = tape.nodes[node].kind, tape.text_of(node)
        # 42.0 is the id 42. With up to 15 digits before the point, no float can have rounded it.
        if kind == NUMERAL and 2 < text.size < 18:
            if same(Span(text.start + text.size - 2, 2), literal(".0")):
                kind, text.size = INTEGER, text.size - 2
        is_minus_zero: cython.bint = kind == INTEGER and same(text, literal("-0"))
        if kind not in (INTEGER, STRING, CELL) or not text.size or is_minus_zero:
            return tape.keep(id_text(tape.value(node), str(self.field.path), self.debezium))
        return text

    def _spelled(self, tape: Tape, prefix: Span, text: Span) -> Span:
        """Return a value in its form, after the prefix. A value may bring a type of its own."""
        for i in range(len(self.typed_forms)):
            own_prefix, own_form = self.typed_forms[i]
            own, whole = span_of(own_prefix), trimmed(text)
            if whole.size > own.size and same(Span(whole.start, own.size), own):
                value = Span(whole.start + own.size, whole.size - own.size)
                return tape.joined(own, cython.cast(Form, own_form).apply(value))
        if self.form is not None:
            return tape.joined(prefix, self.form.apply(text))
        return tape.joined(prefix, text) if prefix.size else text

    def _of_parts(self, tape: Tape, joined: cython.int) -> Span:
        """Return a composite id: each part in its form and escaped, with `+` between them."""
        name = span_of(self.prefix)
        for at in range(joined + 1, tape.nodes[joined].end):
            if at > joined + 1:
                name = tape.joined(name, literal("+"))
            part = self._text_of(tape, tape.nodes[at].number)
            if self.form is not None:
                part = self.form.apply(part)
            name = tape.joined(name, _escaped(tape, part))
        return name


def _escaped(tape: Tape, text: Span) -> Span:
    """Return the text with a backslash before each plus sign and each backslash."""
    out = tape.room(2 * text.size)
    size: cython.Py_ssize_t = 0
    for at in range(text.size):
        if text.start[at] in b"+\\":
            out[size] = ord("\\")
            size += 1
        out[size] = text.start[at]
        size += 1
    return Span(out, size)
