"""Conversions of ids between Python objects, `Ids` columns and the C structs of the hot loops.

An `Id` with a negative `length` is the integer in its `number`. Any other is the string in `text`.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.maintainer.ids._id_columns import Id, IdColumn, id_at, integer_id, text_id
from cython.cimports.maintainer.support._buffer import Buffer, address_of

MAX_ID_BYTES = cython.declare(cython.int, 1 << 20)


class IdWriter:
    """A builder of an `Ids` column, which takes one id at a time and needs no GIL to do so.

    `expected` is the number of ids to make room for at first. Lengths are only kept once a string
    has been seen.
    """

    def __init__(self, expected: cython.Py_ssize_t = 0) -> None:
        self.keys = Buffer(cython.sizeof(cython.longlong), huge=True, brief=True)
        self.lengths = Buffer(cython.sizeof(cython.int), brief=True)
        self.text = Buffer(1, huge=True, brief=True)
        self.count = self.text_size = 0
        self.has_text = False
        self.keys.reserve(expected, keep=0)

    def append(self, name: Id) -> cython.int:
        """Add an id to the column. A string's bytes are copied."""
        if self.count == self.keys.capacity:
            self.keys.reserve(self.count + 1, self.count)
        cython.cast(cython.p_longlong, self.keys.data)[self.count] = name.number
        if self.has_text or name.length >= 0:
            self._append_text(name)
        self.count += 1
        return 0

    def extend(self, count: cython.Py_ssize_t) -> cython.p_longlong:
        """Add `count` integer ids, and return where the caller must write them.

        The column must have no strings.
        """
        keys = cython.cast(cython.p_longlong, self.keys.reserve(self.count + count, self.count))
        self.count += count
        return keys + self.count - count

    def _append_text(self, name: Id) -> cython.int:
        """Store the length of the id that is being appended, and its bytes if it is a string."""
        if self.lengths.capacity < self.keys.capacity:
            self.lengths.reserve(self.keys.capacity, self.count if self.has_text else 0)
        if not self.has_text:
            # Every id so far was an integer, whose length is -1.
            memset(self.lengths.data, -1, self.count * cython.sizeof(cython.int))
            self.has_text = True
        cython.cast(cython.p_int, self.lengths.data)[self.count] = name.length
        if name.length >= 0:
            if self.text_size + name.length >= self.text.capacity:
                # Guess the whole column's text from this string, at no more than 32 bytes an id.
                likely = self.keys.capacity * min(name.length + 4, 32)
                self.text.reserve(max(self.text_size + name.length + 1, likely), self.text_size)
            text = cython.cast(cython.p_char, self.text.data)
            memcpy(text + self.text_size, name.text, name.length)
            cython.cast(cython.p_longlong, self.keys.data)[self.count] = self.text_size
            self.text_size += name.length
        return 0

    def finish(self) -> tuple[Any, ...]:
        """Return the arguments for `Ids`. The arrays are not copied, so append nothing more."""
        keys = self.keys.as_array(np.int64, self.count)
        if not self.has_text:
            return (keys,)
        text = cython.cast(cython.p_char, self.text.data)[: self.text_size]
        return keys, self.lengths.as_array(np.int32, self.count), text


def view(ids: Any) -> IdColumn:
    """Return pointers into an `Ids` column, which are valid for as long as it lives.

    Raise ValueError if an array has the wrong type or size, or if a string is too long or lies
    outside the column's text.
    """
    column = cython.declare(IdColumn)
    count: cython.Py_ssize_t = len(ids)
    text: bytes = ids.text
    column.keys = cython.cast(cython.p_longlong, address_of(ids.keys, np.int64, count))
    column.text = text
    column.lengths = cython.NULL
    if ids.lengths is not None:
        column.lengths = cython.cast(cython.p_int, address_of(ids.lengths, np.int32, count))
        size = len(text)
        for row in range(count):
            length = column.lengths[row]
            is_outside: cython.bint = length >= 0 and not 0 <= column.keys[row] <= size - length
            if length > MAX_ID_BYTES or is_outside:
                raise ValueError(f"id {row} lies outside its column's text, or is too long")
    return column


def from_object(value: Any, name: cython.pointer[Id]) -> cython.int:
    """Convert a Python integer or string to an id, and store it in `name`.

    A string's bytes are borrowed, so `value` must outlive the id. Raise TypeError for any other
    type, bool included, OverflowError beyond int64, and ValueError for too long a string.
    """
    size: cython.Py_ssize_t = 0
    if isinstance(value, str):
        text = PyUnicode_AsUTF8AndSize(value, cython.address(size))
        if size > MAX_ID_BYTES:
            raise ValueError(f"a string id has at most {MAX_ID_BYTES} bytes, not {size}")
        name[0] = text_id(text, size)
    elif type(value) is int or (isinstance(value, (int, np.integer)) and type(value) is not bool):
        try:
            name[0] = integer_id(value)
        except OverflowError:
            raise OverflowError("an integer id must fit int64; pass it as a string") from None
    else:
        raise TypeError(f"a vertex id is an integer or a string, not {type(value).__name__}")
    return 0


def to_object(name: Id) -> Any:
    """Return an id as a Python integer or string."""
    if name.length < 0:
        return name.number
    return PyUnicode_DecodeUTF8(name.text, name.length, cython.NULL)


def to_objects(ids: Any) -> list[Any]:
    """Return an `Ids` column as a list of Python integers and strings."""
    column = view(ids)
    return [to_object(id_at(cython.address(column), row)) for row in range(len(ids))]


def validate(ids: Any) -> None:
    """Raise ValueError unless an `Ids` column is well formed, and its strings are UTF-8."""
    column, text = view(ids), ids.text
    if text.isascii():
        return
    # In text that is all UTF-8, only a string that is cut inside a character is not.
    is_utf8: cython.bint = len(text.decode(errors="ignore").encode()) == len(text)
    for row in range(len(ids)):
        name = id_at(cython.address(column), row)
        if name.length > 0:
            # A byte of the form 10xxxxxx continues a character.
            first_byte, byte_after = name.text[0], name.text[name.length]
            is_cut: cython.bint = first_byte & 0xC0 == 0x80 or byte_after & 0xC0 == 0x80
            if is_cut or not is_utf8:
                to_object(name)


def compacted(ids: Any) -> tuple[Any, ...]:
    """Return the arguments for a copy of an `Ids` column, without the text that no row uses."""
    column, writer = view(ids), IdWriter(len(ids))
    count: cython.Py_ssize_t = len(ids)
    for row in range(count):
        writer.append(id_at(cython.address(column), row))
    return writer.finish()


def of_objects(ids: Any) -> tuple[Any, ...]:
    """Return the arguments for an `Ids` column of these Python integers and strings."""
    writer = IdWriter(len(ids))
    name = cython.declare(Id)
    for value in ids:
        from_object(value, cython.address(name))
        writer.append(name)
    return writer.finish()
