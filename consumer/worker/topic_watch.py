"""Looks at the topics every few seconds, on a thread that a frozen broker may block."""

import threading
import time

from consumer.values.errors import START_OVER, TopicSetupError, UnreachableError
from consumer.worker.application import Application

_INTERVAL = 3.0
_GONE_AFTER = 30.0  # a restarting broker may list no topics for a while


class TopicWatch(threading.Thread):
    def __init__(self, application: Application) -> None:
        super().__init__(name="topics", daemon=True)
        self._application = application
        self._missing_since: dict[str, float] = {}

    def run(self) -> None:
        shutdown = self._application.shutdown
        shutdown.sleep(_INTERVAL)
        while not shutdown.requested():
            try:
                self._look()
            except UnreachableError:
                self._missing_since.clear()
            except BaseException as error:
                shutdown.fail(error)
            shutdown.sleep(_INTERVAL)

    def _look(self) -> None:
        names, now = self._application.settings.topic_names(), time.monotonic()
        missing = names.keys() - self._application.check_topics().keys()
        self._missing_since = {role: self._missing_since.get(role, now) for role in missing}
        for role, since in self._missing_since.items():
            if now - since > _GONE_AFTER:
                way_out = "create it again" if role in ("dead-letter", "rings") else START_OVER
                raise TopicSetupError(
                    f"The {role} topic {names[role]!r} was deleted. To go on, {way_out}."
                )
