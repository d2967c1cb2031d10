"""Keeps the index up to date with the ring topic, on a thread that nothing else waits for."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TypeVar

from consumer.input.formats.published import Published
from consumer.kafka.interfaces import Reads
from consumer.kafka.reader import Fetched, OutOfRangeError
from consumer.values.errors import DeniedError, UnreachableError
from consumer.values.partitions import TIMESTAMP
from consumer.worker.application import Application
from consumer.worker.history.index import FILE_NAME, Change, Index, Subject, connect
from consumer.worker.history.lookup import Lookup
from consumer.worker.shutdown import POLL, Shutdown
from consumer.worker.unit_state import UnitState

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_BATCH = 500
_RETRY = 5.0
_BUSY_LAG = 10_000
_FIELDS = {"ring": str, "event": str, "seq": int, "ts": int, "size": int, "edges": int}
_DELETED = "the ring topic's oldest records were deleted before they were read"


class NoHistoryError(Exception):
    """Reports that the history cannot be read just now. Its message says why."""


class HistoryKeeper(threading.Thread):
    """Copies the ring topic into the index, and lets other threads query that.

    The `Worker` starts it if rings are on. This thread alone writes the index. No error here stops
    the worker: it is reported with each answer, and the thread tries again.
    """

    def __init__(
        self,
        application: Application,
        open_reader: Callable[[str], Reads],
        shutdown: Shutdown,
        units: list[UnitState],
    ) -> None:
        super().__init__(name="history", daemon=True)
        self._application, self._settings = application, application.settings.rings
        self._open_reader, self._shutdown, self._units = open_reader, shutdown, units
        self._path = application.settings.runtime.state_dir / FILE_NAME
        self._is_open = False
        self._problem: str | None = None
        self._behind: int | None = None
        self._damaged = threading.Event()

    def ask(self, question: Callable[[Lookup], Result]) -> tuple[Result, str | None]:
        """Run a query, and return its answer with a note of what the history lacks, if anything.

        Any thread may call this. It blocks on the disk, and raises NoHistoryError.
        """
        if not self._is_open:
            raise NoHistoryError(self._problem or "the history is being opened")
        try:
            with closing(connect(self._path)) as database:
                database.execute("BEGIN")
                lookup = Lookup(database, self._forgotten_before())
                gaps = [self._problem or self._lateness(), lookup.loss()]
                return question(lookup), "; ".join(filter(None, gaps)) or None
        except (sqlite3.Error, ValueError) as error:
            if _is_damage(error):
                self._damaged.set()
            raise NoHistoryError(
                f"the history cannot be read, and will be made again: {error}"
            ) from None

    def run(self) -> None:
        shutdown = self._shutdown
        while not shutdown.requested():
            try:
                self._keep_up()
            except Exception as error:  # no error here may stop the worker
                if _is_damage(error):
                    self._damaged.set()
                problem = f"the history has stopped, so it lacks the latest changes: {error}"
                if problem != self._problem and not isinstance(error, UnreachableError):
                    log.warning("Publishing goes on, but %s", problem)
                self._problem = problem
                shutdown.sleep(12 * _RETRY if isinstance(error, DeniedError) else _RETRY)

    def _keep_up(self) -> None:
        """Open the index and add to it, until the worker stops or the file must be rebuilt."""
        application, app_id = self._application, self._application.settings.topics.app_id
        subject = Subject(app_id, self._settings.ring_topic, application.layout.topics["rings"].id)
        afresh = self._damaged.is_set()
        if afresh:
            log.warning("%s is damaged, and is made again from the ring topic", self._path)
            self._is_open = False
        self._damaged.clear()
        with (
            closing(Index(self._path, subject, self._settings.ring_history_bytes, afresh)) as index,
            self._open_reader(subject.topic) as reader,
        ):
            self._is_open, self._behind = True, None
            self._start(reader, index)
            while self._path.exists() and not (
                self._damaged.is_set() or self._shutdown.requested()
            ):
                self._step(reader, index)

    def _start(self, reader: Reads, index: Index) -> None:
        """Start the reader where the index ends, and note any records that were deleted unread."""
        stored, starts = index.offsets(), {}
        for partition in range(self._application.layout.topics["rings"].partitions):
            first, end = reader.bounds(partition)
            starts[partition] = max(stored.get(partition, 0), first)
            if stored.get(partition, 0) < first:
                index.note_loss(_DELETED)
            if starts[partition] > end:  # the topic was recreated, on brokers without topic ids
                self._damaged.set()
        reader.start_at(starts)

    def _step(self, reader: Reads, index: Index) -> None:
        """Add one fetch to the index, and then rest in proportion to the time that took."""
        before = dict(reader.positions)
        max_bytes = min(self._settings.ring_history_bytes // 64, 1 << 20)
        try:
            fetched = reader.fetch(_BATCH, POLL, max_bytes)
        except OutOfRangeError:
            return self._start(reader, index)
        started = time.monotonic()
        index.forget(self._forgotten_before())
        if reader.positions != before:
            index.add(list(_changes(fetched)), reader.positions)
        ends = {partition: reader.known_end(partition) for partition in reader.positions}
        if None not in ends.values():
            self._behind = sum(max((end or 0) - reader.positions[p], 0) for p, end in ends.items())
        self._problem = None
        # This thread shares the interpreter with the units, so it yields to their backlog.
        is_busy = any(state.status.lag > _BUSY_LAG for state in self._units)
        return self._shutdown.sleep((time.monotonic() - started) * (30 if is_busy else 0.2))

    def _lateness(self) -> str | None:
        """Return a note on how far the index is behind, or None if it is about up to date."""
        if self._behind is None:
            return "the ring topic has not been read yet"
        if self._behind > _BATCH:
            return f"about {self._behind:,} of the latest changes have not been read yet"
        return None

    def _forgotten_before(self) -> int:
        """Return the time, in epoch milliseconds, before which an ended ring is forgotten."""
        return int((time.time() - self._settings.ring_history) * 1000)


def _is_damage(error: Exception) -> bool:
    """Say whether an error means a corrupt index, and not a full disk, a lock or no access."""
    if isinstance(error, sqlite3.OperationalError):
        return "no such" in str(error)
    return isinstance(error, sqlite3.DatabaseError | ValueError)


def _changes(fetched: Fetched) -> Iterator[Change]:
    """Yield the ring changes in a fetch, skipping records that corestream cannot have written."""
    published = Published("rings")
    times = fetched.origins[:, TIMESTAMP].tolist()
    for value, time_ms in zip(fetched.records.values(), times, strict=True):
        try:
            fields = published.fields(value or b"")
            is_whole = all(isinstance(fields[name], kind) for name, kind in _FIELDS.items())
            is_whole &= all(isinstance(name, str) for name in fields["joined"] + fields["left"])
        except (KeyError, TypeError, ValueError):
            continue
        if is_whole:
            yield Change(fields, published.json(value or b""), time_ms)
