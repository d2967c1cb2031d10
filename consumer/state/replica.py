"""Keeps one worker's copy of a unit's graph together with its checkpoint."""

from dataclasses import dataclass, replace

from consumer.engine.event_clock import EventClock
from consumer.engine.live_graph import LiveGraph
from consumer.state.checkpoint import Checkpoint, Position
from consumer.state.journal_format import Entry
from consumer.values.errors import JournalLostError
from maintainer import CoreMaintainer, DamagedFileError, FrozenGraph


@dataclass
class Replica:
    """Pairs a graph with the checkpoint of the last journal entry in it.

    A restore, a new unit or `seed` makes one. Only its unit's thread changes it.
    """

    graph: LiveGraph
    checkpoint: Checkpoint

    @staticmethod
    def empty(checkpoint: Checkpoint) -> "Replica":
        """Return the replica of a unit that has no journal entry yet."""
        return Replica(LiveGraph.empty(checkpoint.rules), replace(checkpoint, position=Position()))

    @staticmethod
    def of(maintainer: CoreMaintainer, checkpoint: Checkpoint) -> "Replica":
        """Return the replica that a snapshot's graph and checkpoint make."""
        if checkpoint.rules.scoped and not maintainer.rules.scoped:  # formats 1 and 2 did not say
            maintainer.change_rules(replace(maintainer.rules, scoped=True))
        replica = Replica(LiveGraph(checkpoint.rules, maintainer), checkpoint)
        replica._arrive_at(checkpoint)
        return replica

    @property
    def position(self) -> Position:
        return self.checkpoint.position

    def freeze(self) -> FrozenGraph:
        """Return the graph and its checkpoint, to be saved. Call this between transactions."""
        return self.graph.maintainer.freeze(self.checkpoint.encode(), with_ignore=False)

    def replay(self, entry: Entry) -> None:
        """Apply the journal's next entry. Raises JournalLostError if one has been skipped."""
        checkpoint, number = entry.checkpoint, entry.checkpoint.position.entry
        if number != self.position.entry + 1:
            raise JournalLostError(f"entry {number} follows entry {self.position.entry}")
        try:
            now = checkpoint.output.rings_since
            self.graph.change_rules(checkpoint.rules, entry.settings_event, now)
            self.graph.replay(entry.events, entry.cutoffs)
        except ValueError as error:
            raise DamagedFileError(f"its events do not fit the graph: {error}") from None
        self._arrive_at(checkpoint)

    def _arrive_at(self, checkpoint: Checkpoint) -> None:
        """Adopt a checkpoint, and set the graph's `seq` and event time from it."""
        self.checkpoint, position = checkpoint, checkpoint.position
        self.graph.seq = position.seq
        self.graph.clock = EventClock(position.event_time, position.suspect_time)
