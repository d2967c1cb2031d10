"""Says where input records came from: their source, partition and offset.

A batch's `origins` is an int64 array with a row for each record, and the columns named below. A
Kafka reader fills the first four. A file counts as partition 0, and its lines as offsets.
"""

from typing import NamedTuple

import numpy as np

from maintainer import Column

PARTITION, OFFSET, TIMESTAMP, EPOCH, SOURCE = range(5)


class InputPartition(NamedTuple):
    """One partition of one source's topic."""

    source: int
    """The source's number, which is its place in the application's list of sources."""
    partition: int


def first_offsets(origins: Column) -> dict[int, int]:
    """Return the offset of each partition's first record, among the records of one topic."""
    partitions, firsts = np.unique(origins[:, PARTITION], return_index=True)
    return dict(zip(partitions.tolist(), origins[firsts, OFFSET].tolist(), strict=True))


def last_origins(origins: Column) -> list[list[int]]:
    """Return the row of each partition's last record, among the records of one topic."""
    partitions = origins[:, PARTITION]
    run_ends = np.flatnonzero(np.diff(partitions, append=-1))
    last = np.full(int(partitions.max(initial=-1)) + 1, -1)
    last[partitions[run_ends]] = run_ends
    return origins[last[last >= 0]].tolist()
