"""A unit's graph together with its place in the journal."""

from dataclasses import dataclass, replace

from consumer.errors import JournalLostError
from consumer.graph.event_clock import EventClock
from consumer.graph.live_graph import LiveGraph
from consumer.settings import Semantics
from consumer.storage.checkpoint import NO_TOPIC_ID, Checkpoint, Identity, Position
from consumer.storage.journal_format import Entry
from maintainer import Column, CoreMaintainer, DamagedFileError, FrozenGraph, GraphImage


@dataclass
class Replica:
    identity: Identity
    graph: LiveGraph
    position: Position

    @staticmethod
    def empty(identity: Identity, semantics: Semantics) -> "Replica":
        return Replica(identity, LiveGraph.empty(_as_stored(semantics, identity)), Position())

    @staticmethod
    def of(maintainer: CoreMaintainer, checkpoint: Checkpoint, semantics: Semantics) -> "Replica":
        graph = LiveGraph(_as_stored(semantics, checkpoint.identity), maintainer)
        replica = Replica(checkpoint.identity, graph, checkpoint.position)
        replica.arrive_at(checkpoint.position)
        return replica

    @staticmethod
    def from_image(image: GraphImage, semantics: Semantics) -> "Replica":
        return Replica.of(
            CoreMaintainer.from_image(image), Checkpoint.decode(image.note), semantics
        )

    def freeze(self) -> FrozenGraph:
        """Call it between transactions."""
        return self.graph.maintainer.freeze(Checkpoint(self.identity, self.position).encode())

    def image(self, room: Column | None = None) -> GraphImage:
        with self.freeze() as frozen:
            return GraphImage.of(frozen.pieces())

    def replay(self, entry: Entry) -> None:
        position = entry.checkpoint.position
        if position.entry != self.position.entry + 1:
            raise JournalLostError(f"entry {position.entry} follows entry {self.position.entry}")
        try:
            self.graph.maintainer.track_rings(position.ring_core, position.rings_since)
            self.graph.run(entry.events, entry.cutoffs)
        except ValueError as error:
            raise DamagedFileError(f"its events do not fit the graph: {error}") from None
        self.identity = entry.checkpoint.identity
        self.arrive_at(position)

    def arrive_at(self, position: Position) -> None:
        self.position = position
        self.graph.seq = position.seq
        self.graph.clock = EventClock(position.event_time, position.suspect_time)

    def next_checkpoint(self, position: Position, topic_ids: dict[str, str]) -> Checkpoint:
        """That of the entry that will record what the graph has done since the last.

        Topics that had no id get one when their brokers are upgraded.
        """
        stored = self.identity.topic_ids
        if NO_TOPIC_ID in stored.values():
            ids = {
                role: topic_ids[role] if id_ == NO_TOPIC_ID else id_ for role, id_ in stored.items()
            }
            self.identity = replace(self.identity, topic_ids=ids)
        return Checkpoint(self.identity, self.next_position(position))

    def next_position(self, position: Position | None = None) -> Position:
        return replace(
            position or self.position,
            entry=self.position.entry + 1,
            seq=self.graph.seq,
            event_time=self.graph.clock.time,
            suspect_time=self.graph.clock.suspect,
        )


def _as_stored(semantics: Semantics, identity: Identity) -> Semantics:
    return replace(semantics, edges=identity.semantics.get("--edges", semantics.edges))
