"""Cuts a file's text into records: lines, rows whose quotes span lines, or JSON objects."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr

from consumer.values import fields
from consumer.values.errors import BadFileError
from consumer.values.record_batch import RecordBatch

MAX_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_RECORD_BYTES)
# In place of a record's end, when more text is needed to find it.
NOT_YET = cython.declare(cython.Py_ssize_t, -1)


class Splitter:
    """A single pass over one file's text, which cuts it into batches of records.

    Blank lines and comments are passed over, and so is every line up to and including `skip_to`.
    With a `delimiter`, a cell that starts with a quote runs to the closing one, even across lines.
    With `marked_ids`, a row may start with # or %. With `nested`, the records are JSON objects, in
    an array or not.
    """

    def __init__(
        self,
        delimiter: str = "",
        skip_to: cython.longlong = 0,
        marked_ids: cython.bint = False,
        nested: cython.bint = False,
    ) -> None:
        self.delimiter = delimiter.encode()[-1] if delimiter else 0
        self.skip_to, self.marked_ids, self.nested = skip_to, marked_ids, nested
        self.buffer, self.spans, self.numbers = bytearray(), bytearray(), bytearray()
        self.at = self.count = self.doubtful_comment = 0
        self.line = 1
        self.started = False

    def batches(self, blocks: Any, limit: cython.Py_ssize_t) -> Any:
        """Yield each batch of records, with an array of the lines that they start on.

        A batch has `limit` records, or fewer if they are large or the file ends.
        """
        for block in blocks:
            self.buffer += block
            while self._fill(limit, False):
                yield self._take()
        while self._fill(limit, True) or self.count:
            yield self._take()

    def _fill(self, limit: cython.Py_ssize_t, final: cython.bint) -> bool:
        """Find more records in the buffer, and return whether the batch is full.

        `final` says that no more text will come, so the end of the buffer ends a record.
        """
        data = cython.cast(cython.p_const_uchar, PyByteArray_AS_STRING(self.buffer))
        size = len(self.buffer)
        while self.at < size and self.count < limit and not (self.count and self.at > MAX_BYTES):
            if self.nested and data[self.at] in b" \t\n,[]":
                if data[self.at] == ord("\n"):
                    self.line += 1
                self.at += 1
                continue
            start = self.at
            end = self._object_end(final) if self.nested else self._line_end(final)
            while start < end and data[start] in b" \t\f\v":
                start += 1
            wanted: cython.bint = start < end and self.line > self.skip_to
            wanted = wanted and not self._is_comment(data + start, end - start)
            quoted: cython.bint = (
                wanted
                and self.delimiter
                and memchr(data + start, ord('"'), end - start) != cython.NULL
            )
            if quoted:
                end = self._row_end(final)
            if (size if end == NOT_YET else end) - self.at > MAX_BYTES:
                fault = "opens a quote that is not closed within" if quoted else "is over"
                raise BadFileError(
                    f"line {self.line} {fault} the limit of {MAX_BYTES} bytes for a row"
                )
            if end == NOT_YET:
                return False
            if wanted:
                self._keep(self.at, end - self.at)
            if quoted or self.nested:
                self.line += self.buffer.count(b"\n", self.at, end)
            if not self.nested:  # past the line break
                self.line += 1
                end += 1
            self.at = min(end, size)
        return self.count == limit or (self.count > 0 and self.at > MAX_BYTES)

    def _take(self) -> tuple[Any, Any]:
        """Return the records found and their line numbers, and start a new batch."""
        spans = np.frombuffer(self.spans, np.int64, 4 * self.count).reshape(-1, 4)
        numbers = np.frombuffer(self.numbers, np.int64, self.count)
        batch = RecordBatch(self.buffer, spans)
        self.buffer, self.spans, self.numbers = self.buffer[self.at :], bytearray(), bytearray()
        self.at = self.count = 0
        return batch, numbers

    def _line_end(self, final: cython.bint) -> cython.Py_ssize_t:
        """Return where the current line ends, or NOT_YET."""
        data, size = PyByteArray_AS_STRING(self.buffer), len(self.buffer)
        found = cython.cast(cython.p_char, memchr(data + self.at, ord("\n"), size - self.at))
        return found - data if found else size if final else NOT_YET

    def _row_end(self, final: cython.bint) -> cython.Py_ssize_t:
        """Return where the current row ends, at a line break outside quotes, or NOT_YET."""
        data = cython.cast(cython.p_const_uchar, PyByteArray_AS_STRING(self.buffer))
        inside: cython.bint = False
        may_open: cython.bint = True  # at a cell's start, or just after its closing quote
        for end in range(self.at, len(self.buffer)):
            byte = data[end]
            if inside:
                inside, may_open = byte != ord('"'), True
            elif byte == ord("\n"):
                return end
            elif byte == ord('"'):
                inside = may_open
            elif byte == self.delimiter or (byte == ord("\t") and self.delimiter == ord(" ")):
                may_open = True
            else:
                may_open = may_open and byte == ord(" ") and not (end and data[end - 1] == ord('"'))
        if final and inside:
            raise BadFileError(f"line {self.line} opens a quote that is not closed")
        return len(self.buffer) if final else NOT_YET

    def _object_end(self, final: cython.bint) -> cython.Py_ssize_t:
        """Return the position just after the current JSON object, or NOT_YET.

        Text that is not an object runs to the end of its line, and is left for the JSON parser to
        refuse.
        """
        data = cython.cast(cython.p_const_uchar, PyByteArray_AS_STRING(self.buffer))
        if data[self.at] != ord("{"):
            return self._line_end(final)
        depth: cython.Py_ssize_t = 0
        inside: cython.bint = False
        at, size = self.at, len(self.buffer)
        while at < size:
            if inside:
                inside = data[at] not in b'"\n'
                if data[at] == ord("\\"):
                    at += 1
            else:
                inside = data[at] == ord('"')
                if data[at] == ord("{"):
                    depth += 1
                elif data[at] == ord("}"):
                    depth -= 1
            at += 1
            if depth == 0:
                return at
        return size if final else NOT_YET

    def _is_comment(self, text: cython.p_const_uchar, size: cython.Py_ssize_t) -> cython.bint:
        """Return whether a line is a comment, given its text without the indent.

        A line such as `#tag,ann` could be a row. It is one with `marked_ids`, if it has a
        delimiter. Otherwise the first such line below a record is noted in `doubtful_comment`.
        """
        if text[0] not in b"#%":
            return False
        # Text follows the mark directly, as in #tag, but not in "# note" or "##".
        attached: cython.bint = size > 1 and text[1] > 32 and text[1] not in b"#%"
        spaced: cython.bint = self.delimiter == ord(" ")
        if attached and self.marked_ids:
            if memchr(text, self.delimiter, size) or (spaced and memchr(text, ord("\t"), size)):
                return False
        if attached and self.started and not self.doubtful_comment:
            self.doubtful_comment = self.line
        return True

    def _keep(self, start: cython.Py_ssize_t, size: cython.Py_ssize_t) -> cython.int:
        """Add a record that starts on the current line to the batch."""
        # A record takes 8 bytes of `numbers` and four times that of `spans`. Both double when full.
        if 8 * self.count == len(self.numbers):
            PyByteArray_Resize(self.numbers, 16 * self.count + 512)
            PyByteArray_Resize(self.spans, 4 * len(self.numbers))
        span = cython.cast(cython.p_longlong, PyByteArray_AS_STRING(self.spans)) + 4 * self.count
        span[0], span[1], span[2], span[3] = start, size, 0, -1  # the key is null
        cython.cast(cython.p_longlong, PyByteArray_AS_STRING(self.numbers))[self.count] = self.line
        self.count += 1
        self.started = True
        return 0
