"""Saves a unit's snapshots, and makes a replica from a snapshot or from a base image."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from consumer.settings import Runtime
from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import Entry
from consumer.state.replica import Replica
from consumer.state.state_dir import StateDir
from consumer.values.errors import NewerStateError
from consumer.worker.application import Application
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.unit_state import UnitState
from maintainer import CoreMaintainer, DamagedFileError, FrozenGraph, NewerFormatError


@dataclass
class Restorer:
    """Checks that stored state belongs to one unit, and notes which graphs it holds."""

    application: Application
    state: UnitState
    owners: GraphOwners

    def require_own(self, checkpoint: Checkpoint, where: object) -> None:
        """Stop unless a checkpoint that was found in `where` is this unit's."""
        self.application.identity(self.state.number).require_same(checkpoint.identity, where)

    def admit(self, entry: Entry) -> None:
        """Check a journal entry before it is replayed, and assign its graphs to this unit."""
        self.require_own(entry.checkpoint, "the journal")
        if self.owners.sharded:
            self.owners.learn(entry.events.vertex_ids(), self.state.number)


class Restore:
    """Loads one snapshot or base image, from its bytes as they come."""

    def __init__(self, restorer: Restorer, where: object) -> None:
        self._restorer, self._state, self._where = restorer, restorer.state, where
        self._loader = CoreMaintainer.loader()
        self.checkpoint: Checkpoint | None = None
        """Set as soon as the checkpoint has come, and has been found to be this unit's."""

    def feed(self, data: bytes) -> None:
        self._loader.feed(data)
        self._check_note()
        self._state.status.beat()

    def finish(self) -> Replica:
        """Build the graph once all bytes have been fed, and return it as a replica."""
        with self._state.status.computing():
            maintainer = self._loader.finish()
        checkpoint = self._check_note() or Checkpoint.decode(b"")  # with no checkpoint, this raises
        self._restorer.owners.learn_all(maintainer, self._state.number)
        return Replica.of(maintainer, checkpoint)

    def _check_note(self) -> Checkpoint | None:
        """Return the checkpoint if it has arrived, checking the first time that it is ours."""
        if self.checkpoint is None and self._loader.note is not None:
            self.checkpoint = Checkpoint.decode(self._loader.note)
            self._restorer.require_own(self.checkpoint, self._where)
        return self.checkpoint


class Snapshotter:
    """Saves one unit's snapshots on a timer, and loads the newest for a restore.

    The unit makes it, and calls it on its own thread. A background thread writes the files. A
    snapshot that cannot be written, or is damaged, is logged and does not stop the worker.
    """

    def __init__(
        self, state: UnitState, restorer: Restorer, directory: StateDir, settings: Runtime
    ) -> None:
        self._state, self._restorer = state, restorer
        self._directory, self._settings = directory, settings
        self._unit, self._log = state.number, state.log
        self._thread = ThreadPoolExecutor(1, "snapshot")
        self._writing: Future[None] | None = None
        self._last_attempt = self._state.clock.monotonic()
        self._saved_entry = 0
        self._damaged: set[Path] = set()

    def load(self, journal_start: int) -> Replica | None:
        """Return the newest undamaged snapshot, or None if the journal cannot continue it."""
        self._wait()
        for path in self._directory.snapshots(self._unit):
            try:
                if not (replica := self._read(path, journal_start)):
                    self._log.info("Snapshot %s is older than the journal's start", path.name)
                    return None
                self._saved(replica.position.entry, path.stat().st_mtime)
            except NewerFormatError as error:
                raise NewerStateError(path, error) from None
            except (DamagedFileError, OSError) as error:
                self._log.warning("Skipping damaged snapshot %s: %s", path.name, error)
                self._state.metrics.damaged_snapshots.inc()
                self._damaged.add(path)
            else:
                self._log.info("Loaded snapshot %s", path.name)
                return replica
        return None

    def _read(self, path: Path, journal_start: int) -> Replica | None:
        """Load one snapshot, or return None if the entries that follow it have been trimmed."""

        def is_too_old(checkpoint: Checkpoint | None) -> bool:
            # The offset after an entry holds only its commit marker.
            return checkpoint is not None and checkpoint.position.journal_offset + 1 < journal_start

        restore = Restore(self._restorer, path)
        with path.open("rb") as file:
            while not is_too_old(restore.checkpoint) and (data := file.read(1 << 20)):
                restore.feed(data)
        replica = None if is_too_old(restore.checkpoint) else restore.finish()
        return None if is_too_old(restore.checkpoint) else replica

    def take_if_due(self) -> None:
        """Start a snapshot if the interval has passed. Call this between transactions.

        It is put off while another snapshot or a base image is being written.
        """
        interval = self._settings.snapshot_interval
        replica = self._state.replica
        idle = self._writing is None or self._writing.done()
        due = idle and self._state.clock.monotonic() - self._last_attempt >= interval
        if due and replica and not replica.graph.maintainer.is_frozen:
            self._take()

    def close(self) -> None:
        """Take a last snapshot, and wait for it."""
        self._take()
        self._wait()
        self._thread.shutdown()

    def _take(self) -> None:
        """Freeze the graph and have it written in the background, unless it is already saved."""
        self._wait()
        self._last_attempt = self._state.clock.monotonic()
        if (replica := self._state.replica) and replica.position.entry != self._saved_entry:
            with self._state.metrics.pause_seconds.time():
                frozen = replica.freeze()
            self._writing = self._thread.submit(self._try_to_write, frozen, replica.position.entry)

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()

    def _try_to_write(self, frozen: FrozenGraph, entry: int) -> None:
        try:
            with frozen:
                self._write(frozen, entry)
        except (OSError, MemoryError) as error:
            self._log.error("Could not write a snapshot; publishing goes on: %s", error)
            self._state.metrics.snapshot_failures.inc()

    def _write(self, frozen: FrozenGraph, entry: int) -> None:
        """Write a snapshot, and then delete the damaged ones and those past --snapshots-kept."""
        directory = self._directory
        path = directory.snapshot_path(self._unit, entry)
        with self._state.metrics.snapshot_seconds.time():
            frozen.save(path)
        self._saved(entry, self._state.clock.time())
        self._log.info("Wrote snapshot %s", path.name)
        self._damaged.discard(path)
        whole = [old for old in directory.snapshots(self._unit) if old not in self._damaged]
        for old in [*whole[self._settings.snapshots_kept :], *self._damaged]:
            old.unlink(missing_ok=True)
        self._damaged.clear()

    def _saved(self, entry: int, when: float) -> None:
        self._saved_entry = entry
        self._state.status.snapshot_saved(entry, when)
