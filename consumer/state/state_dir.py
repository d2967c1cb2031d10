"""Locks the state directory, and names the snapshots in it."""

import fcntl
import hashlib
import logging
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from consumer.values.errors import StateLockedError

log = logging.getLogger(__name__)


class StateDir:
    """Gives access to the directory of a worker's snapshots.

    Entering locks the directory and removes half-written snapshots. It raises StateLockedError if
    another process has the lock. Snapshots are only a shortcut, so a directory that cannot be
    written is not fatal.
    """

    def __init__(self, path: Path, *, create: bool = True) -> None:
        self.path = path
        self._create = create
        self._lock: int | None = None

    def __enter__(self) -> "StateDir":
        if not (self._create or self.path.exists()):
            return self
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            for partial in self.path.glob("*.snapshot.*.partial"):
                partial.unlink()
        except BlockingIOError:
            self.__exit__()
            raise StateLockedError(
                f"Another worker is using {self.path}. Give each worker its own --state-dir."
            ) from None
        except OSError as error:
            log.warning("The state directory is not fully usable: %s", error)
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def instance_id(self) -> str:
        """Return an id that survives a restart here, but differs in a copy of the directory."""
        marker = self.path / "instance"
        token = secrets.token_hex(16)
        with suppress(OSError, ValueError):
            if not marker.exists():
                marker.write_text(token)
            token = f"{marker.read_text()} {marker.stat().st_ino} {self.path.resolve()}"
        return hashlib.sha256(f"{token} {socket.gethostname()}".encode()).hexdigest()[:24]

    def snapshot_path(self, unit: int, entry: int) -> Path:
        return self.path / f"unit-{unit}-{entry:016}.snapshot"

    def snapshots(self, unit: int) -> list[Path]:
        """Return the paths of a unit's snapshots, newest first."""
        try:
            return sorted(self.path.glob(f"unit-{unit}-*.snapshot"), reverse=True)
        except OSError:
            return []

    def all_snapshots(self) -> list[Path]:
        return sorted(self.path.glob("unit-*-*.snapshot"))

    def newest_snapshots(self) -> list[Path]:
        """Return the path of each unit's newest snapshot."""
        return list({path.name.split("-")[1]: path for path in self.all_snapshots()}.values())
