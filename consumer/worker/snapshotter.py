"""A unit's snapshots: written on a timer by a background thread, and read at start-up."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from consumer import logs
from consumer.errors import NewerStateError
from consumer.storage.checkpoint import Checkpoint
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import DamagedFileError, GraphImage, NewerFormatError


class Snapshotter:
    def __init__(self, application: Application, state: UnitState) -> None:
        self._state = state
        self._application = application
        self._unit = state.number
        self._log = logs.for_unit(__name__, state.number)
        self._thread = ThreadPoolExecutor(1, "snapshot")
        self._writing: Future[None] | None = None
        self._last_attempt = time.monotonic()
        self._saved_entry = 0
        self._damaged: set[Path] = set()

    def load(self, journal_start: int) -> Replica | None:
        """The newest whole snapshot that the journal can continue."""
        self._wait()
        for path in self._application.state_dir.snapshots(self._unit):
            try:
                image = GraphImage.load(path)
                checkpoint = Checkpoint.decode(image.note)
                self._application.identity(self._unit).require_same(checkpoint.identity, path)
                # The offset after an entry holds only its commit marker.
                if checkpoint.position.journal_offset + 1 < journal_start:
                    self._log.info("Snapshot %s is older than the journal's start", path.name)
                    return None
                replica = Replica.from_image(image, self._application.settings.semantics)
                self._saved(replica.position.entry, path.stat().st_mtime)
            except NewerFormatError as error:
                raise NewerStateError(path, error) from None
            except (DamagedFileError, OSError) as error:
                self._log.warning("Skipping damaged snapshot %s: %s", path.name, error)
                self._application.metrics.damaged_snapshots.inc()
                self._damaged.add(path)
            else:
                self._application.owners.learn(image.ids, self._unit)
                self._log.info("Loaded snapshot %s", path.name)
                return replica
        return None

    def take_if_due(self) -> None:
        interval = self._application.settings.runtime.snapshot_interval
        idle = self._writing is None or self._writing.done()
        if idle and time.monotonic() - self._last_attempt >= interval:
            self._take()

    def close(self) -> None:
        """Take a last snapshot, and wait for it."""
        self._take()
        self._wait()
        self._thread.shutdown()

    def _take(self) -> None:
        self._wait()
        self._last_attempt = time.monotonic()
        if (replica := self._state.replica) and replica.position.entry != self._saved_entry:
            self._writing = self._thread.submit(self._copy_and_write)

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()

    def _copy_and_write(self) -> None:
        try:
            if copy := self._state.copy(self._application.metrics.pause_seconds):
                self._write(copy[0], copy[1].entry)
        except (OSError, MemoryError) as error:
            self._log.error("Could not write a snapshot; publishing goes on: %s", error)
            self._application.metrics.snapshot_failures.inc()

    def _write(self, image: GraphImage, entry: int) -> None:
        directory = self._application.state_dir
        path = directory.snapshot_path(self._unit, entry)
        with self._application.metrics.snapshot_seconds.time():
            image.save(path)
        self._saved(entry, time.time())
        self._log.info("Wrote snapshot %s", path.name)
        self._damaged.discard(path)
        whole = [old for old in directory.snapshots(self._unit) if old not in self._damaged]
        for old in [*whole[self._application.settings.runtime.snapshots_kept :], *self._damaged]:
            old.unlink(missing_ok=True)
        self._damaged.clear()

    def _saved(self, entry: int, when: float) -> None:
        self._saved_entry = entry
        self._state.status.snapshot_saved(entry, when)
