"""Refreshes the application's claims every second, on a thread that a frozen broker may block."""

import threading
from contextlib import suppress

from consumer.kafka.output_claims import OutputClaims
from consumer.values.errors import UnreachableError
from consumer.worker.shutdown import Shutdown

_INTERVAL = 1.0


class ClaimKeeper(threading.Thread):
    """The thread that keeps the claims, and closes them when the worker stops."""

    def __init__(self, claims: OutputClaims, shutdown: Shutdown) -> None:
        super().__init__(name="claims", daemon=True)
        self._claims, self._shutdown = claims, shutdown

    def run(self) -> None:
        try:
            with self._claims:
                while not self._shutdown.requested():
                    with suppress(UnreachableError):
                        self._claims.refresh()
                    self._shutdown.sleep(_INTERVAL)
        except BaseException as error:
            self._shutdown.fail(error)
