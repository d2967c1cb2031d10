"""`Buffer`, through which the maintainer's compiled code allocates all its arrays."""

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
    """A growable block of memory for items of one size, which is freed with its owner.

    Sizes are checked for overflow, and new memory is zeroed. Pages that are never touched take no
    resident memory. The owner keeps the typed pointer that `reserve` returns, and needs no GIL to
    call it. A buffer has no lock of its own.

    `huge` asks for huge pages, which suit arrays that are filled and then read at random. `brief`
    says that the buffer lives only for one batch. It then stays on the heap up to a larger size,
    since every page of a new mapping costs a fault.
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
        """Make room for `count` items, and return their address. Raise MemoryError if that fails.

        Growing may move the items, and keeps only the first `keep` of them. Memory that was never
        used reads as 0.
        """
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
        """Give back the memory of all but the first `keep` items. The capacity stays the same."""
        discard_pages(self.data, self._size(), self.brief, keep * self.item_size)

    def release(self) -> None:
        """Free all the memory. The buffer can be reserved again."""
        free_pages(self.data, self._size(), self.brief)
        self.data, self.capacity = cython.NULL, 0

    def swap(self, other: Buffer) -> None:
        """Exchange contents with a buffer that has the same item size and `brief` flag."""
        self.data, other.data = other.data, self.data
        self.capacity, other.capacity = other.capacity, self.capacity

    def _size(self) -> cython.Py_ssize_t:
        """Return the capacity in bytes."""
        return self.capacity * self.item_size

    def as_array(self, dtype: Any, count: cython.Py_ssize_t) -> Any:
        """Return the first `count` items as a NumPy array, without copying them.

        The array keeps the buffer alive. The buffer must not grow again.
        """
        self.reserve(count, keep=0)
        return np.asarray(self).view(dtype)[:count]

    def as_table(self, count: cython.Py_ssize_t) -> Any:
        """Return `count` structs, whose fields are all int64, as the rows of an `as_array`."""
        structs = self.as_array((np.void, self.item_size), count)
        return structs.view(np.int64).reshape(count, self.item_size // 8)

    @property
    def __array_interface__(self) -> Any:
        """Describe the memory to NumPy as bytes. The False in "data" means not read-only."""
        address = cython.cast(cython.size_t, self.data)
        shape = (self._size(),)
        return {"version": 3, "typestr": "|u1", "shape": shape, "data": (address, False)}


def address_of(array: Any, dtype: Any, count: cython.Py_ssize_t) -> cython.p_void:
    """Return the address of a NumPy array's items, which is valid while the array lives.

    Raise ValueError unless the array is contiguous and aligned, and holds `count` items of `dtype`.
    """
    if not (isinstance(array, np.ndarray) and array.dtype == dtype and array.size == count):
        raise ValueError(f"expected an array of {count} {np.dtype(dtype)} items")
    if not (array.flags.c_contiguous and array.flags.aligned):
        raise ValueError("expected a contiguous, aligned array")
    return cython.cast(cython.p_void, cython.cast(cython.size_t, array.ctypes.data))
