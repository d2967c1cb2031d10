"""Keeps the index up to date with the ring topic, on a thread that nothing else waits for."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Generic, NamedTuple, TypeVar

import orjson

from consumer.input.formats.published import Published
from consumer.kafka.interfaces import Reads
from consumer.kafka.reader import Fetched, OutOfRangeError
from consumer.values.errors import DeniedError, UnreachableError
from consumer.values.partitions import TIMESTAMP
from consumer.worker.application import Application
from consumer.worker.history.coverage import Coverage, Positions
from consumer.worker.history.index import FILE_NAME, Change, Index, Subject, connect
from consumer.worker.history.lookup import Lookup
from consumer.worker.shutdown import POLL, Shutdown
from consumer.worker.unit_state import UnitState
from consumer.worker.watchers import ListWatch
from maintainer import IgnoreList

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_BATCH = 500
_RETRY = 5.0
_BUSY_LAG = 10_000
_FIELDS = {"ring": str, "event": str, "seq": int, "ts": int, "size": int, "edges": int}
_DELETED = "the ring topic's oldest records were deleted before they were read"


class NoHistoryError(Exception):
    """Reports that the history cannot be read just now. Its message says why."""


class RingTopic(NamedTuple):
    """Gives the two things that the history needs of Kafka."""

    open_reader: Callable[[str], Reads]
    true_ends: Callable[[], dict[int, int]]


class Recalled(NamedTuple, Generic[Result]):
    """Holds an answer from the history, what that lacks, and the `seq` that it has reached."""

    answer: Result
    missing: str | None
    seq: int | None


class HistoryKeeper(threading.Thread):
    """Copies the ring topic into the index, and lets other threads query that.

    The `Worker` starts it if rings are on. This thread alone writes the index. No error here stops
    the worker: it is reported with each answer, and the thread tries again.
    """

    def __init__(
        self,
        application: Application,
        topic: RingTopic,
        shutdown: Shutdown,
        units: list[UnitState],
        watched: ListWatch,
    ) -> None:
        super().__init__(name="history", daemon=True)
        self._application, self._settings = application, application.settings.rings
        self._open_reader, self._shutdown, self._units = topic.open_reader, shutdown, units
        self._path = application.settings.runtime.state_dir / FILE_NAME
        self.coverage = Coverage(units, topic.true_ends)
        self._watched = watched
        self._counted_by: IgnoreList | None = None  # the watch list that `_undescribed` is for
        self._undescribed: list[str] = []
        self._is_open = False
        self._problem: str | None = None
        self._damaged = threading.Event()

    def is_worth_waiting_for(self, wanted: Positions) -> bool:
        """Say whether the history has yet to reach these positions, and is on its way."""
        return not (self._problem or self.coverage.covers(wanted))

    def ask(self, question: Callable[[Lookup], Result], wanted: Positions) -> Recalled[Result]:
        """Run a query. The result says so if the history has not reached the `wanted` positions.

        Any thread may call this. It blocks on the disk, and raises NoHistoryError.
        """
        if not self._is_open:
            raise NoHistoryError(self._problem or "the history is being opened")
        # These are read first, so that the answer holds at least as much as they say.
        seq, lateness = self.coverage.seq(wanted), self._problem or self._lateness(wanted)
        try:
            with closing(connect(self._path)) as database:
                database.execute("BEGIN")
                lookup = Lookup(database, self._forgotten_before())
                missing = "; ".join(filter(None, [lateness, lookup.loss()])) or None
                return Recalled(question(lookup), missing, seq)
        except (sqlite3.Error, orjson.JSONDecodeError) as error:
            if not _is_damage(error):
                raise NoHistoryError(f"the history cannot be read: {error}") from None
            self._damaged.set()
            raise NoHistoryError(f"the history is damaged, and is made again: {error}") from None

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
            self.coverage.reset()
            self._is_open, self._counted_by = True, None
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
            fetched = reader.fetch(_BATCH, POLL / 2, max_bytes)
        except OutOfRangeError:
            return self._start(reader, index)
        started, watched = time.monotonic(), self._watched.current
        index.forget(self._forgotten_before())
        if reader.positions != before:
            index.add(list(_changes(fetched)), reader.positions, watched)
        if watched is not self._counted_by:
            self._undescribed, self._counted_by = index.undescribed(watched), watched
        if self._undescribed:
            index.describe(self._undescribed[-10 * _BATCH :], watched)
            del self._undescribed[-10 * _BATCH :]
        spent = time.monotonic() - started
        self.coverage.update(reader.positions)
        self._problem = None
        # This thread shares the interpreter with the units, so it yields to their backlog.
        is_busy = any(state.status.lag > _BUSY_LAG for state in self._units)
        return self._shutdown.sleep(spent * (30 if is_busy else 0.2))

    def _lateness(self, wanted: Positions) -> str | None:
        """Return a note that the index is behind these positions or the watch list, or None."""
        if not wanted:
            return "the worker is restoring, so the history may be behind"
        if not self.coverage.covers(wanted):
            seq = self.coverage.seq(wanted)
            how_far = "" if seq is None else f", at seq {seq:,} of {wanted[0].seq:,}"
            return f"the history is behind{how_far}, as the latest changes have not been read yet"
        if self._undescribed or self._watched.current is not self._counted_by:
            return "the watched members of ended rings are being counted again"
        return None

    def _forgotten_before(self) -> int:
        """Return the time, in epoch milliseconds, before which an ended ring is forgotten."""
        return int((time.time() - self._settings.ring_history) * 1000)


def _is_damage(error: Exception) -> bool:
    """Say whether an error means a corrupt index, and not a full disk, a lock or no access."""
    if isinstance(error, sqlite3.OperationalError):
        return "no such" in str(error) or "Could not decode" in str(error)
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # without the code's extension
    is_corrupt = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT)
    return is_corrupt or isinstance(error, orjson.JSONDecodeError)


def _changes(fetched: Fetched) -> Iterator[Change]:
    """Yield the ring changes in a fetch, skipping records that corestream cannot have written."""
    published = Published("rings")
    times = fetched.origins[:, TIMESTAMP].tolist()
    for value, time_ms in zip(fetched.records.values(), times, strict=True):
        try:
            fields = published.fields(value or b"")
            is_whole = all(isinstance(fields[name], kind) for name, kind in _FIELDS.items())
            is_whole &= all(isinstance(name, str) for name in fields["joined"] + fields["left"])
            is_whole &= all(len(link) >= 4 for link in fields.get("linked", ()))
            is_whole &= all(len(pair) == 2 for pair in fields.get("unlinked", ()))
        except (KeyError, TypeError, ValueError):
            continue
        if is_whole:
            yield Change(fields, published.json(value or b""), time_ms)
