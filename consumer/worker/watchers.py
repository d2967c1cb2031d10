"""Watches the topics, the claims and the files of lists, each from a thread of its own.

The `Worker` starts these threads. They are separate because a frozen broker may block one.
"""

import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from consumer.input.ignoring import ListedIds, ignore_list, watch_list
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import OutputClaims
from consumer.settings import WorkerSettings
from consumer.values.errors import START_OVER, SettingsError, TopicSetupError, UnreachableError
from consumer.worker.shutdown import Shutdown

log = logging.getLogger(__name__)


_CHECK_TOPICS_EVERY = 3.0
_REFRESH_EVERY = 1.0
_GONE_AFTER = 30.0  # a restarting broker may list no topics for a while
_CHECK_FILE_EVERY = 0.5
_ONE_LIST_AT_A_TIME = threading.Lock()
_REPLACEABLE = ("dead-letter", "rings", "features")


class TopicWatch(threading.Thread):
    """Notices new partitions, and stops the worker if a topic is recreated or stays deleted."""

    def __init__(self, cluster: Cluster, shutdown: Shutdown) -> None:
        super().__init__(name="topics", daemon=True)
        self._cluster, self._shutdown = cluster, shutdown
        self._missing_since: dict[str, float] = {}

    def run(self) -> None:
        self._shutdown.sleep(_CHECK_TOPICS_EVERY)
        while not self._shutdown.requested():
            try:
                self._look()
            except UnreachableError:
                self._missing_since.clear()
            except BaseException as error:
                self._shutdown.fail(error)
            self._shutdown.sleep(_CHECK_TOPICS_EVERY)

    def _look(self) -> None:
        """Check the topics once, and raise if one was recreated or has been missing too long."""
        names, now = self._cluster.names, time.monotonic()
        missing = names.keys() - self._cluster.check_topics().keys()
        self._missing_since = {role: self._missing_since.get(role, now) for role in missing}
        for role, since in self._missing_since.items():
            if now - since > _GONE_AFTER:
                way_out = "create it again" if role in _REPLACEABLE else START_OVER
                raise TopicSetupError(
                    f"The {role} topic {names[role]!r} was deleted. To go on, {way_out}."
                )


class ClaimKeeper(threading.Thread):
    """Refreshes the application's claims every second, and closes them when the worker stops."""

    def __init__(self, claims: OutputClaims, shutdown: Shutdown) -> None:
        super().__init__(name="claims", daemon=True)
        self._claims, self._shutdown = claims, shutdown

    def run(self) -> None:
        try:
            with self._claims:
                while not self._shutdown.requested():
                    with suppress(UnreachableError):
                        self._claims.refresh()
                    self._shutdown.sleep(_REFRESH_EVERY)
        except BaseException as error:
            self._shutdown.fail(error)


class ListWatch(threading.Thread):
    """Keeps a list of ids in `current`, and reads it again when its file changes.

    This thread alone replaces `current`, and a list never changes once it is there.
    """

    def __init__(
        self, path: Path | None, read: Callable[[], ListedIds], shutdown: Shutdown
    ) -> None:
        super().__init__(name="list-file", daemon=True)
        self._path, self._read_list, self._shutdown = path, read, shutdown
        self._read_version = path and _version_of(path)
        self.current = read()
        self.is_stale = False
        """Whether the file has become unusable, so that `current` is an older list."""

    @staticmethod
    def of_ignored(settings: WorkerSettings, shutdown: Shutdown) -> "ListWatch":
        read = partial(ignore_list, settings.pruning, settings.inputs)
        return ListWatch(settings.pruning.ignore_file, read, shutdown)

    @staticmethod
    def of_watched(settings: WorkerSettings, shutdown: Shutdown) -> "ListWatch":
        path = settings.rings.watch_file
        return ListWatch(path, partial(watch_list, path, settings.inputs), shutdown)

    def run(self) -> None:
        last_version = self._read_version
        while (path := self._path) and not self._shutdown.requested():
            self._shutdown.sleep(_CHECK_FILE_EVERY)
            version = _version_of(path)
            # Wait until the file stops changing: half a list would let in ids that it should not.
            if version == last_version and version != self._read_version:
                self._read(path, version)
            last_version = version

    def _read(self, path: Path, version: tuple[int, ...]) -> None:
        """Adopt the file's list, unless it is invalid or the file changed while it was read."""
        try:
            with _giving_way():
                patterns = self._read_list()
        except SettingsError as error:
            log.error("%s The last good list stays in force", error)
            self._read_version, self.is_stale = version, True
            return
        if _version_of(path) == version:
            log.info("Read %s again: %d patterns", path, len(patterns))
            self.current, self._read_version, self.is_stale = patterns, version, False


@contextmanager
def _giving_way() -> Iterator[None]:
    """Let commits go on while a long list is read, which is seconds of work in Python.

    Other threads get the GIL sooner. And the collector, which would hold it to look at millions of
    new objects, waits until most of them are gone.
    """
    with _ONE_LIST_AT_A_TIME:
        interval = sys.getswitchinterval()
        sys.setswitchinterval(interval / 10)
        gc.disable()
        try:
            yield
        finally:
            gc.enable()
            sys.setswitchinterval(interval)


def _version_of(path: Path) -> tuple[int, ...]:
    """Return values that change whenever a file does, or () if it cannot be found.

    Links are followed, since Kubernetes updates a ConfigMap's files by swapping a link.
    """
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
