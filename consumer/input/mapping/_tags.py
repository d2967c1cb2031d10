"""Collects what ties a feature record to its input record: the key, and the --feature-id."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.input.formats._tape import (
    CELL,
    INTEGER,
    NOTHING,
    NUMERAL,
    STRING,
    Tape,
    kind_of,
)
from cython.cimports.consumer.input.mapping._tags import LONGEST_KEY
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcpy

from consumer.input.mapping.odd_values import id_text
from consumer.values import fields
from consumer.values.fields import RecordError
from consumer.values.record_batch import RecordBatch

MAX_ID_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_ID_BYTES)


class Tagger:
    """A collector of each record's *tags*: its key, and as the value its --feature-id.

    A `Mapper` owns one if features are wanted. An id that is absent, too long or not text is null.
    It never makes a record a dead letter, as the graph must not depend on whether features are on.
    """

    def __init__(self, field: Any) -> None:
        self.field = field

    def begin_batch(self, records: cython.Py_ssize_t) -> cython.int:
        self.text, self.size = bytearray(32 * records), 0
        self.spans = self.table = np.empty((records, 4), np.int64)
        return 0

    def begin_record(self, record: cython.Py_ssize_t, key: Span) -> cython.int:
        """Store a record's key, and give it a null id for now. A size below 0 stands for null."""
        self.row = cython.address(self.spans[record, 0])
        self.row[0], self.row[1] = 0, -1
        return self._keep(self.row + 2, Span(key.start, min(key.size, LONGEST_KEY)))

    def read_id(self, tape: Tape, row: cython.int) -> cython.int:
        """Take the id from one of the record's rows, unless an earlier row has given it."""
        if self.field is None or self.row[1] >= 0:
            return 0
        try:
            node = self.field.find(tape, row)
            if kind_of(tape, node) == NOTHING:
                return 0
            if tape.nodes[node].kind in (STRING, CELL, INTEGER, NUMERAL):
                text = tape.text_of(node)
            else:
                text = tape.keep(id_text(tape.value(node), "", False))
        except RecordError:
            return 0
        return self._keep(self.row, text) if text.size <= MAX_ID_BYTES else 0

    def finish(self, records: cython.Py_ssize_t) -> Any:
        """Return the tags of the first `records` of the batch, as a `RecordBatch`."""
        PyByteArray_Resize(self.text, self.size)
        return RecordBatch(self.text, self.table[:records])

    def _keep(self, span: cython.p_longlong, text: Span) -> cython.int:
        span[0], span[1] = self.size, text.size
        if text.size > 0:
            if self.size + text.size > len(self.text):
                PyByteArray_Resize(self.text, 2 * (self.size + text.size))
            memcpy(PyByteArray_AS_STRING(self.text) + self.size, text.start, text.size)
            self.size += text.size
        return 0
