"""What `reset` deletes, and what it spares. A name proves nothing: each thing needs evidence."""

import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import KafkaError

from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.membership import workers_group
from consumer.kafka.output_claims import Claim, claim_group
from consumer.kafka.output_reader import holds_only_letters_from
from consumer.kafka.topics.admin import TIMEOUT, Admin
from consumer.kafka.topics.group_offsets import GroupOffsets, is_marked
from consumer.settings import Rings, Topics
from consumer.state.checkpoint import Checkpoint
from consumer.state.state_dir import StateDir
from consumer.tools.upkeep.stored_state import journals_checkpoint
from consumer.values.errors import DeniedError, StateLockedError, UnreachableError
from consumer.values.topic_ids import are_one_topic, are_other_topics
from consumer.worker.history import index
from maintainer import DamagedFileError, NewerFormatError, read_note

_NO_STATE = "the application has no journal or snapshot here to show that it wrote it"
_NO_IDS = "without topic ids, it cannot be told from a later topic of that name"


class Spared(NamedTuple):
    kind: str
    name: str
    reason: str
    may_be_own: bool
    """Whether there is just no telling."""


class ResetPlan:
    """`topics`, `groups` and `files` are proven to be the application's."""

    def __init__(
        self,
        clients: Clients,
        topics: Topics,
        state_dir: StateDir,
        ring_topic: str = Rings.ring_topic,
    ) -> None:
        self._clients, self._admin, self._names = clients, Admin(clients), topics
        self._cluster = Cluster(clients, topics)
        self.topics: list[str] = []
        self.groups: list[str] = []
        self.files: list[Path] = []
        self.spared: list[Spared] = []
        self._require_no_workers()

        snapshots = self._judge_snapshots(state_dir)
        self._judge_history(state_dir.path / index.FILE_NAME)
        from_journal, journal_doubt = self._read_journal()
        stored = from_journal or next(reversed(snapshots), None)
        if stored:
            outputs: dict[str, str | None] = {**stored.written_topics()}
        else:
            outputs = dict.fromkeys([topics.output_topic, ring_topic])
        for name, topic_id in outputs.items():
            self._judge_output(name, topic_id)
        self._judge_dead_letters(stored)
        self._judge_journal(from_journal, stored, journal_doubt)
        self._partitions = self._admin.all_partitions()
        self._judge_group(topics.app_id, stored.sources[0].topic if stored else None)
        self._judge_group(workers_group(topics), topics.journal_topic if stored else None)
        is_unknown = not (self or self._cluster.find(topics.journal_topic))
        if is_unknown:  # so the names of its outputs are only the defaults
            self.spared = [thing for thing in self.spared if thing.name not in outputs]

    def __bool__(self) -> bool:
        return bool(self.topics or self.groups or self.files)

    def delete(self) -> None:
        """The journal and the snapshots go last, so that after a failure they are evidence."""
        admin = self._admin
        for group in self.groups:
            admin.delete_group(group)
        for name in self.topics:
            future = admin.client.delete_topics([name], request_timeout=TIMEOUT)[name]
            admin.result(future, f"deleting topic {name!r}", [KafkaError.UNKNOWN_TOPIC_OR_PART])
        for path in self.files:
            path.unlink(missing_ok=True)
        deadline = time.monotonic() + TIMEOUT
        while admin.client.list_topics(timeout=TIMEOUT).topics.keys() & set(self.topics):
            if time.monotonic() > deadline:
                raise UnreachableError("Kafka still lists the topics that it has deleted.")
            time.sleep(0.1)

    # The evidence

    def _judge_snapshots(self, state_dir: StateDir) -> list[Checkpoint]:
        own = []
        for path in state_dir.all_snapshots():
            try:
                checkpoint = Checkpoint.decode(read_note(path))
            except (DamagedFileError, NewerFormatError, OSError) as error:
                self.spared.append(Spared("file", str(path), f"it is unreadable: {error}", True))
                continue
            if (owner := checkpoint.identity.app_id) == self._names.app_id:
                own.append(checkpoint)
                self.files.append(path)
            else:
                self.spared.append(Spared("file", str(path), f"it is {owner!r}'s", False))
        return own

    def _judge_history(self, path: Path) -> None:
        if (subject := index.subject_of(path)) and subject.app_id == self._names.app_id:
            self.files += [file for file in index.files_of(path) if file.exists()]
        elif path.exists():
            self.spared.append(
                Spared("file", str(path), "it does not name this application", not subject)
            )

    def _read_journal(self) -> tuple[Checkpoint | None, str]:
        """Its last checkpoint, or the reason that it has none of this application's."""
        try:
            found = journals_checkpoint(self._clients, self._names)
        except (DamagedFileError, NewerFormatError) as error:
            return None, f"one of its records is unreadable, as {error}"
        if found and found.identity.app_id != self._names.app_id:
            return None, f"it holds the state of {found.identity.app_id!r}"
        return found, ""

    # Topics

    def _judge_output(self, name: str, stored_id: str | None) -> None:
        if not (topic := self._cluster.find(name)):
            return
        owner = None
        with suppress(DeniedError), Claim(self._clients, name, topic.id) as claim:
            owner = claim.owner()
        if owner not in (None, self._names.app_id):
            self._spare(name, f"application {owner!r} has claimed it", False)
        elif stored_id is None:
            self._spare(name, _NO_STATE, True)
        elif are_other_topics(stored_id, topic.id):
            self._spare(name, "it was created after the one that the application wrote", False)
        elif are_one_topic(stored_id, topic.id):
            self.topics.append(name)
        else:
            self._spare(name, _NO_IDS, True)
        if owner == self._names.app_id and name not in self.topics:  # or it goes with the topic
            self.groups.append(claim_group(name))

    def _judge_dead_letters(self, stored: Checkpoint | None) -> None:
        """The application may have found it there, with others' records in it."""
        name = self._names.dead_letter_topic
        if not (topic := self._cluster.find(name)):
            return None
        if stored is None:
            return self._spare(name, _NO_STATE, True)
        if not self._cluster.has_records("dead-letter", topic.partitions):
            # Releases before the id was stored could not run without this topic.
            if are_other_topics(stored.output.dead_letter_topic_id or topic.id, topic.id):
                return self._spare(name, "it was created after the application last ran", True)
            return self.topics.append(name)
        try:
            sources = [source.topic for source in stored.sources]
            if holds_only_letters_from(self._clients, self._names, topic.partitions, sources):
                return self.topics.append(name)
        except DeniedError:
            return self._spare(name, "it takes Read to see whose records it holds", True)
        return self._spare(name, "it holds records that are not this application's", False)

    def _judge_journal(self, own: Checkpoint | None, stored: Checkpoint | None, doubt: str) -> None:
        name = self._names.journal_topic
        if not (topic := self._cluster.find(name)):
            return
        if own or (stored and are_one_topic(stored.identity.topic_ids.get("journal"), topic.id)):
            self.topics.append(name)
        else:
            self._spare(name, doubt or "it holds no state of the application's", not doubt)

    def _spare(self, topic: str, reason: str, may_be_own: bool) -> None:
        self.spared.append(Spared("topic", topic, reason, may_be_own))

    # Groups

    def _require_no_workers(self) -> None:
        group = workers_group(self._names)
        if members := self._admin.member_count(group):
            raise StateLockedError(
                f"The group {group!r} has {members} live member(s). Stop every worker first. One "
                "that was killed counts as live until its --session-timeout."
            )

    def _judge_group(self, group: str, own_topic: str | None) -> None:
        """Its offsets bear a mark, unless an operator has reset them or a release wrote them."""
        with closing(GroupOffsets(self._clients, group)) as offsets:
            places = offsets.read(self._partitions, f"reading the offsets of {group!r}")
        if self._admin.member_count(group):
            self.spared.append(
                Spared("group", group, "another program's consumers are in it", False)
            )
        elif not all(is_marked(place) or place.topic == own_topic for place in places):
            self.spared.append(
                Spared("group", group, "corestream did not write its offsets", False)
            )
        elif places:
            self.groups.append(group)
