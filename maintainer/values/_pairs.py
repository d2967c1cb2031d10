"""The conversion of a caller's pairs of ids into one `Ids` column."""

from collections.abc import Mapping
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.list import PyList_GET_ITEM
from cython.cimports.cpython.tuple import PyTuple_GET_ITEM
from cython.cimports.maintainer.ids._id_columns import Id, IdWriter, from_object
from cython.cimports.maintainer.support._platform import prefetch

from maintainer.values.columns import Ids


def edge_ends(edges: Any) -> Any:
    """Return an `Ids` column with two ids for each edge.

    `edges` is an array of shape (n, 2), an iterable of pairs, or such a column already. Raise
    ValueError or TypeError if an item is not a pair of ids.
    """
    if isinstance(edges, Ids):
        if len(edges) % 2:
            raise ValueError("a column of edges holds two ids for each")
        return edges
    if hasattr(edges, "__array__"):
        edges = np.asarray(edges)
        if edges.size and (edges.ndim != 2 or edges.shape[1] != 2):
            raise ValueError(f"expected an array of shape (n, 2), not {edges.shape}")
        if edges.dtype.kind in "iu" and (edges.size == 0 or _fits_int64(edges)):
            return Ids(np.require(edges, np.int64, ["C", "A"]).reshape(-1))
        edges = edges.tolist()

    pairs: list[Any] = edges if type(edges) is list else list(edges)
    writer = IdWriter(2 * len(pairs))
    name = cython.declare(Id)
    for row in range(len(pairs)):
        _prefetch_pairs(pairs, row)
        pair = pairs[row]
        if type(pair) is not tuple and isinstance(pair, Mapping):
            raise TypeError(f"edge {row} is a mapping; pass pairs, as in (row['u'], row['v'])")
        if isinstance(pair, (str, bytes)) or len(pair) != 2:
            raise ValueError(f"edge {row} is not a pair of ids")
        u, v = pair
        from_object(u, cython.address(name))
        writer.append(name)
        from_object(v, cython.address(name))
        writer.append(name)
    return Ids(*writer.finish())


def _fits_int64(integers: Any) -> bool:
    return np.can_cast(integers.dtype, np.int64) or bool(integers.max() <= np.iinfo(np.int64).max)


def _prefetch_pairs(pairs: list[Any], row: cython.Py_ssize_t) -> None:
    """Prefetch the pair 16 rows ahead, and the two ids of the pair 8 rows ahead.

    Python objects lie all over the heap, so each would otherwise cost a cache miss.
    """
    if row + 16 < len(pairs):
        prefetch(PyList_GET_ITEM(pairs, row + 16))
        pair = pairs[row + 8]
        if type(pair) is tuple and len(cython.cast(tuple, pair)) == 2:
            for side in range(2):
                start = cython.cast(cython.p_char, PyTuple_GET_ITEM(pair, side))
                prefetch(start)
                prefetch(start + 63)
