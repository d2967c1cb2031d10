"""Evidence from outside the journal of how far it must reach.

A journal that has lost its last transactions still looks whole. A worker that restored from it
would publish their deltas again.
"""

from contextlib import suppress
from dataclasses import dataclass

from consumer.kafka.interfaces import Bookmarks, Broker
from consumer.state.checkpoint import Checkpoint
from consumer.values.errors import DeniedError, ForeignStateError, JournalLostError
from consumer.worker.application import Application


@dataclass(frozen=True)
class OutsideProgress:
    entry: int
    """From the group's offsets."""
    seq: int
    """From the output itself, where this worker may read it and shards do not share it."""
    ring_seq: int
    """The same, from the ring topic."""

    @staticmethod
    def read(
        application: Application, broker: Broker, bookmark: Bookmarks, unit: int
    ) -> "OutsideProgress":
        """Call this before reading the journal, so that a successor's work cannot be in it."""
        settings, found = application.settings, application.layout.topics

        def seq_in(role: str) -> int:
            if role in found and not settings.topics.shard_by_partition:
                with suppress(DeniedError):
                    return broker.last_seq(role)
            return 0

        topics = [source.topic for source in settings.inputs]
        entry = bookmark.last_entry(
            (t, p) for t in topics for p in application.input_partitions(unit, t)
        )
        return OutsideProgress(entry, seq_in("output"), seq_in("rings"))

    def require_new(self) -> None:
        if self.entry:
            raise JournalLostError("it is empty, yet this application has consumed input before")

    def require_reached(self, application: Application, stored: Checkpoint) -> None:
        """Stop if the journal ends before something that is known to have committed."""
        position = stored.position
        if self.entry > position.entry:
            raise JournalLostError(
                f"it ends at entry {position.entry}, but the group's offsets show that entry "
                f"{self.entry} was committed"
            )
        is_level = self.seq <= position.seq
        if self.ring_seq and is_level and not application.has_ring_topic_of(stored.output):
            raise ForeignStateError(
                f"The ring topic {application.settings.ring_topic!r} holds rings that are not this "
                "application's, whose ids would clash. Give it a --ring-topic of its own."
            )
        for role, seq in {"output": self.seq, "ring": self.ring_seq}.items():
            if seq > position.seq:
                raise JournalLostError(
                    f"it ends at seq {position.seq}, but the {role} topic has reached seq {seq}"
                )
