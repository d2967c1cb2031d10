"""Reads a unit's journal up to its true end."""

import time
from collections.abc import Callable

from consumer.kafka.reader import Reader
from consumer.values import logs
from consumer.values.errors import UnreachableError
from consumer.worker.application import Application

_REMINDER = 5.0


def read_until(
    application: Application, reader: Reader, unit: int, end: int, step: Callable[[], object]
) -> None:
    """Call `step`, which fetches, until the reader has reached `end`."""
    position, since, reminder = -1, time.monotonic(), _REMINDER
    while reader.positions[unit] < end:
        if application.shutdown.requested():
            raise UnreachableError("Stopped while reading the journal.")
        step()
        if reader.positions[unit] != position:
            position, since, reminder = reader.positions[unit], time.monotonic(), _REMINDER
        elif time.monotonic() > since + reminder:
            reminder *= 2
            if application.cluster.journal_end(unit) < end:
                raise UnreachableError("The journal became shorter while it was read.")
            if reader.bounds(unit)[1] <= position:
                logs.for_unit(__name__, unit).warning(
                    "Waiting for another producer's open transaction, at offset %d of %r, which "
                    "hides the journal's end at %d. It ends when it is aborted or times out",
                    *(position, reader.topic, end),
                )
