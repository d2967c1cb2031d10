"""How an output record's parts are spelled, in JSON and in Avro. The caller reserves the room.

A writer names every field of its schema, in order, also those that it leaves out.
"""

import cython
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.consumer.records._syntax import field
from cython.cimports.consumer.records._text_writer import TextWriter, copy, raw

NULL_BRANCH = cython.declare(cython.int, 0)
VALUE_BRANCH = cython.declare(cython.int, 1)


class Syntax:
    def open_record(self, out: TextWriter) -> None: ...
    def close_record(self, out: TextWriter) -> None: ...
    def optional_field(self, out: TextWriter, name: Span) -> None: ...
    def omit_field(self, out: TextWriter) -> None: ...
    def text(self, out: TextWriter, text: Span) -> None: ...
    def text_or_null(self, out: TextWriter, text: Span) -> None: ...
    def number(self, out: TextWriter, number: cython.longlong) -> None: ...
    def yes(self, out: TextWriter) -> None: ...
    def open_list(self, out: TextWriter, count: cython.Py_ssize_t) -> None: ...
    def close_list(self, out: TextWriter) -> None: ...
    def open_tuple(self, out: TextWriter) -> None: ...
    def close_tuple(self, out: TextWriter) -> None: ...
    def item(self, out: TextWriter) -> None: ...


class JsonSyntax(Syntax):
    def __init__(self) -> None:
        self.has_names = True

    def open_record(self, out: TextWriter) -> None:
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

    def yes(self, out: TextWriter) -> None:
        raw(out, "true")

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
    """In Confluent's framing. Whatever is optional is a union with null first."""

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
        zigzag: cython.ulonglong = cython.cast(cython.ulonglong, number) << 1
        if number < 0:
            zigzag = ~zigzag
        while zigzag >= 128:
            out.at[0] = zigzag & 127 | 128
            out.at += 1
            zigzag >>= 7
        out.at[0] = zigzag
        out.at += 1

    def yes(self, out: TextWriter) -> None:
        raw(out, "\x01")

    def open_list(self, out: TextWriter, count: cython.Py_ssize_t) -> None:
        if count:
            self.number(out, count)

    def close_list(self, out: TextWriter) -> None:
        self.number(out, 0)
