"""Writes the keys and values of feature records straight from the maintainer's columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.output._feature_writer import (
    BATCH_BYTES,
    VERTEX_BYTES,
    VERTICES_BYTES,
)
from cython.cimports.consumer.output._id_reader import IdReader, graph_of
from cython.cimports.consumer.output._names import Names, written_size
from cython.cimports.consumer.output._syntax import field
from cython.cimports.consumer.output._text_writer import TextWriter, copy, named
from cython.cimports.consumer.values._event_writer import Span

from consumer.values import partitions
from consumer.values.record_batch import RecordBatch

PARTITION = cython.declare(cython.int, partitions.PARTITION)
OFFSET = cython.declare(cython.int, partitions.OFFSET)
SOURCE = cython.declare(cython.int, partitions.SOURCE)
NULL_TEXT = cython.declare(Span, Span(cython.NULL, 0))


class FeatureWriter:
    """A single pass over some `FeatureRecords`, which writes them a batch at a time."""

    def __init__(self, records: Any) -> None:
        features, style = records.features, records.style
        self.syntax, self.spelled, self.scoped = style.syntax, Names(style), style.scoped
        self.has_ids = bytes(records.has_ids)
        records.tags.check()
        self.origins, self.tags = records.origins, records.tags.spans
        self.tag_text = self._tag_text = records.tags.data
        self.rows, self.seqs, self.times = records.rows, records.seqs, records.times
        self.vertex_counts, self.late = features.vertex_count, features.late.view(np.uint8)
        self.ids, self.hubs = IdReader(features.ids), features.hub.view(np.uint8)
        self.cores, self.degrees = features.core, features.degree
        self.rings, self.ring_sizes = features.ring, features.ring_size
        self.record = self.first_vertex = 0
        self.digits = TextWriter(24)

    def write(self) -> Any:
        """Return the next RecordBatch, or None once every record is written."""
        left: cython.Py_ssize_t = len(self.rows) - self.record
        if not left:
            return None
        self.out = out = TextWriter(min(512 * left, BATCH_BYTES + 4096))
        table = np.empty((min(left, BATCH_BYTES // 64), 4), np.int64)
        spans: cython.longlong[:, ::1] = table
        count: cython.Py_ssize_t = 0
        while count < spans.shape[0] and out.at - out.start < BATCH_BYTES:
            row = self.rows[self.record]
            key = Span(self.tag_text + self.tags[row, 2], max(self.tags[row, 3], 0))
            out.reserve(256 + key.size + 6 * max(self.tags[row, 1], 0) + self.spelled.longest)
            spans[count, 2], spans[count, 3] = out.at - out.start, self.tags[row, 3]
            copy(out, key)
            spans[count, 0] = out.at - out.start
            self._value(row)
            spans[count, 1] = out.at - out.start - spans[count, 0]
            self.first_vertex += self.vertex_counts[self.record]
            self.record += 1
            count += 1
        return RecordBatch(out.finish(), table[:count])

    def _value(self, row: cython.Py_ssize_t) -> cython.int:
        """Write the value of the current record, which is for this input record."""
        out, syntax, source = self.out, self.syntax, self.origins[row, SOURCE]
        syntax.open_record(out)
        field(syntax, out, named("source"))
        partition, offset = self.origins[row, PARTITION], self.origins[row, OFFSET]
        syntax.text(out, self.spelled.record(source, partition, offset))
        if cython.cast(cython.p_char, self.has_ids)[source]:
            field(syntax, out, named("id"))
            own_id = Span(self.tag_text + self.tags[row, 0], self.tags[row, 1])
            syntax.text_or_null(out, own_id if own_id.size >= 0 else NULL_TEXT)
        else:
            syntax.omit_field(out)
        field(syntax, out, named("seq"))
        syntax.number(out, self.seqs[self.record])
        field(syntax, out, named("ts"))
        syntax.number(out, self.times[self.record])
        field(syntax, out, named("late"))
        syntax.boolean(out, self.late[self.record])
        field(syntax, out, named("vertices"))
        count = self._vertices_to_fit()
        syntax.open_list(out, count)
        for at in range(self.first_vertex, self.first_vertex + count):
            self._vertex(at)
        syntax.close_list(out)
        if count < self.vertex_counts[self.record]:
            syntax.optional_field(out, named("omitted"))
            syntax.number(out, self.vertex_counts[self.record] - count)
        else:
            syntax.omit_field(out)
        syntax.close_record(out)
        return 0

    def _vertices_to_fit(self) -> cython.Py_ssize_t:
        """Return how many of the current record's vertices it has room for."""
        count = self.vertex_counts[self.record]
        if count * (VERTEX_BYTES + 6 * self.ids.longest) <= VERTICES_BYTES:
            return count
        size: cython.Py_ssize_t = 0
        for i in range(count):
            size += VERTEX_BYTES + written_size(self.ids.text_at(self.first_vertex + i))
            if size > VERTICES_BYTES:
                return i
        return count

    def _vertex(self, at: cython.Py_ssize_t) -> cython.int:
        """Write one item of `vertices`, and leave room for the end of the record."""
        out, syntax = self.out, self.syntax
        out.reserve(2 * VERTEX_BYTES + 6 * self.ids.longest)
        syntax.item(out)
        syntax.open_object(out)
        if self.scoped:
            syntax.optional_field(out, named("graph"))
            syntax.text(out, graph_of(self.ids.text_at(at)))
        else:
            syntax.omit_field(out)
        field(syntax, out, named("vertex"))
        self.digits.at = self.digits.start
        syntax.text(out, self.ids.vertex_at(at, self.scoped, self.digits))
        field(syntax, out, named("core"))
        syntax.number(out, self.cores[at])
        field(syntax, out, named("degree"))
        syntax.number(out, self.degrees[at])
        field(syntax, out, named("hub"))
        syntax.boolean(out, self.hubs[at])
        field(syntax, out, named("ring"))
        syntax.text_or_null(out, self.spelled.ring(self.rings[at]) if self.rings[at] else NULL_TEXT)
        field(syntax, out, named("ring_size"))
        syntax.number(out, self.ring_sizes[at])
        syntax.close_record(out)
        return 0
