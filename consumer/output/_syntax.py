"""Writes the parts of an output record, in JSON or in Avro.

The writers of all kinds of record make the same calls for either format. Avro knows a field
only by its position. So a writer goes through every field of its schema in order, and calls
`omit_field` for each that it leaves out. The caller reserves the room in `out` beforehand.
"""

import cython
from cython.cimports.consumer.output._syntax import field
from cython.cimports.consumer.output._text_writer import TextWriter, copy, raw
from cython.cimports.consumer.values._event_writer import Span

# The indexes of the two branches of an Avro union such as ["null", "string"].
NULL_BRANCH = cython.declare(cython.int, 0)
VALUE_BRANCH = cython.declare(cython.int, 1)


class Syntax:
    """The interface of an output format. A method does nothing unless the format overrides it.

    A syntax keeps no state between calls, so writers can share one.
    """

    def open_record(self, out: TextWriter) -> None: ...
    def open_object(self, out: TextWriter) -> None:
        """Start a record within the record. `close_record` ends it."""

    def close_record(self, out: TextWriter) -> None: ...
    def optional_field(self, out: TextWriter, name: Span) -> None:
        """Start an optional field that is present. Its value is written next."""

    def omit_field(self, out: TextWriter) -> None:
        """Leave out an optional field."""

    def text(self, out: TextWriter, text: Span) -> None: ...
    def text_or_null(self, out: TextWriter, text: Span) -> None:
        """Write a string, or null if the span is null."""

    def number(self, out: TextWriter, number: cython.longlong) -> None: ...
    def boolean(self, out: TextWriter, value: cython.bint) -> None: ...

    def open_list(self, out: TextWriter, count: cython.Py_ssize_t) -> None: ...
    def close_list(self, out: TextWriter) -> None: ...
    def open_tuple(self, out: TextWriter) -> None:
        """Start a fixed group of values, which is an array in JSON and a record in Avro."""

    def close_tuple(self, out: TextWriter) -> None: ...
    def item(self, out: TextWriter) -> None:
        """Separate the next item of a list or a tuple from the one before it, if there is one."""


class JsonSyntax(Syntax):
    """The syntax of compact JSON, with no white space."""

    def __init__(self) -> None:
        self.has_names = True

    def open_record(self, out: TextWriter) -> None:
        raw(out, "{")

    def open_object(self, out: TextWriter) -> None:
        raw(out, "{")

    def close_record(self, out: TextWriter) -> None:
        raw(out, "}")

    def optional_field(self, out: TextWriter, name: Span) -> None:
        field(self, out, name)

    def text(self, out: TextWriter, text: Span) -> None:
        out.quoted(text)

    def text_or_null(self, out: TextWriter, text: Span) -> None:
        if text.start:
            out.quoted(text)
        else:
            raw(out, "null")

    def number(self, out: TextWriter, number: cython.longlong) -> None:
        out.number(number)

    def boolean(self, out: TextWriter, value: cython.bint) -> None:
        if value:
            raw(out, "true")
        else:
            raw(out, "false")

    def open_list(self, out: TextWriter, count: cython.Py_ssize_t) -> None:
        raw(out, "[")

    def close_list(self, out: TextWriter) -> None:
        raw(out, "]")

    def open_tuple(self, out: TextWriter) -> None:
        raw(out, "[")

    def close_tuple(self, out: TextWriter) -> None:
        raw(out, "]")

    def item(self, out: TextWriter) -> None:
        if out.at[-1] != ord("["):
            raw(out, ",")


class AvroSyntax(Syntax):
    """The syntax of binary Avro, in Confluent's framing: a zero byte and the schema's id first.

    Whatever is optional is a union with null as its first branch.
    """

    def __init__(self, schema_id: int) -> None:
        self.prefix = b"\0" + schema_id.to_bytes(4, "big")

    def open_record(self, out: TextWriter) -> None:
        copy(out, Span(self.prefix, len(self.prefix)))

    def optional_field(self, out: TextWriter, name: Span) -> None:
        self.number(out, VALUE_BRANCH)

    def omit_field(self, out: TextWriter) -> None:
        self.number(out, NULL_BRANCH)

    def text(self, out: TextWriter, text: Span) -> None:
        self.number(out, text.size)
        if text.size:
            copy(out, text)

    def text_or_null(self, out: TextWriter, text: Span) -> None:
        if text.start:
            self.number(out, VALUE_BRANCH)
            self.text(out, text)
        else:
            self.number(out, NULL_BRANCH)

    def number(self, out: TextWriter, number: cython.longlong) -> None:
        """Write Avro's zigzag varint: seven bits to a byte, with the sign in the lowest bit."""
        zigzag: cython.ulonglong = cython.cast(cython.ulonglong, number) << 1
        if number < 0:
            zigzag = ~zigzag
        while zigzag >= 128:
            out.at[0] = zigzag & 127 | 128
            out.at += 1
            zigzag >>= 7
        out.at[0] = zigzag
        out.at += 1

    def boolean(self, out: TextWriter, value: cython.bint) -> None:
        out.at[0] = 1 if value else 0
        out.at += 1

    def open_list(self, out: TextWriter, count: cython.Py_ssize_t) -> None:
        """Start the list's one block of items. An empty list has only its closing 0."""
        if count:
            self.number(out, count)

    def close_list(self, out: TextWriter) -> None:
        self.number(out, 0)
