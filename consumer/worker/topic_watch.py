"""Two threads that look after the topics. Each has its own, as a frozen broker may block it."""

import threading
import time
from contextlib import suppress

from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import OutputClaims
from consumer.values.errors import START_OVER, TopicSetupError, UnreachableError
from consumer.worker.shutdown import Shutdown

_LOOK_EVERY = 3.0
_REFRESH_EVERY = 1.0
_GONE_AFTER = 30.0  # a restarting broker may list no topics for a while


class TopicWatch(threading.Thread):
    """Notices new partitions, and stops the worker if a topic is recreated or stays deleted."""

    def __init__(self, cluster: Cluster, shutdown: Shutdown) -> None:
        super().__init__(name="topics", daemon=True)
        self._cluster, self._shutdown = cluster, shutdown
        self._missing_since: dict[str, float] = {}

    def run(self) -> None:
        self._shutdown.sleep(_LOOK_EVERY)
        while not self._shutdown.requested():
            try:
                self._look()
            except UnreachableError:
                self._missing_since.clear()
            except BaseException as error:
                self._shutdown.fail(error)
            self._shutdown.sleep(_LOOK_EVERY)

    def _look(self) -> None:
        names, now = self._cluster.names, time.monotonic()
        missing = names.keys() - self._cluster.check_topics().keys()
        self._missing_since = {role: self._missing_since.get(role, now) for role in missing}
        for role, since in self._missing_since.items():
            if now - since > _GONE_AFTER:
                way_out = "create it again" if role in ("dead-letter", "rings") else START_OVER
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
