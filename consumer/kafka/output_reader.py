"""Reads the output topic as a downstream job would."""

from collections.abc import Iterator

from consumer.kafka.clients import Clients
from consumer.kafka.reader import OutOfRangeError, Reader


class OutputReader(Reader):
    def __init__(
        self, clients: Clients, group: str, topic: str, partitions: int, from_end: bool = False
    ) -> None:
        super().__init__(clients, group, topic)
        self.start_at({p: self.bounds(p)[from_end] for p in range(partitions)})

    def deltas(self, timeout: float) -> list[bytes]:
        """The committed records that have arrived, without tombstones."""
        try:
            messages = self.fetch(10_000, timeout).messages
        except OutOfRangeError as error:
            self.start_at({error.partition: self.bounds(error.partition)[0]})
            return []
        return [value for message in messages if (value := message.value()) is not None]

    def until_end(self) -> Iterator[list[bytes]]:
        """All that is committed by now."""
        ends = {partition: self.bounds(partition)[1] for partition in self.positions}
        while any(self.positions[partition] < end for partition, end in ends.items()):
            yield self.deltas(0.2)
