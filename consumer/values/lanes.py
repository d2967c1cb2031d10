"""A lane is one partition of one source, as one number. The first source's are its partitions."""

from collections.abc import Mapping
from typing import Any, TypeVar

LANES_OF_A_SOURCE = 1 << 16

Value = TypeVar("Value")


def lane_of(source: int, partition: Any) -> Any:
    return source * LANES_OF_A_SOURCE + partition


def source_of(lane: Any) -> Any:
    return lane // LANES_OF_A_SOURCE


def partition_of(lane: int) -> int:
    return lane % LANES_OF_A_SOURCE


def by_lane(source: int, by_partition: Mapping[int, Value]) -> dict[int, Value]:
    return {lane_of(source, partition): value for partition, value in by_partition.items()}


def by_partition(source: int, by_lane: Mapping[int, Value]) -> dict[int, Value]:
    """Those of one source."""
    return {
        partition_of(lane): value for lane, value in by_lane.items() if source_of(lane) == source
    }
