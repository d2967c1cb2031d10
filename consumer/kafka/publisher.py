"""One transaction for a batch: deltas, dead letters, the journal entry and the input offsets."""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from consumer.errors import RestoreError
from consumer.kafka.clients import Clients, raise_if_permanent
from consumer.kafka.cluster import Layout
from consumer.kafka.dead_letters import DeadLetter
from consumer.records.encoder import Chunk
from consumer.settings import Topics

OFFSET_MARK = "corestream"
"""Stored with group offsets, to show later that this application has run."""

_ATTEMPT = 3.0
_WATCHDOG = 10.0


@dataclass(frozen=True)
class Transaction:
    deltas: Iterable[Chunk]
    dead_letters: list[DeadLetter]
    journal: list[bytes]
    offsets: dict[int, int]


class Publisher:
    """Entering fences the unit's previous owner, and settles any transaction it left open.

    While Kafka does not answer, a call goes on trying for the transaction timeout, or until
    `keep_trying()` is false.
    """

    def __init__(
        self,
        clients: Clients,
        topics: Topics,
        unit: int,
        layout: Layout,
        keep_trying: Callable[[], bool],
        timeout_ms: int = 60_000,
    ) -> None:
        self._topics = topics
        self._unit = unit
        self._keep_trying = keep_trying
        self._patience = timeout_ms / 1000
        self._producer = clients.producer(
            {
                "transactional.id": f"{topics.app_id}-{unit}",
                "transaction.timeout.ms": timeout_ms,
                # A topic's size limit applies to whole batches.
                "batch.size": min(layout.max_record_bytes.values()),
                # Bootstrapping again strands the cached group coordinator; see _with_watchdog.
                "metadata.recovery.strategy": "none",
            }
        )
        self._journal_offset = 0

    def __enter__(self) -> "Publisher":
        try:
            self._retry(self._producer.init_transactions)
        except KafkaException as error:
            raise self._failure(error.args[0], "starting transactions") from None
        return self

    def __exit__(self, *_: object) -> None:
        self._producer.purge(blocking=False)
        self.serve_callbacks()
        del self._producer

    def serve_callbacks(self) -> None:
        """Let the producer hand over its log lines and delivery reports."""
        with suppress(KafkaException):  # a fatal error shows again at the next commit
            self._producer.poll(0)

    def commit(self, transaction: Transaction, group: Any = None) -> int:
        """Return the offset that follows the transaction's last journal record."""
        try:
            self._producer.begin_transaction()
            # Offsets go first: while the last commit is still completing, this call retries
            # after retry.backoff.ms, where adding a partition would wait a fixed 20 ms.
            self._send_offsets(transaction.offsets, group)
            self._send_journal(transaction.journal)  # before any output: see require_own_output
            self._send_deltas(transaction.deltas)
            for letter in transaction.dead_letters:
                topic = self._topics.dead_letter_topic
                self._send(topic, letter.value, letter.key, headers=letter.headers)
            self._retry(self._producer.commit_transaction)
        except KafkaException as error:
            raise self._failure(error.args[0], "publishing") from None
        return self._journal_offset

    def _send_offsets(self, offsets: dict[int, int], group: Any) -> None:
        topic = self._topics.input_topic
        if places := [TopicPartition(topic, p, o, OFFSET_MARK) for p, o in offsets.items()]:
            send = partial(self._producer.send_offsets_to_transaction, places, group)
            self._retry(partial(_with_watchdog, send))

    def _send_deltas(self, chunks: Iterable[Chunk]) -> None:
        produce, topic = self._producer.produce, self._topics.output_topic
        for keys, values in chunks:
            for key, value in zip(keys, values, strict=True):
                try:
                    produce(topic, value, key)
                except BufferError:
                    self._send(topic, value, key)
            self._producer.poll(0)

    def _send_journal(self, records: list[bytes]) -> None:
        topic = self._topics.journal_topic
        for record in records:
            self._send(topic, record, partition=self._unit, on_delivery=self._on_journal_record)

    def _on_journal_record(self, error: KafkaError | None, message: Any) -> None:
        # A retry that the broker recognises as a duplicate may be acknowledged with no offset.
        known = not error and message.offset() is not None
        self._journal_offset = message.offset() + 1 if known else 0

    def _send(self, *arguments: Any, **options: Any) -> None:
        while True:
            try:
                return self._producer.produce(*arguments, **options)
            except BufferError:
                if not self._keep_trying():
                    raise KafkaException(KafkaError(KafkaError._QUEUE_FULL)) from None
                self._producer.poll(0.05)

    def _retry(self, call: Callable[[float], None]) -> None:
        """A commit that timed out may yet succeed, so the same call is repeated."""
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return call(_ATTEMPT)
            except KafkaException as error:
                if (
                    not (error.args[0].retriable() and self._keep_trying())
                    or time.monotonic() > deadline
                ):
                    raise
                self._producer.poll(0.01)

    def _failure(self, error: KafkaError, doing: str) -> RestoreError:
        if error.code() == KafkaError._STATE:  # produce() only says that something went wrong
            try:
                self._producer.begin_transaction()  # which fails with the cause
            except KafkaException as cause:
                error = cause.args[0]
        if not error.retriable():
            with suppress(KafkaException):  # so that readers need not wait for the next owner
                self._producer.abort_transaction(_ATTEMPT)
        raise_if_permanent(error, doing)
        return RestoreError(f"Kafka failed while {doing}: {error.str()}")


def _with_watchdog(call: Callable[[float], None], timeout: float) -> None:
    """librdkafka's send_offsets_to_transaction ignores its timeout while the group's coordinator
    is away, and may never return. Such a call is left behind with its producer.
    """
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            call(timeout)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="offsets", daemon=True).start()
    try:
        outcome.result(_WATCHDOG)
    except TimeoutError:
        raise RestoreError("The group's coordinator does not answer.") from None
