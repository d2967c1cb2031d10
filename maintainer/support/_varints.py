"""Variable-length integers, which take only as many bytes as they need.

Each byte holds seven bits of a number, lowest first. Its top bit is set if another byte follows.
"""

from typing import Any

import cython
import numpy as np


def pack(array: Any) -> Any:
    """Encode an int64 array, and return the bytes as an int8 array.

    A negative number takes ten bytes.
    """
    signed_numbers = np.ascontiguousarray(array, np.int64)
    numbers: cython.const[cython.ulonglong][::1] = signed_numbers.view(np.uint64)
    result = np.empty(10 * len(numbers) + 1, np.uint8)
    out: cython.uchar[::1] = result
    at: cython.Py_ssize_t = 0
    with cython.nogil:
        for i in range(numbers.shape[0]):
            number: cython.ulonglong = numbers[i]
            while number > 127:
                out[at] = number & 127 | 128
                number >>= 7
                at += 1
            out[at] = number
            at += 1
    return result[:at].view(np.int8)


def unpack(array: Any) -> Any:
    """Decode the bytes from `pack` into an int64 array. Raise ValueError if they end mid-number."""
    data: cython.const[cython.uchar][::1] = array.view(np.uint8)
    result = np.empty(len(data), np.uint64)
    numbers: cython.ulonglong[::1] = result
    count: cython.Py_ssize_t = 0
    number: cython.ulonglong = 0
    shift: cython.int = 0
    with cython.nogil:
        for i in range(data.shape[0]):
            number |= cython.cast(cython.ulonglong, data[i] & 127) << (shift & 63)
            numbers[count] = number
            # After a number's last byte, move on and reset `number` and `shift`. This is done
            # without a branch, as numbers of one byte and of two alternate at random. `% 70`
            # keeps the shift bounded if a damaged number runs past ten bytes.
            more: cython.bint = data[i] > 127
            count += not more
            number, shift = number * more, (shift + 7) % 70 * more
    if len(data) and data[len(data) - 1] > 127:
        raise ValueError("a number is cut short")
    return result[:count].view(np.int64)
