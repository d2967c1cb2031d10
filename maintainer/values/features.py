"""The graph's features for each record of a batch, as columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maintainer.values.columns import Column, Ids


@dataclass(frozen=True, eq=False)
class Features:
    """What the graph said of each record's vertices, just after that record and before the next.

    Ask for it with `apply(..., features=True)`. A *record* is a group of events; without `groups`
    it is one event, or one row with its edges. One that names no vertex is left out, unless it is a
    TRUNCATE. `len` counts the records.

    The first four columns have an item for each record. The others have an item for each end of
    each record's edges, once and in the order of the events. A row that is deleted has the ends of
    its old edges.

    >>> inserts = Events(np.zeros(3, np.uint8), Ids.of([1, 2, 2, 3, 3, 1]), np.array([10, 20, 30]))
    >>> features = CoreMaintainer(ring_core=2).apply(inserts, features=True).features
    >>> features.record.tolist(), features.vertex.tolist()
    ([0, 0, 1, 1, 2, 2], [1, 2, 2, 3, 3, 1])
    >>> features.core.tolist(), features.ring_size.tolist()
    ([1, 1, 1, 1, 2, 2], [0, 0, 0, 0, 3, 3])
    """

    event: NDArray[np.int64]
    """The index of the record's last event, among those that were given."""
    reached: NDArray[np.int64]
    """How many of `Applied.events` had run by the record's end."""
    late: NDArray[np.bool_]
    """Whether any of its events came too late to count."""
    vertex_count: NDArray[np.int64]

    ids: Ids
    core: NDArray[np.int64]
    degree: NDArray[np.int64]
    """The number of the vertex's edges that count, which is 0 for a hub."""
    hub: NDArray[np.bool_]
    ring: NDArray[np.int64]
    """The id of the vertex's ring, or 0 if it is in none."""
    ring_size: NDArray[np.int64]

    @property
    def vertex(self) -> Column:
        """The id of each vertex. With string ids, the array is built on each use."""
        return self.ids.to_array()

    @property
    def record(self) -> Column:
        """For each vertex, the index of its record in the first four columns."""
        return np.arange(len(self)).repeat(self.vertex_count)

    def __len__(self) -> int:
        return len(self.event)

    def between(self, start: int, stop: int, events_before: int) -> "Features":
        """Return the features of the given events from `start` up to `stop`, counted from there.

        `events_before` is how many of `Applied.events` ran before that part.
        """
        records = slice(*self.event.searchsorted([start, stop]))
        counts = self.vertex_count
        ends = slice(int(counts[: records.start].sum()), int(counts[: records.stop].sum()))
        of_vertices: tuple[Column, ...] = (
            self.core,
            self.degree,
            self.hub,
            self.ring,
            self.ring_size,
        )
        return Features(
            self.event[records] - start,
            self.reached[records] - events_before,
            self.late[records],
            counts[records],
            self.ids.take(ends),
            *(column[ends] for column in of_vertices),
        )
