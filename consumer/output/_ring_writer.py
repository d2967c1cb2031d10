"""Writes the keys and values of ring records straight from the maintainer's columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.output._id_reader import IdReader, graph_of
from cython.cimports.consumer.output._moved_links import SortedLinks, compare_text
from cython.cimports.consumer.output._names import Names, written_size
from cython.cimports.consumer.output._ring_writer import (
    BATCH_BYTES,
    CHANGE,
    CITED,
    EARLIER,
    EDGES,
    FIRST,
    JOINED,
    KIND,
    LEFT,
    MAX_MOVED_BYTES,
    MAX_MOVED_IDS,
    MEMBERS,
    ORIGIN,
    OTHER,
    RECORD_BYTES,
    RING,
    SCHEMA_VERSION,
    SECOND,
    SIZE,
    SOURCE,
    TIME,
    Link,
    Name,
)
from cython.cimports.consumer.output._syntax import Syntax, field
from cython.cimports.consumer.output._text_writer import TextWriter, copy, named
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.stdlib import qsort

from consumer.values import fields
from consumer.values.record_batch import RecordBatch
from maintainer import RING_EVENTS, RingChanges

EARLIEST = cython.declare(cython.longlong, fields.EARLIEST)
FORMED = cython.declare(cython.int, RING_EVENTS.index("formed"))
MERGED = cython.declare(cython.int, RING_EVENTS.index("merged"))


class RingWriter:
    """A single pass over some ring changes, which writes their records a batch at a time.

    `RingRecords` creates one whenever it is iterated. A change's *items* are the ids in `joined`
    and `left`, and then the edges in `linked` and `unlinked`. A change with many items takes
    several records, and all but the last of them have `"more": true`.
    """

    def __init__(self, syntax: Syntax, changes: Any, seqs: Any, times: Any, style: Any) -> None:
        self.syntax = syntax
        self.table, self.ids = changes.table, IdReader(changes.ids)
        self.has_links = changes.link_table is not None
        if self.has_links:
            self.link_table = changes.link_table
        self.lists_links, self.is_extended, self.is_afresh = style.links, style.is_extended, False
        if style.links and changes.moved_links is not None:
            self.moved = SortedLinks(changes.moved_links, style.scoped)
            self.is_afresh = changes.moved_links.is_afresh
        self.seqs, self.times = seqs, times
        self.spelled, self.scoped = Names(style), style.scoped
        self.has_meetings = changes.has_meetings
        self.link_bytes = (50 + self.spelled.longest) * (2 if self.has_meetings else 1)
        self.events = [event.encode() for event in RING_EVENTS]
        self.max_listed = RingChanges.MAX_LISTED
        self.row = self.first_id = self.first_link = 0
        self._names, self._links = bytearray(), bytearray()
        self.digits = TextWriter(64)

    def write(self) -> Any:
        """Return the next RecordBatch, or None once every change is written."""
        if self.row == len(self.table):
            return None
        self.out, self._spans, self.count = TextWriter(1024), bytearray(), 0
        while self.row < len(self.table) and self.out.at - self.out.start < BATCH_BYTES:
            self._change()
            self.row += 1
        spans = np.frombuffer(self._spans, np.int64, 4 * self.count).reshape(-1, 4)
        return RecordBatch(self.out.finish(), spans)

    def _change(self) -> cython.int:
        """Write the current change as one record, or as several if it has many items."""
        self.change = change = cython.address(self.table[self.row, 0])
        moved: cython.Py_ssize_t = change[JOINED] + change[LEFT]
        self._sort_names()
        self._sort_links()
        self.items, longest = moved, self.ids.longest
        if self.moved is not None:
            self.moved.move_to(self.row)
            self.items, longest = moved + self.moved.count, max(longest, self.moved.ends.longest)
        # Every record of the change repeats the members and the links. The items get the rest.
        repeated: cython.Py_ssize_t = self.link_count * self.link_bytes
        for i in range(moved, moved + change[MEMBERS]):
            repeated += written_size(self.names[i].text)
        room: cython.Py_ssize_t = max(min(RECORD_BYTES - repeated, MAX_MOVED_BYTES), 1)
        start: cython.Py_ssize_t = 0
        while start < self.items:
            stop = self._last_to_fit(start, room)
            # The last item may overrun `room`. Its ids and the graph's name can each grow sixfold.
            self.out.reserve(1024 + repeated + room + self.link_bytes + 18 * longest)
            self._record(start, stop)
            start = stop
        self.first_id += moved + change[MEMBERS]
        self.first_link += self.link_count
        return 0

    def _sort_names(self) -> cython.int:
        """Fill `names` with the vertices that joined, those that left, and the members.

        Each list is sorted as the strings that a record shows, so 10 comes before 9.
        """
        change = self.change
        count: cython.Py_ssize_t = change[JOINED] + change[LEFT] + change[MEMBERS]
        size: cython.Py_ssize_t = (count + 1) * cython.sizeof(Name)
        if size > len(self._names):
            PyByteArray_Resize(self._names, 2 * size)
            self.names = cython.cast(cython.pointer[Name], PyByteArray_AS_STRING(self._names))
        self.digits.at = self.digits.start
        self.digits.reserve(24 * (count + 1))
        first: cython.Py_ssize_t = 0
        for column in range(JOINED, MEMBERS + 1):
            for place in range(change[column]):
                text = self.ids.vertex_at(self.first_id + first + place, self.scoped, self.digits)
                self.names[first + place] = Name(text, place)
            qsort(self.names + first, change[column], cython.sizeof(Name), _by_text)
            first += change[column]
        return 0

    def _sort_links(self) -> cython.int:
        """Fill `links` with the current change's links, sorted by their ends among the members."""
        count: cython.Py_ssize_t = 0
        left: cython.Py_ssize_t = len(self.link_table) - self.first_link if self.has_links else 0
        while count < left and self.link_table[self.first_link + count, CHANGE] == self.row:
            count += 1
        self.link_count = count
        if not count:
            return 0
        listed: cython.Py_ssize_t = self.change[MEMBERS]
        size: cython.Py_ssize_t = count * cython.sizeof(Link) + listed * cython.sizeof(cython.int)
        if size > len(self._links):
            PyByteArray_Resize(self._links, 2 * size)
            self.links = cython.cast(cython.pointer[Link], PyByteArray_AS_STRING(self._links))
        # After the links comes a table from each member's old index to its sorted one.
        sorted_place = cython.cast(cython.p_int, self.links + count)
        members = self.names + self.change[JOINED] + self.change[LEFT]
        for i in range(listed):
            sorted_place[members[i].place] = i
        for i in range(count):
            row = cython.address(self.link_table[self.first_link + i, 0])
            u, v = sorted_place[row[FIRST]], sorted_place[row[SECOND]]
            self.links[i] = Link(min(u, v), max(u, v), row)
        qsort(self.links, count, cython.sizeof(Link), _by_ends)
        return 0

    def _last_to_fit(self, start: cython.Py_ssize_t, room: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Return the item before which a record that starts at item `start` has to stop.

        The item that uses up the `room` is still taken, so every record has at least one.
        """
        stop, most = start, min(self.items, start + MAX_MOVED_IDS)
        moved: cython.Py_ssize_t = self.change[JOINED] + self.change[LEFT]
        while stop < most and room > 0:
            if stop < moved:
                room -= written_size(self.names[stop].text)
            else:
                link = self.moved.links + stop - moved
                room -= written_size(link.u) + written_size(link.v) + self.link_bytes
            stop += 1
        return stop

    def _record(self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t) -> cython.int:
        """Write one record of the current change, with the items from `start` up to `stop`."""
        out, syntax, change = self.out, self.syntax, self.change
        joined: cython.Py_ssize_t = change[JOINED]
        moved: cython.Py_ssize_t = joined + change[LEFT]
        key = out.at - out.start
        copy(out, self.spelled.ring(change[RING]))
        value = out.at - out.start
        self._head()
        field(syntax, out, named("joined"))
        self._list(min(start, joined), min(stop, joined))
        field(syntax, out, named("left"))
        self._list(min(max(start, joined), moved), min(max(stop, joined), moved))
        if change[SIZE] <= self.max_listed:
            syntax.optional_field(out, named("members"))
            self._list(moved, moved + change[MEMBERS])
        else:
            syntax.omit_field(out)
        if change[SIZE] <= self.max_listed and self.has_links:
            syntax.optional_field(out, named("links"))
            self._write_links()
        else:
            syntax.omit_field(out)
        self._other_ring(named("from"), change[KIND] == FORMED)
        self._other_ring(named("into"), change[KIND] == MERGED)
        if stop < self.items:
            syntax.optional_field(out, named("more"))
            syntax.boolean(out, True)
        else:
            syntax.omit_field(out)
        if self.is_extended:
            self._write_moved(start, stop)
        syntax.close_record(out)

        # A record's row of RecordBatch.spans is four int64, or 32 bytes. Double them when full.
        if 32 * self.count == len(self._spans):
            PyByteArray_Resize(self._spans, 64 * self.count + 512)
        span = cython.cast(cython.p_longlong, PyByteArray_AS_STRING(self._spans)) + 4 * self.count
        span[0], span[1], span[2], span[3] = value, out.at - out.start - value, key, value - key
        self.count += 1
        return 0

    def _head(self) -> cython.int:
        """Open a record, and write its fields from `graph` to `edges`."""
        out, syntax, change = self.out, self.syntax, self.change
        syntax.open_record(out)
        if self.scoped:
            syntax.optional_field(out, named("graph"))
            if change[JOINED] + change[LEFT]:
                syntax.text(out, graph_of(self.ids.text_at(self.first_id)))
            else:
                syntax.text(out, graph_of(self.moved.ends.text_at(2 * self.moved.first)))
        else:
            syntax.omit_field(out)
        field(syntax, out, named("ring"))
        syntax.text(out, self.spelled.ring(change[RING]))
        field(syntax, out, named("event"))
        syntax.text(out, named(self.events[change[KIND]]))
        field(syntax, out, named("seq"))
        syntax.number(out, self.seqs[self.row])
        field(syntax, out, named("ts"))
        syntax.number(out, self.times[self.row])
        field(syntax, out, named("size"))
        syntax.number(out, change[SIZE])
        field(syntax, out, named("edges"))
        syntax.number(out, change[EDGES])
        return 0

    def _list(self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t) -> cython.int:
        """Write a range of `names` as a list."""
        self.syntax.open_list(self.out, stop - start)
        for at in range(start, stop):
            self.syntax.item(self.out)
            self.syntax.text(self.out, self.names[at].text)
        self.syntax.close_list(self.out)
        return 0

    def _write_links(self) -> cython.int:
        """Write the links as a list of [u, v, time, source]."""
        out, syntax = self.out, self.syntax
        syntax.open_list(out, self.link_count)
        for i in range(self.link_count):
            link = self.links[i]
            syntax.item(out)
            syntax.open_tuple(out)
            syntax.number(out, link.u)
            syntax.item(out)
            syntax.number(out, link.v)
            self._cite(link.row + CITED)
            syntax.close_tuple(out)
        syntax.close_list(out)
        return 0

    def _write_moved(self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t) -> cython.int:
        """Write `linked` and `unlinked`, with those of their items from `start` up to `stop`."""
        out, syntax = self.out, self.syntax
        skipped: cython.Py_ssize_t = self.change[JOINED] + self.change[LEFT]
        low, high = max(start - skipped, 0), max(stop - skipped, 0)
        middle = min(max(self.moved.came_count, low), high) if high else 0
        came: cython.int
        for came in range(1, -1, -1):
            if not self.lists_links:
                syntax.omit_field(out)
                continue
            first, end = (low, middle) if came else (middle, high)
            syntax.optional_field(out, named("linked") if came else named("unlinked"))
            syntax.open_list(out, end - first)
            for at in range(first, end):
                syntax.item(out)
                syntax.open_tuple(out)
                syntax.text(out, self.moved.links[at].u)
                syntax.item(out)
                syntax.text(out, self.moved.links[at].v)
                if came:
                    self._cite(self.moved.links[at].cited)
                syntax.close_tuple(out)
            syntax.close_list(out)
        if self.is_afresh and start == 0:
            syntax.optional_field(out, named("relinked"))
            syntax.boolean(out, True)
        else:
            syntax.omit_field(out)
        if not syntax.has_names:
            syntax.number(out, SCHEMA_VERSION)
        return 0

    def _cite(self, cited: cython.p_const_longlong) -> cython.int:
        """Write the end of a link: its record's time, or 0 if it has none, and its source.

        A meeting also has the source of its earlier record.
        """
        out, syntax = self.out, self.syntax
        syntax.item(out)
        syntax.number(out, cited[TIME] if cited[TIME] >= EARLIEST else 0)
        syntax.item(out)
        syntax.text_or_null(out, self.spelled.origin(cited[SOURCE], cited[ORIGIN]))
        if self.has_meetings and cited[EARLIER] >= 0:
            syntax.item(out)
            syntax.text_or_null(out, self.spelled.origin(cited[SOURCE], cited[EARLIER]))
        elif self.is_extended:
            syntax.omit_field(out)
        return 0

    def _other_ring(self, name: Span, applies: cython.bint) -> cython.int:
        """Write the field `from` or `into`, if it applies and the change names another ring."""
        if applies and self.change[OTHER]:
            self.syntax.optional_field(self.out, name)
            self.syntax.text(self.out, self.spelled.ring(self.change[OTHER]))
        else:
            self.syntax.omit_field(self.out)
        return 0


def _by_text(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    """Compare two Names by their bytes, for qsort."""
    one, other = cython.cast(cython.pointer[Name], a), cython.cast(cython.pointer[Name], b)
    return compare_text(one.text, other.text)


def _by_ends(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    """Compare two Links by `u` and then by `v`, for qsort."""
    one, other = cython.cast(cython.pointer[Link], a), cython.cast(cython.pointer[Link], b)
    return one.u - other.u or one.v - other.v
