"""Checks and gathers a batch's spans, each in one compiled pass.

NumPy would need several passes, and would wait for the GIL after each.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy


def lie_within(spans: cython.const[cython.longlong][:, :], size: cython.Py_ssize_t) -> cython.bint:
    """Return whether every span lies within `size` bytes.

    Each row of `spans` has pairs of a start and a size. A negative size, which marks a null,
    passes.
    """
    for row in range(spans.shape[0]):
        for column in range(0, spans.shape[1] - 1, 2):
            start = spans[row, column]
            if not 0 <= start <= size or spans[row, column + 1] > size - start:
                return False
    return True


def gathered(data: Any, spans: Any) -> tuple[Any, ...]:
    """Copy just what the spans cover into a new buffer, and return it with its own spans.

    The caller has checked that they lie within `data`.
    """
    moved = np.array(spans, np.int64, order="C")
    pairs: cython.longlong[:, ::1] = moved.reshape(-1, 2)
    buffer = bytearray(int(moved[:, 1::2].clip(0).sum()))
    old: cython.p_const_char = data
    new: cython.p_char = buffer
    size: cython.Py_ssize_t = 0
    for row in range(pairs.shape[0]):
        length: cython.Py_ssize_t = max(pairs[row, 1], 0)
        memcpy(new + size, old + pairs[row, 0], length)
        pairs[row, 0] = size
        size += length
    return buffer, moved
