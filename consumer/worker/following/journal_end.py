"""Reads a unit's journal up to its true end."""

import time
from collections.abc import Callable

from consumer.kafka.interfaces import Broker, Reads
from consumer.values.errors import UnreachableError
from consumer.worker.unit_state import UnitState

_REMINDER = 5.0


def read_until(
    broker: Broker, state: UnitState, reader: Reads, end: int, step: Callable[[], object]
) -> None:
    """Call `step`, which fetches, until the reader has reached `end`."""
    unit = state.number
    position, since, reminder = -1, time.monotonic(), _REMINDER
    while reader.positions[unit] < end:
        if state.shutdown.requested():
            raise UnreachableError("Stopped while reading the journal.")
        step()
        if reader.positions[unit] != position:
            position, since, reminder = reader.positions[unit], time.monotonic(), _REMINDER
        elif time.monotonic() > since + reminder:
            reminder *= 2
            if broker.journal_end(unit) < end:
                raise UnreachableError("The journal became shorter while it was read.")
            if reader.bounds(unit)[1] <= position:
                state.log.warning(
                    "Waiting for another producer's open transaction, at offset %d of %r, which "
                    "hides the journal's end at %d. It ends when it is aborted or times out",
                    *(position, reader.topic, end),
                )
