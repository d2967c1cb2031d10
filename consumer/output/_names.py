"""Spells the ids of rings and the places of input records, as output records give them."""

from typing import Any

import cython
from cython.cimports.consumer.output._text_writer import TextWriter, copy, named, raw
from cython.cimports.consumer.values._event_writer import Span

from consumer.values import citations

OFFSET_BITS = cython.declare(cython.int, citations.OFFSET_BITS)


class Names:
    """A speller for one `RecordStyle`. Each span that it returns is valid until the next call."""

    def __init__(self, style: Any) -> None:
        self.prefix = style.prefix.encode()
        self.sources = [source.name.encode(errors="replace") for source in style.source_names]
        self.are_files = bytes([source.is_file for source in style.source_names])
        self.longest = 50 + max([written_size(named(name)) for name in self.sources], default=0)
        self.text = TextWriter(self.longest)

    def ring(self, number: cython.longlong) -> Span:
        """Return a ring's id."""
        text = self.text
        text.at = text.start
        raw(text, self.prefix)
        text.number(number)
        return Span(cython.cast(cython.p_uchar, text.start), text.at - text.start)

    def record(
        self, source: cython.Py_ssize_t, partition: cython.longlong, offset: cython.longlong
    ) -> Span:
        """Return TOPIC/PARTITION/OFFSET, or for a file NAME:LINE, where the line is `offset`."""
        text = self.text
        text.at = text.start
        name = cython.cast(bytes, self.sources[source])
        copy(text, Span(name, len(name)))
        if cython.cast(cython.p_char, self.are_files)[source]:
            raw(text, ":")
        else:
            raw(text, "/")
            text.number(partition)
            raw(text, "/")
        text.number(offset)
        return Span(cython.cast(cython.p_uchar, text.start), text.at - text.start)

    def origin(self, source: cython.Py_ssize_t, origin: cython.longlong) -> Span:
        """Return what `SourceName.source` gives for an origin, or a null span if it is unknown."""
        if origin < 0 or source >= len(self.sources):
            return Span(cython.NULL, 0)
        partition = origin >> OFFSET_BITS
        return self.record(source, partition, origin - (partition << OFFSET_BITS))


def written_size(text: Span) -> cython.Py_ssize_t:
    """Return the most bytes that a string can take as an item of a list, in either syntax."""
    size = text.size + 4
    for i in range(text.size):
        byte = text.start[i]
        # 0xC2 may start a C1 control. Cython's `in` never matches a byte over 127.
        if byte < 32 or byte in b'"\\\x7f' or byte == 0xC2:
            size += 5
    return size
