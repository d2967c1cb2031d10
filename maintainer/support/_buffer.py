"""The one allocator: overflow-checked, zeroed, and freed with its owner."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.pyport import PY_SSIZE_T_MAX
from cython.cimports.maintainer.support._platform import (
    HUGE_PAGE,
    discard_pages,
    free_pages,
    grow_pages,
    round_up,
)


class Buffer:
    """A growable array. Pages that are never touched take no resident memory.

    `huge` asks for huge pages, which suit arrays that are filled and then read at random.
    One that is `brief` only lives for a batch.
    """

    def __cinit__(
        self, item_size: cython.Py_ssize_t, huge: cython.bint = False, brief: cython.bint = False
    ) -> None:
        self.item_size = item_size
        self.huge, self.brief = huge, brief
        self.capacity = 0
        self.data: cython.p_void = cython.NULL

    def __dealloc__(self) -> None:
        self.release()

    def reserve(self, count: cython.Py_ssize_t, keep: cython.Py_ssize_t) -> cython.p_void:
        """Return room for `count` items. It keeps the first `keep`; what was never used is 0."""
        if count <= self.capacity and self.capacity > 0:
            return self.data
        capacity: cython.Py_ssize_t = max(count, 2 * self.capacity, 1)
        data: cython.p_void = cython.NULL
        if capacity <= PY_SSIZE_T_MAX // 2 // self.item_size:
            kept: cython.size_t = keep * self.item_size
            if kept >= HUGE_PAGE:  # Linux only aligns a moved mapping that is whole huge pages
                capacity = round_up(capacity * self.item_size, HUGE_PAGE) // self.item_size
            size = capacity * self.item_size
            data = grow_pages(self.data, self._size(), size, self.brief, self.huge, kept)
        if not data:
            with cython.gil:
                raise MemoryError(f"cannot allocate {capacity} items of {self.item_size} bytes")
        self.data, self.capacity = data, capacity
        return data

    def discard(self, keep: cython.Py_ssize_t) -> None:
        """Give back the memory of all but the first `keep` items, whose room stays."""
        discard_pages(self.data, self._size(), self.brief, keep * self.item_size)

    def release(self) -> None:
        free_pages(self.data, self._size(), self.brief)
        self.data, self.capacity = cython.NULL, 0

    def swap(self, other: Buffer) -> None:
        self.data, other.data = other.data, self.data
        self.capacity, other.capacity = other.capacity, self.capacity

    def _size(self) -> cython.Py_ssize_t:
        return self.capacity * self.item_size

    def as_array(self, dtype: Any, count: cython.Py_ssize_t) -> Any:
        """Hand the first `count` items to NumPy, uncopied. The buffer must not grow again."""
        self.reserve(count, 0)
        return np.asarray(self).view(dtype)[:count]

    @property
    def __array_interface__(self) -> Any:
        address = cython.cast(cython.size_t, self.data)
        shape = (self._size(),)
        return {"version": 3, "typestr": "|u1", "shape": shape, "data": (address, False)}


def address_of(array: Any, dtype: Any, count: cython.Py_ssize_t) -> cython.p_void:
    """Where an array's items start, once it is certain to hold `count` of `dtype` in a row."""
    if not (isinstance(array, np.ndarray) and array.dtype == dtype and array.size == count):
        raise ValueError(f"expected an array of {count} {np.dtype(dtype)} items")
    if not (array.flags.c_contiguous and array.flags.aligned):
        raise ValueError("expected a contiguous, aligned array")
    return cython.cast(cython.p_void, cython.cast(cython.size_t, array.ctypes.data))
