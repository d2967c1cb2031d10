"""Fetched records that did not fit in a batch, as a few bytes can stand for many events."""

import numpy as np

from consumer.kafka.reader import PARTITION, Fetched, first_offsets


class Undecoded:
    """Each partition's records keep their order."""

    def __init__(self) -> None:
        self._waiting: list[Fetched] = []
        self._taken_from = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self, paused: set[int], limit: int) -> Fetched | None:
        """The first that wait, of the partitions that are not paused."""
        for at, fetched in enumerate(self._waiting):
            free = np.flatnonzero(~np.isin(fetched.origins[:, PARTITION], list(paused)))[:limit]
            if len(free):
                others = np.setdiff1d(np.arange(len(fetched)), free, assume_unique=True)
                self._waiting[at : at + 1] = [fetched.take(others)] if len(others) else []
                self._taken_from = at
                return fetched.take(free)
        self._taken_from = len(self._waiting)
        return None

    def put_back(self, rest: Fetched) -> None:
        """What is left of the records that `take` gave, or that were fetched as it gave none."""
        self._waiting.insert(self._taken_from, rest)

    def first_offsets(self) -> dict[int, int]:
        offsets: dict[int, int] = {}
        for fetched in reversed(self._waiting):
            offsets |= first_offsets(fetched.origins)
        return offsets
