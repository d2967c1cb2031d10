"""Reads the maintainer's columns of ids from compiled code."""

from typing import Any

import cython
from cython.cimports.consumer.output._text_writer import TextWriter
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.libc.string import memchr

from consumer.values.fields import GRAPH_SEPARATOR

SEPARATOR = cython.declare(cython.uchar, ord(GRAPH_SEPARATOR))


class IdReader:
    """A view of a `maintainer.Ids` column that gives its ids as spans, without Python objects."""

    def __init__(self, ids: Any) -> None:
        self.keys = ids.keys
        self.text = ids.text
        self.has_text = ids.lengths is not None
        self.longest = 0
        if self.has_text:
            self.lengths = ids.lengths
            self.longest = ids.lengths.max(initial=0)

    def text_at(self, row: cython.Py_ssize_t) -> Span:
        """Return a string id's text, with any graph's name, or a null span for an integer."""
        if not self.has_text or self.lengths[row] < 0:
            return Span(cython.NULL, 0)
        if not 0 <= self.keys[row] <= len(self.text) - self.lengths[row]:
            raise ValueError("an id lies outside its column's text")
        start: cython.p_const_uchar = self.text
        return Span(start + self.keys[row], self.lengths[row])

    def vertex_at(self, row: cython.Py_ssize_t, scoped: cython.bint, digits: TextWriter) -> Span:
        """Return an id's text as it is published, without its graph's name.

        An integer is written into `digits`, where the caller must have reserved 24 bytes.
        """
        name = self.text_at(row)
        if not name.start:
            start = digits.at
            digits.number(self.keys[row])
            return Span(cython.cast(cython.p_uchar, start), digits.at - start)
        if scoped:
            skipped: cython.Py_ssize_t = min(graph_of(name).size + 1, name.size)
            return Span(name.start + skipped, name.size - skipped)
        return name


def graph_of(name: Span) -> Span:
    """Return the graph's name in an id: the part before the separator, or an empty span."""
    end: cython.p_const_uchar = cython.NULL
    if name.start:
        end = cython.cast(cython.p_const_uchar, memchr(name.start, SEPARATOR, name.size))
    return Span(name.start, end - name.start if end else 0)


def graph_names(ids: Any) -> set[bytes]:
    """Return the distinct names of the graphs in a column of ids."""
    reader, names = IdReader(ids), set()
    for row in range(len(ids)):
        graph = graph_of(reader.text_at(row))
        if graph.size:
            names.add(graph.start[: graph.size])
    return names
