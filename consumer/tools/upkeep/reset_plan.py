"""Decides what `reset` deletes and what it spares.

A matching name proves nothing, so each topic, group and file needs evidence that it is the
application's.
"""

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
from consumer.settings import Topics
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
    """A topic, group or file that `reset` leaves alone, and the reason."""

    kind: str
    name: str
    reason: str
    may_be_own: bool
    """Whether it may be the application's after all, as there is no evidence either way."""


class ResetPlan:
    """The `topics`, `groups` and `files` that are proven to be an application's, and the `spared`.

    Creating one examines Kafka and the state directory, and raises StateLockedError if a worker is
    live. Nothing is deleted until `delete`. A plan is false if it has nothing to delete.
    """

    def __init__(
        self, clients: Clients, topics: Topics, state_dir: StateDir, ring_topic: str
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
            outputs = dict.fromkeys(
                filter(None, [topics.output_topic, ring_topic, topics.feature_topic])
            )
        for name, topic_id in outputs.items():
            self._judge_output(name, topic_id)
        self._judge_dead_letters(stored)
        self._judge_journal(from_journal, stored, journal_doubt)
        self._partitions = self._admin.all_partitions()
        self._judge_group(topics.app_id, stored.sources[0].topic if stored else None)
        self._judge_group(workers_group(topics), topics.journal_topic if stored else None)
        is_unknown = not (self or self._cluster.find(topics.journal_topic))
        if is_unknown:  # the outputs' names are then only defaults, so do not list them
            self.spared = [thing for thing in self.spared if thing.name not in outputs]

    def __bool__(self) -> bool:
        return bool(self.topics or self.groups or self.files)

    def delete(self) -> None:
        """Delete all that is planned, and wait until Kafka no longer lists the topics.

        The journal and the snapshots go last, so that after a failure they are still evidence.
        """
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
        """Plan to delete the snapshots that name the application, and return their checkpoints."""
        own = []
        for path in state_dir.all_snapshots():
            try:
                checkpoint = Checkpoint.decode(read_note(path))
            except (DamagedFileError, NewerFormatError, OSError) as error:
                self._spare("file", str(path), f"it is unreadable: {error}", True)
                continue
            if (owner := checkpoint.identity.app_id) == self._names.app_id:
                own.append(checkpoint)
                self.files.append(path)
            else:
                self._spare("file", str(path), f"it is {owner!r}'s", False)
        return own

    def _judge_history(self, path: Path) -> None:
        """Plan to delete the files of the ring history, if it names the application."""
        if (subject := index.subject_of(path)) and subject.app_id == self._names.app_id:
            self.files += [file for file in index.files_of(path) if file.exists()]
        elif path.exists():
            self._spare("file", str(path), "it does not name this application", not subject)

    def _read_journal(self) -> tuple[Checkpoint | None, str]:
        """Return the journal's last checkpoint if it is the application's, or else any reason."""
        try:
            found = journals_checkpoint(self._clients, self._names)
        except (DamagedFileError, NewerFormatError) as error:
            return None, f"one of its records is unreadable, as {error}"
        if found and found.identity.app_id != self._names.app_id:
            return None, f"it holds the state of {found.identity.app_id!r}"
        return found, ""

    # Topics

    def _judge_output(self, name: str, stored_id: str | None) -> None:
        """Plan to delete an output topic if it has the stored id, and nobody else claims it."""
        if not (topic := self._cluster.find(name)):
            return
        owner = None
        with suppress(DeniedError), Claim(self._clients, name, topic.id) as claim:
            owner = claim.owner()
        if owner not in (None, self._names.app_id):
            self._spare_topic(name, f"application {owner!r} has claimed it", False)
        elif stored_id is None:
            self._spare_topic(name, _NO_STATE, True)
        elif are_other_topics(stored_id, topic.id):
            self._spare_topic(
                name, "it was created after the one that the application wrote", False
            )
        elif are_one_topic(stored_id, topic.id):
            self.topics.append(name)
        else:
            self._spare_topic(name, _NO_IDS, True)
        if owner == self._names.app_id and name not in self.topics:  # else it goes with the topic
            self.groups.append(claim_group(name))

    def _judge_dead_letters(self, stored: Checkpoint | None) -> None:
        """Plan to delete the dead-letter topic if it holds nobody else's records.

        The topic may be older than the application.
        """
        name = self._names.dead_letter_topic
        if not (topic := self._cluster.find(name)):
            return None
        if stored is None:
            return self._spare_topic(name, _NO_STATE, True)
        if not self._cluster.has_records("dead-letter", topic.partitions):
            # Releases before the id was stored could not run without this topic.
            if are_other_topics(stored.output.dead_letter_topic_id or topic.id, topic.id):
                return self._spare_topic(
                    name, "it was created after the application last ran", True
                )
            return self.topics.append(name)
        try:
            sources = [source.topic for source in stored.sources]
            if holds_only_letters_from(self._clients, self._names, topic.partitions, sources):
                return self.topics.append(name)
        except DeniedError:
            return self._spare_topic(name, "it takes Read to see whose records it holds", True)
        return self._spare_topic(name, "it holds records that are not this application's", False)

    def _judge_journal(self, own: Checkpoint | None, stored: Checkpoint | None, doubt: str) -> None:
        """Plan to delete the journal if it holds the application's state, or has the stored id."""
        name = self._names.journal_topic
        if not (topic := self._cluster.find(name)):
            return
        if own or (stored and are_one_topic(stored.identity.topic_ids.get("journal"), topic.id)):
            self.topics.append(name)
        else:
            self._spare_topic(name, doubt or "it holds no state of the application's", not doubt)

    def _spare(self, kind: str, name: str, reason: str, may_be_own: bool) -> None:
        self.spared.append(Spared(kind, name, reason, may_be_own))

    def _spare_topic(self, name: str, reason: str, may_be_own: bool) -> None:
        self._spare("topic", name, reason, may_be_own)

    # Groups

    def _require_no_workers(self) -> None:
        group = workers_group(self._names)
        if members := self._admin.member_count(group):
            raise StateLockedError(
                f"The group {group!r} has {members} live member(s). Stop every worker first. One "
                "that was killed counts as live until its --session-timeout."
            )

    def _judge_group(self, group: str, own_topic: str | None) -> None:
        """Plan to delete a consumer group if it has no members, and corestream wrote its offsets.

        Those offsets bear a mark, unless an operator reset them or an earlier release wrote them.
        So unmarked offsets in `own_topic` count too.
        """
        with closing(GroupOffsets(self._clients, group)) as offsets:
            places = offsets.read(self._partitions, f"reading the offsets of {group!r}")
        if self._admin.member_count(group):
            self._spare("group", group, "another program's consumers are in it", False)
        elif not all(is_marked(place) or place.topic == own_topic for place in places):
            self._spare("group", group, "corestream did not write its offsets", False)
        elif places:
            self.groups.append(group)
