"""Reads lines that are two integers and nothing else."""

from typing import Any

import cython
import numpy as np
from cython.cimports.consumer.values._event_writer import Span, parse_integer


def integer_pairs(batch: Any, delimiter: cython.uchar) -> Any:
    """Each line's two numbers in turn, or None if any line is of another kind."""
    batch.check()
    spans: cython.const[cython.longlong][:, ::1] = batch.spans
    data: cython.p_const_uchar = batch.data
    numbers = np.empty(2 * len(spans), np.int64)
    found: cython.longlong[::1] = numbers
    for row in range(len(spans)):
        line = Span(data + spans[row, 0], spans[row, 1])
        if not _read_pair(line, delimiter, cython.address(found[2 * row])):
            return None
    return numbers


def _read_pair(line: Span, delimiter: cython.uchar, pair: cython.p_longlong) -> cython.bint:
    """As a delimiter, a space stands for a tab too."""
    for at in range(line.size):
        if line.start[at] == delimiter or (delimiter == ord(" ") and line.start[at] == ord("\t")):
            first, second = Span(line.start, at), Span(line.start + at + 1, line.size - at - 1)
            return parse_integer(first, pair) and parse_integer(second, pair + 1)
    return False
