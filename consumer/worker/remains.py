"""Everything that an application has stored, in Kafka and on disk, and how to delete it."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from confluent_kafka import KafkaError

from consumer.errors import StateLockedError, UnreachableError
from consumer.kafka.admin import TIMEOUT, Admin
from consumer.kafka.bookmark import Bookmark
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.membership import workers_group
from consumer.kafka.reader import Reader
from consumer.settings import Topics
from consumer.storage.checkpoint import Checkpoint
from consumer.storage.journal_format import last_checkpoint
from consumer.storage.state_dir import StateDir
from maintainer import DamagedFileError, NewerFormatError, read_note

_TAIL = 200  # records, among which the last entry is looked for first


class Remains:
    """Names come from the application's own state where it has any, and else from the flags.

    So a forgotten flag cannot aim this at another application's output, or at the input.
    """

    def __init__(self, clients: Clients, topics: Topics, state_dir: StateDir) -> None:
        self._clients, self._admin, self._names = clients, Admin(clients), topics
        self.groups = list(self._groups())
        notes = {path: _checkpoint_in(path) for path in state_dir.all_snapshots()}
        own = {p: n for p, n in notes.items() if not n or n.identity.app_id == topics.app_id}
        found = Cluster(clients, topics).describe(["input", "journal"])
        stored = self._journals_checkpoint() if "journal" in found else None
        stored = stored or next(filter(None, own.values()), None)
        self.files = list(own) if stored or "journal" in found else []

        inputs, written = {topics.input_topic}, [topics.dead_letter_topic, topics.journal_topic]
        if stored:
            inputs.add(stored.identity.topics["input"])
            written = [*stored.written_topics(), *written]
        elif "journal" in found and self._owns_output(found.get("input")):
            written = [topics.output_topic, *written]
        existing = self._admin.client.list_topics(timeout=TIMEOUT).topics
        self.topics = [name for name in written if name in existing and name not in inputs]

    def __bool__(self) -> bool:
        return bool(self.topics or self.groups or self.files)

    def delete(self) -> None:
        """The journal goes last, so that after a failure it still says what else there is."""
        admin = self._admin
        for group in self.groups:
            future = admin.client.delete_consumer_groups([group], request_timeout=TIMEOUT)[group]
            admin.result(future, f"deleting group {group!r}", [KafkaError.GROUP_ID_NOT_FOUND])
        for path in self.files:
            path.unlink()
        for name in self.topics:
            future = admin.client.delete_topics([name], request_timeout=TIMEOUT)[name]
            admin.result(future, f"deleting topic {name!r}", [KafkaError.UNKNOWN_TOPIC_OR_PART])
        deadline = time.monotonic() + TIMEOUT
        while admin.client.list_topics(timeout=TIMEOUT).topics.keys() & set(self.topics):
            if time.monotonic() > deadline:
                raise UnreachableError("Kafka still lists the topics that it has deleted.")
            time.sleep(0.1)

    def _groups(self) -> Iterator[str]:
        admin = self._admin
        for group in (self._names.app_id, workers_group(self._names)):
            future = admin.client.describe_consumer_groups([group], request_timeout=TIMEOUT)[group]
            doing = f"describing group {group!r}"
            found = admin.result(future, doing, [KafkaError.GROUP_ID_NOT_FOUND])
            if found and found.members:
                raise StateLockedError(
                    f"The group {group!r} has {len(found.members)} live member(s). Stop every "
                    "worker first. One that was killed counts as live until its --session-timeout."
                )
            if found and found.state.name != "DEAD":
                yield group

    def _journals_checkpoint(self) -> Checkpoint | None:
        with Reader(self._clients, self._names.app_id, self._names.journal_topic) as reader:
            start, end = reader.bounds(0)
            starts = dict.fromkeys([max(start, end - _TAIL), start])

            def records(offset: int) -> Iterator[bytes | None]:
                reader.start_at({0: offset})
                while reader.positions[0] < end:
                    yield from reader.fetch(100, 0.2).records.values()

            with suppress(DamagedFileError, NewerFormatError):
                return next(filter(None, map(last_checkpoint, map(records, starts))), None)
        return None

    def _owns_output(self, input_topic: Topic | None) -> bool:
        """With no state to ask, it must be empty, or the group's offsets must show a past."""
        cluster = Cluster(self._clients, self._names)
        output = cluster.describe(["output"]).get("output")
        if not output or not cluster.has_records("output", output.partitions):
            return True
        with Bookmark(self._clients, self._names) as bookmark:
            return bool(input_topic and bookmark.last_entry(range(input_topic.partitions)))


def _checkpoint_in(path: Path) -> Checkpoint | None:
    with suppress(DamagedFileError, NewerFormatError, OSError):
        return Checkpoint.decode(read_note(path))
    return None
