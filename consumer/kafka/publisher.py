"""Writes a batch's journal entry, output records and dead letters in one Kafka transaction."""

import ctypes
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from confluent_kafka import KafkaError, KafkaException

from consumer.kafka.client import _messages, librdkafka
from consumer.kafka.client.clients import Clients, stop_error
from consumer.kafka.client.librdkafka import Argument, check, rd
from consumer.kafka.layout import Layout
from consumer.settings import Topics
from consumer.values.errors import InDoubtError, TooSlowError
from consumer.values.record_batch import DeadLetter, RecordBatch

_STEP_MS = 250
_ABORT_MS = 1000


class Output(NamedTuple):
    """Holds the records for one topic, which are spread over its first `partitions` partitions."""

    topic: str
    partitions: int
    records: Iterable[RecordBatch]
    """These are iterated again if the transaction has to be sent again."""


@dataclass(frozen=True)
class Transaction:
    """Holds everything that must commit together."""

    journal: Iterable[bytes]
    outputs: Sequence[Output]
    dead_letters: Sequence[DeadLetter] = ()


class Publisher:
    """Commits one unit's transactions, through a producer with the unit's transactional id.

    A `Committer` or `seed` makes one, and one thread at a time calls it. Entering fences the unit's
    previous owner, and settles any transaction that it left open.

    A call raises InDoubtError once Kafka has been silent for `patience` seconds, or when
    `keep_trying()` is false. The publisher must then be replaced. A new one finds a frozen broker's
    successor sooner than the old one would, which waits for its requests to time out.
    """

    def __init__(
        self,
        clients: Clients,
        topics: Topics,
        unit: int,
        layout: Layout,
        keep_trying: Callable[[], bool],
        timeout_ms: int = 60_000,
        patience: float = 30.0,
    ) -> None:
        self.timeout = int(clients.options.get("transaction.timeout.ms", timeout_ms)) / 1000
        self._names = topics
        self._unit = unit
        self._keep_trying = keep_trying
        self._patience = patience
        self._topics: dict[str, int] = {}
        self._journal_offset = 0
        self._answered_at = self._checked_at = time.monotonic()
        self._time_left = float("inf")
        self._too_slow = False
        settings = {
            "transactional.id": f"{topics.app_id}-{unit}",
            "transaction.timeout.ms": timeout_ms,
            # A topic's size limit applies to whole batches.
            "batch.size": min(layout.max_record_bytes.values()),
        }
        self._handle = clients.bulk_producer(settings, self._on_delivery)
        self._client = self._handle.client

    def __enter__(self) -> Self:
        try:
            self._retry(rd.init_transactions)
        except KafkaException as error:
            failure = self._failure(error.args[0], "starting transactions")
            self.__exit__()
            raise failure from None
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            rd.purge(self._client, librdkafka.PURGE_ALL_NOW)
            self._handle.close()
            self._client = 0

    @property
    def is_throttled(self) -> bool:
        """Say whether a quota has held this producer back within the last second."""
        return time.monotonic() < self._handle.throttled_until + 1

    def commit(self, transaction: Transaction, *, may_shrink: bool = False) -> int:
        """Commit a transaction, and return the offset that follows its last journal record.

        With `may_shrink`, a transaction that is on course to time out raises TooSlowError.
        """
        self._answered_at = self._checked_at = time.monotonic()
        self._time_left = self.timeout / 2 if may_shrink else float("inf")
        self._journal_offset = 0
        try:
            check(rd.begin_transaction(self._client))
            self._send_journal(transaction.journal)  # before any output: see require_own_output
            self._send_outputs(transaction.outputs)
            self._send_letters(transaction.dead_letters)
            self._retry(rd.commit_transaction)
        except KafkaException as error:
            raise self._failure(error.args[0], "publishing") from None
        if not self._journal_offset:  # as when the broker drops a retry as a duplicate
            raise InDoubtError("Kafka committed a journal entry without giving its offset.")
        return self._journal_offset

    def flush(self, seconds: float) -> None:
        """Wait for queued records to be delivered. The fault tests do so before they crash."""
        rd.flush(self._client, int(seconds * 1000))

    def _send_journal(self, records: Iterable[bytes]) -> None:
        partitions = range(self._unit, self._unit + 1)
        for record in records:
            self._send(self._names.journal_topic, partitions, RecordBatch.of([record]))

    def _send_outputs(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            for batch in output.records:
                self._send(output.topic, range(output.partitions), batch)

    def _send(self, name: str, partitions: range, batch: RecordBatch) -> None:
        """Queue a batch for a topic, waiting whenever the producer's queue is full."""
        if name not in self._topics:
            topic = rd.topic_new(self._client, name.encode(), None)
            self._topics[name] = self._handle.own(topic, rd.topic_destroy)
        outgoing = _messages.Outgoing(batch, partitions)
        while code := outgoing.send(self._topics[name]):
            self._await_room(KafkaError(code))

    def _send_letters(self, letters: Sequence[DeadLetter]) -> None:
        """Queue the dead letters one by one, since the bulk call cannot send headers."""
        for letter in letters:
            topic = self._names.dead_letter_topic.encode()
            arguments: list[tuple[Any, ...]] = [
                (Argument.TOPIC, topic),
                (Argument.FLAGS, librdkafka.COPY),
                (Argument.VALUE, letter.value, len(letter.value)),
                (Argument.KEY, 0 if letter.key is None else letter.key, len(letter.key or b"")),
            ]
            headers = {name: text.encode() for name, text in letter.headers.items()}
            for own_name, text in letter.other_headers:
                own_value = (0, 0) if text is None else (text, len(text))
                arguments.append((Argument.HEADER, own_name, *own_value))
            for name, value in (headers | letter.schema_headers).items():
                arguments.append((Argument.HEADER, name.encode(), value, len(value)))
            while True:
                try:
                    check(rd.produceva(self._client, _packed(arguments), len(arguments)))
                    break
                except KafkaException as error:
                    self._await_room(error.args[0])

    def _await_room(self, error: KafkaError) -> None:
        """Sleep briefly if the queue is full and waiting is worthwhile. Otherwise raise `error`."""
        if error.code() != KafkaError._QUEUE_FULL or not self._is_worth_waiting():
            raise KafkaException(error)
        time.sleep(0.005)

    def _on_delivery(self, event: int) -> None:
        """Note that Kafka answered, and the journal's offset. This runs on the event thread."""
        code, offset = _messages.delivered(event, self._topics.get(self._names.journal_topic, 0))
        if not code:
            self._answered_at = time.monotonic()
        if offset is not None:
            self._journal_offset = max(offset + 1, 0)

    def _retry(self, call: Callable[[int, int], int | None]) -> None:
        """Repeat a transactional call until it succeeds, as one that timed out may yet do so."""
        self._answered_at = time.monotonic()
        while True:
            try:
                return check(call(self._client, _STEP_MS))
            except KafkaException as error:
                if not (error.args[0].retriable() and self._is_worth_waiting()):
                    raise
            time.sleep(0.005)

    def _is_worth_waiting(self) -> bool:
        """Say whether to go on waiting for Kafka, and note if the transaction is too slow.

        Silence is a fault of the cluster. A transaction only counts as too slow if it is making
        progress and has used up its time, or if a quota will hold it past that time.
        """
        now, quota_ends = time.monotonic(), self._handle.throttled_until
        self._time_left -= min(now - self._checked_at, 1)  # a pause of this process does not count
        progressed, self._checked_at = self._answered_at > self._checked_at, now
        quota_outlasts_it = quota_ends > now + max(self._time_left, 0)
        self._too_slow = quota_outlasts_it or (progressed and self._time_left < 0)
        is_responsive = now < max(self._answered_at, quota_ends) + self._patience
        return is_responsive and self._keep_trying() and not self._too_slow

    def _failure(self, error: KafkaError, doing: str) -> Exception:
        """Abort the transaction if that is possible, and return the exception to raise."""
        error = self._handle.fatal_error() or error
        if error.code() == KafkaError._STATE:  # produce() only says that something went wrong
            try:
                check(rd.begin_transaction(self._client))  # this fails with the real cause
            except KafkaException as cause:
                error = cause.args[0]
        if not error.retriable() and error.code() != KafkaError._QUEUE_FULL:
            with suppress(KafkaException):  # so that readers need not wait for the next owner
                check(rd.abort_transaction(self._client, _ABORT_MS))
        if stop := stop_error(error, doing):
            return stop
        if self._too_slow:
            return TooSlowError("A batch could not commit in time, and will be split.")
        if error.code() in (KafkaError._TIMED_OUT, KafkaError._QUEUE_FULL):
            return InDoubtError(f"Kafka did not answer in time while {doing}")
        return InDoubtError(f"Kafka failed while {doing}: {error.str()}")


def _packed(arguments: list[tuple[Any, ...]]) -> Any:
    """Return arguments as an array for `produceva`.

    Bytes become pointers, which are valid for as long as `arguments` lives.
    """

    def word(item: bytes | int) -> int:
        return item if isinstance(item, int) else ctypes.cast(item, ctypes.c_void_p).value or 0  # type: ignore[arg-type]

    packed = (Argument(kind, tuple(map(word, items))) for kind, *items in arguments)
    return (Argument * len(arguments))(*packed)
