"""Checks that a batch's spans lie within its data, in one compiled pass.

NumPy would need four passes, and would wait for the GIL after each.
"""

import cython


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
