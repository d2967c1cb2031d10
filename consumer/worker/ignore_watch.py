"""The list of ids to ignore, read again whenever its file changes."""

import logging
import threading
from pathlib import Path

from consumer.settings import Pruning, ignore_list
from consumer.values.errors import SettingsError
from consumer.worker.shutdown import Shutdown

log = logging.getLogger(__name__)

_INTERVAL = 0.5


class IgnoreWatch(threading.Thread):
    """This thread alone replaces `current`, and a list never changes once it is there."""

    def __init__(self, settings: Pruning, shutdown: Shutdown) -> None:
        super().__init__(name="ignore-file", daemon=True)
        self._settings, self._shutdown = settings, shutdown
        self._read_version = settings.ignore_file and _version_of(settings.ignore_file)
        self.current = ignore_list(settings)
        self.is_stale = False
        """Whether the file has changed for the worse, so that `current` is an older list."""

    def run(self) -> None:
        last_version = self._read_version
        while (path := self._settings.ignore_file) and not self._shutdown.requested():
            self._shutdown.sleep(_INTERVAL)
            version = _version_of(path)
            # One that is still being written would let in the ids that it lacks so far.
            if version == last_version and version != self._read_version:
                self._read(path, version)
            last_version = version

    def _read(self, path: Path, version: tuple[int, ...]) -> None:
        try:
            patterns = ignore_list(self._settings)
        except SettingsError as error:
            log.error("%s The last good list stays in force", error)
            self._read_version, self.is_stale = version, True
            return
        if _version_of(path) == version:
            log.info("Read %s again: %d patterns to ignore", path, len(patterns))
            self.current, self._read_version, self.is_stale = patterns, version, False


def _version_of(path: Path) -> tuple[int, ...]:
    """It follows links, which is how Kubernetes swaps a ConfigMap's files."""
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
