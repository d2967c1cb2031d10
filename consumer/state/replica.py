"""A unit's graph together with its place in the journal."""

from dataclasses import dataclass, replace

from consumer.engine.event_clock import EventClock
from consumer.engine.live_graph import LiveGraph
from consumer.settings import Semantics
from consumer.state.checkpoint import Checkpoint, Identity, Position
from consumer.state.journal_format import Entry
from consumer.values.errors import JournalLostError
from maintainer import Column, CoreMaintainer, DamagedFileError, FrozenGraph, GraphImage


@dataclass
class Replica:
    """Only its unit's thread changes it."""

    identity: Identity
    graph: LiveGraph
    position: Position

    @staticmethod
    def empty(identity: Identity, semantics: Semantics) -> "Replica":
        graph = LiveGraph.empty(_as_stored(semantics, Checkpoint(identity, Position())))
        return Replica(identity, graph, Position())

    @staticmethod
    def of(maintainer: CoreMaintainer, checkpoint: Checkpoint, semantics: Semantics) -> "Replica":
        if semantics.graph_field and not maintainer.rules.scoped:  # formats 1 and 2 did not say
            maintainer.change_rules(replace(maintainer.rules, scoped=True))
        graph = LiveGraph(_as_stored(semantics, checkpoint), maintainer)
        replica = Replica(checkpoint.identity, graph, checkpoint.position)
        replica.arrive_at(checkpoint.position)
        return replica

    @staticmethod
    def from_image(image: GraphImage, semantics: Semantics) -> "Replica":
        return Replica.of(
            CoreMaintainer.from_image(image), Checkpoint.decode(image.note), semantics
        )

    @property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.identity, self.position)

    def freeze(self) -> FrozenGraph:
        """Call it between transactions."""
        return self.graph.maintainer.freeze(self.checkpoint.encode())

    def image(self, room: Column | None = None) -> GraphImage:
        with self.freeze() as frozen:
            return GraphImage.of(frozen.pieces())

    def replay(self, entry: Entry) -> None:
        position = entry.checkpoint.position
        if position.entry != self.position.entry + 1:
            raise JournalLostError(f"entry {position.entry} follows entry {self.position.entry}")
        try:
            self.graph.retune(entry.checkpoint.tuning, entry.settings_event, position.rings_since)
            self.graph.run(entry.events, entry.cutoffs)
        except ValueError as error:
            raise DamagedFileError(f"its events do not fit the graph: {error}") from None
        self.identity = entry.checkpoint.identity
        self.arrive_at(position)

    def arrive_at(self, position: Position) -> None:
        self.position = position
        self.graph.seq = position.seq
        self.graph.clock = EventClock(position.event_time, position.suspect_time)

    def next_position(self, position: Position | None = None) -> Position:
        """That of an entry which records what the graph has done since the last."""
        return replace(
            position or self.position,
            entry=self.position.entry + 1,
            seq=self.graph.seq,
            event_time=self.graph.clock.time,
            suspect_time=self.graph.clock.suspect,
        )


def _as_stored(semantics: Semantics, checkpoint: Checkpoint) -> Semantics:
    return semantics.with_sources([source.rule for source in checkpoint.sources])
