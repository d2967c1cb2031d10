"""Reads back what an application has written to its output, ring and dead-letter topics."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress

from consumer.input.formats.published import Published
from consumer.kafka.client.clients import Clients
from consumer.kafka.reader import OutOfRangeError, Reader
from consumer.settings import Topics
from consumer.values.errors import ForeignStateError, UnreachableError
from consumer.values.partitions import PARTITION
from consumer.values.record_batch import DeadLetter

_SEARCH_DEPTHS = (8, 1000, 200_000)  # how many more offsets each pass of `last_seq` looks back
_PATIENCE = 10.0


class OutputReader(Reader):
    """Reads the output or the ring topic as a downstream job would, for commands like `tail`."""

    def __init__(
        self,
        clients: Clients,
        group: str,
        topic: str,
        partitions: int,
        from_end: bool = False,
        role: str = "output",
    ) -> None:
        super().__init__(clients, group, topic)
        self._published = Published(role)
        self.start_at({p: self.bounds(p)[1 if from_end else 0] for p in range(partitions)})

    def deltas(self, timeout: float) -> list[bytes]:
        """Return the committed records that have arrived, as JSON, leaving out tombstones."""
        try:
            values = self.fetch(10_000, timeout).records.values()
        except OutOfRangeError as error:
            self.start_at({error.partition: self.bounds(error.partition)[0]})
            return []
        try:
            return [self._published.json(value) for value in values if value is not None]
        except ValueError as error:
            raise ForeignStateError(
                f"A record of {self.topic!r} is not corestream's: {error}."
            ) from None

    def until_end(self) -> Iterator[list[bytes]]:
        """Yield batches of records until all that is committed now has been read."""
        ends = {partition: self.bounds(partition)[1] for partition in self.positions}
        while any(self.positions[partition] < end for partition, end in ends.items()):
            yield self.deltas(0.2)


def last_seq(
    clients: Clients, group: str, topic: str, partitions: int, role: str = "output"
) -> int:
    """Return the highest `seq` among each partition's last committed records, or 0.

    Markers, tombstones and aborted records may come last. So a partition whose tail shows no `seq`
    is searched again further back, as far as `_SEARCH_DEPTHS` allows.
    """
    with Reader(clients, group, topic, short_waits=True) as reader:
        unsearched, highest = {p: reader.bounds(p) for p in range(partitions)}, 0
        for depth in _SEARCH_DEPTHS:  # markers, tombstones and aborted records may come last
            unsearched = {p: (first, end) for p, (first, end) in unsearched.items() if first < end}
            starts = {p: max(first, end - depth) for p, (first, end) in unsearched.items()}
            ends = {p: end for p, (_, end) in unsearched.items()}
            for partition, seq in _seqs(reader, starts, ends, Published(role)):
                highest = max(highest, seq)
                starts.pop(partition, None)
            unsearched = {p: (unsearched[p][0], start) for p, start in starts.items()}
    return highest


def _seqs(
    reader: Reader, starts: dict[int, int], ends: dict[int, int], published: Published
) -> Iterator[tuple[int, int]]:
    """Read from `starts` to `ends`, and yield (partition, seq) for each fetch's last records."""
    reader.start_at(starts)
    deadline = time.monotonic() + _PATIENCE
    while any(reader.positions[partition] < end for partition, end in ends.items()):
        if time.monotonic() > deadline:
            raise UnreachableError(f"No answer while reading the end of {reader.topic!r}.")
        try:
            fetched = reader.fetch(10_000, 0.05)
        except OutOfRangeError as error:
            del ends[error.partition]
            continue
        partitions = fetched.origins[:, PARTITION].tolist()
        values = zip(partitions, fetched.records.values(), strict=True)
        for partition, value in {p: value for p, value in values if value}.items():
            with suppress(KeyError, TypeError, ValueError):
                yield partition, int(published.fields(value)["seq"])


def dead_letters(
    clients: Clients, topics: Topics, partitions: int
) -> Generator[DeadLetter, None, None]:
    """Yield the committed records of the dead-letter topic, up to its present end.

    A record that is not corestream's lacks some of the LETTER_HEADERS.
    """
    name = topics.dead_letter_topic
    with Reader(clients, topics.app_id, name, short_waits=True, all_headers=True) as reader:
        bounds = {partition: reader.bounds(partition) for partition in range(partitions)}
        reader.start_at({partition: first for partition, (first, _) in bounds.items()})
        deadline = time.monotonic() + 3 * _PATIENCE
        while any(reader.positions[p] < end for p, (_, end) in bounds.items()):
            try:
                fetched = reader.fetch(10_000, 0.2)
            except OutOfRangeError as error:  # retention has just deleted the oldest
                reader.start_at({error.partition: reader.bounds(error.partition)[0]})
                continue
            for row in range(len(fetched)):
                headers = {
                    name.decode(errors="replace"): (value or b"").decode(errors="replace")
                    for name, value in fetched.all_headers(row)
                }
                yield DeadLetter(
                    fetched.records.key(row), fetched.records.value(row) or b"", headers
                )
            if len(fetched):
                deadline = time.monotonic() + 3 * _PATIENCE
            elif time.monotonic() > deadline:
                raise UnreachableError(f"No answer while reading {name!r}.")


def holds_only_letters_from(
    clients: Clients, topics: Topics, partitions: int, sources: list[str]
) -> bool:
    """Say whether every record of the dead-letter topic is corestream's, from these sources."""
    with closing(dead_letters(clients, topics, partitions)) as letters:
        return all(letter.is_ours and letter.headers["topic"] in sources for letter in letters)
