"""Works out up to which event the ring history is complete."""

from collections.abc import Callable

from consumer.state.checkpoint import Position
from consumer.worker.unit_state import UnitState

Positions = dict[int, Position]
"""A committed position of each unit, by the unit's number."""


class Coverage:
    """Relates how far the ring topic has been read to how far the units have come.

    It notes the units' positions, and then asks for the topic's ends. Once those ends are reached,
    the history has every change up to those positions. The `HistoryKeeper`'s thread calls `update`,
    and any thread may ask.
    """

    def __init__(self, units: list[UnitState], true_ends: Callable[[], dict[int, int]]) -> None:
        self._units, self._true_ends = units, true_ends
        self._covered: Positions = {}
        self._goal: tuple[Positions, dict[int, int]] | None = None

    def now(self) -> Positions:
        """Return the position of each unit that has a graph here."""
        replicas = {state.number: state.replica for state in self._units}
        return {number: replica.position for number, replica in replicas.items() if replica}

    def reset(self) -> None:
        self._covered, self._goal = {}, None

    def update(self, offsets: dict[int, int]) -> None:
        """Note that the topic has been stored up to these offsets. This may block on Kafka."""
        if self._goal is None and not self.covers(positions := self.now()):
            self._goal = positions, self._true_ends()
        if self._goal and all(offsets.get(p, end) >= end for p, end in self._goal[1].items()):
            self._covered, self._goal = self._covered | self._goal[0], None

    def covers(self, positions: Positions) -> bool:
        """Say whether the history has every ring change up to these positions."""
        covered = self._covered
        return all(
            n in covered and covered[n].entry >= at.ring_entry for n, at in positions.items()
        )

    def seq(self, wanted: Positions) -> int | None:
        """Return the last `seq` that the history is known to have, if there is just one unit."""
        covered = self._covered
        if len(self._units) > 1 or 0 not in covered:
            return None
        return max(covered[0].seq, wanted[0].seq if wanted and self.covers(wanted) else 0)
