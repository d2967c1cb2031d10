"""Evidence from outside the journal of how far it must reach.

A journal that has lost its last transactions still looks whole. A worker that restored from it
would publish their deltas again.
"""

from contextlib import suppress
from dataclasses import dataclass

from consumer.errors import DeniedError, JournalLostError
from consumer.kafka.bookmark import Bookmark
from consumer.kafka.output_reader import last_seq
from consumer.storage.checkpoint import Position
from consumer.worker.application import Application


@dataclass(frozen=True)
class Witness:
    entry: int
    """From the group's offsets."""
    seq: int
    """From the output itself, where this worker may read it and shards do not share it."""

    @staticmethod
    def hear(application: Application, bookmark: Bookmark, unit: int) -> "Witness":
        """Call this before reading the journal, so that a successor's work cannot be in it."""
        topics, seq = application.settings.topics, 0
        if not topics.shard_by_partition:
            with suppress(DeniedError):
                partitions = application.layout.topics["output"].partitions
                seq = last_seq(application.clients, topics.app_id, topics.output_topic, partitions)
        return Witness(bookmark.last_entry(application.input_partitions(unit)), seq)

    def require_new(self) -> None:
        if self.entry:
            raise JournalLostError("it is empty, yet this application has consumed input before")

    def require_reached(self, position: Position) -> None:
        if self.entry > position.entry:
            raise JournalLostError(
                f"it ends at entry {position.entry}, but the group's offsets show that entry "
                f"{self.entry} was committed"
            )
        if self.seq > position.seq:
            raise JournalLostError(
                f"it ends at seq {position.seq}, but the output topic has reached seq {self.seq}"
            )
