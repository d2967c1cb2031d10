"""Commits each transaction exactly once, through any number of faults, and keeps the graph."""

from itertools import count
from typing import Self

from consumer.kafka.interfaces import Broker
from consumer.kafka.publisher import Transaction
from consumer.kafka.reader import OutOfRangeError
from consumer.values.errors import InDoubtError, RestoreError, TooSlowError, UnreachableError
from consumer.values.partitions import OFFSET
from consumer.worker import memory
from consumer.worker.following.follower import read_until
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState

_SHUTDOWN_GRACE = 8.0  # how long a commit may go on trying once the worker is to stop
_PATIENCE, _MOST_PATIENCE = 3.0, 20.0
_ATTEMPTS_BEFORE_SPLIT = 12  # after so many failures, the batch's size is the likelier cause


class Committer:
    """Commits a unit's transactions, and finds out what became of any that is in doubt.

    The unit makes one when it starts to lead, and entering fences the last owner. The unit's thread
    and the commit thread take turns to call it.

    After a failure it has the group confirm that the unit is still this worker's, fences again, and
    looks in the journal. The transaction is either there, or is sent again. That may block for as
    long as Kafka is away. RestoreError means that the graph must be dropped.
    """

    def __init__(self, broker: Broker, state: UnitState) -> None:
        self._broker, self._state, self._log = broker, state, state.log

    def __enter__(self) -> Self:
        self._fence()
        return self

    def __exit__(self, *_: object) -> None:
        self.publisher.__exit__()

    def commit(self, transaction: Transaction, journal_offset: int, may_shrink: bool) -> int:
        """Commit a transaction that follows `journal_offset`, and return the journal's new end.

        TooSlowError means that it has not committed, and that a smaller one may be sent instead.
        """
        for attempt in count(1):
            try:
                return self.publisher.commit(transaction, may_shrink=may_shrink)
            except InDoubtError as error:
                is_too_slow = isinstance(error, TooSlowError)
                self._log.warning("%s. Settling that transaction.", str(error).rstrip("."))
                memory.drop_tracebacks(error)
            if committed_until := self._settle(transaction, journal_offset):
                return committed_until
            self._state.metrics.resends.inc()
            if is_too_slow or (attempt >= _ATTEMPTS_BEFORE_SPLIT and may_shrink):
                break
        raise TooSlowError("A batch could not commit, and will be split.")

    def _fence(self) -> None:
        """Open a new publisher, which fences every earlier one and ends its open transaction."""
        state = self._state
        self.publisher = self._broker.publisher(
            state.number,
            keep_trying=lambda: not state.shutdown.requested(_SHUTDOWN_GRACE),
            # Wait longer as an outage goes on, in case the link is only slow.
            patience=min(_PATIENCE + state.status.silence() / 20, _MOST_PATIENCE),
        )
        self.publisher.__enter__()

    def _settle(self, transaction: Transaction, journal_offset: int) -> int | None:
        """Fence again, and return where a doubtful transaction ends, or None if it was lost."""
        while True:
            self.publisher.__exit__()
            self._await_lease()
            try:
                self._fence()
                return self._find(list(transaction.journal), journal_offset)
            except RestoreError:
                raise
            except UnreachableError as error:
                memory.drop_tracebacks(error)
                self._log.info("%s", error)

    def _await_lease(self) -> None:
        """Wait until the group confirms that the unit is still this worker's.

        Being fenced does not prove a rival, and not being fenced does not prove ownership.
        """
        self._state.lease.clear()
        while not self._state.lease.wait(POLL / 4):
            if self._state.shutdown.requested():
                raise RestoreError("Stopped with a transaction in doubt.")
            if not self._state.owned:
                raise RestoreError("The unit went to another worker in mid-transaction.")

    def _find(self, records: list[bytes], start: int) -> int | None:
        """Return where these records end in the journal, or None if nothing follows `start`.

        Raises RestoreError if the journal holds anything else there.
        """
        unit, end = self._state.number, None
        found: list[bytes | None] = []

        def step() -> None:
            nonlocal end
            fetched = reader.fetch(100, POLL)
            found.extend(fetched.records.values())
            end = int(fetched.origins[-1, OFFSET]) + 1 if len(fetched) else end
            if found != records[: len(found)]:
                raise RestoreError("Another worker has written the unit meanwhile.")

        true_end = self._broker.journal_end(unit)
        if true_end < start:
            raise RestoreError("The journal seems to have become shorter.")
        with self._broker.journal_reader(short_waits=True) as reader:
            reader.start_at({unit: start})
            try:
                read_until(self._broker, self._state, reader, true_end, step)
            except OutOfRangeError:
                raise RestoreError("The journal has moved on meanwhile.") from None
        if 0 < len(found) < len(records):
            raise RestoreError("The journal holds part of a transaction.")
        return end
