"""The list of the events that really ran, where expiries or rows make it differ from the batch."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.ids._id_columns import Id, IdWriter
from cython.cimports.maintainer.support._buffer import Buffer

from maintainer.values.columns import Events, Ids


class Trace:
    """Growing columns of events and their outcomes, which become `Applied.events` and `outcome`.

    A `Batch` makes one, and lends it to `LiveEdges` while it runs. `expected` is a guess at the
    number of events. Their room is not reserved until the first is added.
    """

    def __init__(self, expected: cython.Py_ssize_t) -> None:
        self.count = 0
        self.expected = expected
        self.ends = IdWriter()
        self.ops = Buffer(1, brief=True)
        self.outcomes = Buffer(1, brief=True)
        self.sources = Buffer(1, brief=True)
        self.times = Buffer(cython.sizeof(cython.longlong), huge=True, brief=True)

    def add(
        self,
        source: cython.int,
        op: cython.int,
        u: Id,
        v: Id,
        time: cython.longlong,
        outcome: cython.int,
    ) -> cython.int:
        done = self.count
        if done >= self.times.capacity:
            self.times.reserve(max(done + 1, self.expected), done)
            self.ops.reserve(self.times.capacity, done)
            self.outcomes.reserve(self.times.capacity, done)
            self.sources.reserve(self.times.capacity, done)
            self.ends.keys.reserve(2 * self.times.capacity, 2 * done)
        cython.cast(cython.p_uchar, self.ops.data)[done] = op
        cython.cast(cython.p_uchar, self.outcomes.data)[done] = outcome
        cython.cast(cython.p_uchar, self.sources.data)[done] = source
        cython.cast(cython.p_longlong, self.times.data)[done] = time
        self.ends.append(u)
        self.ends.append(v)
        self.count += 1
        return 0

    def finish(self, with_sources: cython.bint) -> tuple[Any, ...]:
        """Return the `Events` and the array of their outcomes. Nothing may be added afterwards."""
        events = Events(
            self.ops.as_array(np.uint8, self.count),
            Ids(*self.ends.finish()),
            self.times.as_array(np.int64, self.count),
            self.sources.as_array(np.uint8, self.count) if with_sources else None,
        )
        return events, self.outcomes.as_array(np.uint8, self.count)
