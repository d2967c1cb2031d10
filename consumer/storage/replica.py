"""A unit's graph together with its place in the journal."""

from dataclasses import dataclass, replace

from consumer.errors import JournalLostError
from consumer.graph.event_clock import EventClock
from consumer.graph.live_graph import LiveGraph
from consumer.settings import Semantics
from consumer.storage.checkpoint import NO_TOPIC_ID, Checkpoint, Identity, Position
from consumer.storage.journal_format import Entry
from maintainer import Column, CoreMaintainer, GraphImage


@dataclass
class Replica:
    identity: Identity
    graph: LiveGraph
    position: Position

    @staticmethod
    def empty(identity: Identity, semantics: Semantics) -> "Replica":
        return Replica(identity, LiveGraph.empty(semantics), Position())

    @staticmethod
    def from_image(image: GraphImage, semantics: Semantics) -> "Replica":
        checkpoint = Checkpoint.decode(image.note)
        graph = LiveGraph(semantics, CoreMaintainer.from_image(image))
        replica = Replica(checkpoint.identity, graph, checkpoint.position)
        replica.arrive_at(checkpoint.position)
        return replica

    def image(self, room: Column | None = None) -> GraphImage:
        note = Checkpoint(self.identity, self.position).encode()
        return replace(self.graph.maintainer.image(room), note=note)

    def replay(self, entry: Entry) -> None:
        position = entry.checkpoint.position
        if position.entry != self.position.entry + 1:
            raise JournalLostError(f"entry {position.entry} follows entry {self.position.entry}")
        self.graph.maintainer.apply(entry.events)
        self.identity = entry.checkpoint.identity
        self.arrive_at(position)

    def arrive_at(self, position: Position) -> None:
        self.position = position
        self.graph.seq = position.seq
        self.graph.clock = EventClock(position.event_time, position.suspect_time)

    def learn_topic_ids(self, found: dict[str, str]) -> None:
        """Topics that had no id get one when their brokers are upgraded."""
        stored = self.identity.topic_ids
        if NO_TOPIC_ID in stored.values():
            ids = {role: found[role] if id_ == NO_TOPIC_ID else id_ for role, id_ in stored.items()}
            self.identity = replace(self.identity, topic_ids=ids)

    def next_position(self) -> Position:
        """The position of the entry that will record what the graph has done since the last."""
        return replace(
            self.position,
            entry=self.position.entry + 1,
            seq=self.graph.seq,
            event_time=self.graph.clock.time,
            suspect_time=self.graph.clock.suspect,
        )
