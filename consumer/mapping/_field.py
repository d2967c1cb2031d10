"""Finds a value in a record: by its name or dotted path, or else by an alias in any letter case."""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    ARRAY,
    NOTHING,
    OBJECT,
    STRING,
    Tape,
    kind_of,
    member,
    span_of,
)
from cython.cimports.consumer.mapping._field import MAX_NAMES
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize


class Field:
    def __init__(self, path: Any) -> None:
        self.path = path
        self.exact = path.exact
        self.was_found = False
        self.encoded = [name.encode(errors="replace") for name in path.names[:MAX_NAMES]]
        self.steps = self.encoded[0].split(b".")
        self.name_count = len(self.encoded)
        self.names: cython.pointer[Span]
        for i in range(self.name_count):
            self.names[i] = span_of(self.encoded[i])

    def find(self, tape: Tape, row: cython.int) -> cython.int:
        """Its node in an object, or ABSENT."""
        node: cython.int = ABSENT
        for i in range(self.name_count):
            node = member(tape, row, self.names[i])
            if node != ABSENT:
                self.was_found = True
                return node
        if not self.exact:
            for i in range(self.name_count):
                at: cython.int = row + 1
                while at < tape.nodes[row].end:
                    node = at if same_letters(tape.nodes[at].name, self.names[i]) else node
                    at = tape.nodes[at].end
                if node != ABSENT:
                    return node
        elif len(self.steps) > 1:
            node = row
            for i in range(len(self.steps)):
                if kind_of(tape, node) == NOTHING:  # so a path through a null is null
                    return node
                node = member(tape, node, span_of(cython.cast(bytes, self.steps[i])))
            self.was_found |= node != ABSENT
        return node

    def gather(self, tape: Tape, row: cython.int, found: Nodes) -> cython.int:
        """All of its values, through any lists on the way. Nulls and empty strings are left out."""
        found.count = 0
        node = member(tape, row, self.names[0])
        if node != ABSENT:  # a name may have a dot in it
            return self._descend(tape, node, len(self.steps), found)
        return self._descend(tape, row, 0, found)

    def _descend(
        self, tape: Tape, node: cython.int, step: cython.Py_ssize_t, found: Nodes
    ) -> cython.int:
        kind = kind_of(tape, node)
        self.was_found |= node != ABSENT and step == len(self.steps)
        if kind == ARRAY:
            at: cython.int = node + 1
            while at < tape.nodes[node].end:
                self._descend(tape, at, step, found)
                at = tape.nodes[at].end
        elif step < len(self.steps):
            if kind == OBJECT:
                inner = member(tape, node, span_of(cython.cast(bytes, self.steps[step])))
                self._descend(tape, inner, step + 1, found)
        elif kind != NOTHING and (kind != STRING or tape.nodes[node].text.size):
            found.append(node)
        return 0


class Nodes:
    def __cinit__(self) -> None:
        self._items = bytearray()
        self.count = 0

    def append(self, node: cython.int) -> cython.int:
        if self.count * 4 >= len(self._items):
            PyByteArray_Resize(self._items, 8 * self.count + 64)
            self.items = cython.cast(cython.p_int, PyByteArray_AS_STRING(self._items))
        self.items[self.count] = node
        self.count += 1
        return 0


def same_letters(text: Span, lower: Span) -> cython.bint:
    if text.size != lower.size:
        return False
    for i in range(text.size):
        letter = text.start[i]
        if letter + (32 if ord("A") <= letter <= ord("Z") else 0) != lower.start[i]:
            return False
    return True
