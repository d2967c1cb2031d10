"""Checks a batch's spans in one pass. NumPy needs four, and waits for the GIL after each."""

import cython


def lie_within(spans: cython.const[cython.longlong][:, :], size: cython.Py_ssize_t) -> cython.bint:
    """Each row has pairs of a start and a size."""
    for row in range(spans.shape[0]):
        for column in range(0, spans.shape[1] - 1, 2):
            start = spans[row, column]
            if not 0 <= start <= size or spans[row, column + 1] > size - start:
                return False
    return True
