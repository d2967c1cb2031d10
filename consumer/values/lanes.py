"""Numbers the partitions of all the sources in one series, as lanes.

A lane is one partition of one source: `source * 65536 + partition`. So the first source's lanes are
the same as its partitions, and lane 65539 is partition 3 of the second source.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

LANES_OF_A_SOURCE = 1 << 16

Value = TypeVar("Value")


def lane_of(source: int, partition: Any) -> Any:
    """Return the lane of a source's partition, or an array of lanes for an array of partitions."""
    return source * LANES_OF_A_SOURCE + partition


def source_of(lane: Any) -> Any:
    """Return the number of a lane's source, or an array of them for an array of lanes."""
    return lane // LANES_OF_A_SOURCE


def partition_of(lane: int) -> int:
    return lane % LANES_OF_A_SOURCE


def by_lane(source: int, by_partition: Mapping[int, Value]) -> dict[int, Value]:
    """Return one source's values keyed by lane, given them keyed by partition."""
    return {lane_of(source, partition): value for partition, value in by_partition.items()}


def by_partition(source: int, by_lane: Mapping[int, Value]) -> dict[int, Value]:
    """Return the values of one source's lanes, keyed by partition. Other sources are left out."""
    return {
        partition_of(lane): value for lane, value in by_lane.items() if source_of(lane) == source
    }
