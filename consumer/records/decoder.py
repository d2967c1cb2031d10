"""A batch of records becomes one batch of events, and a reason for each record left out."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from consumer.records import framing
from consumer.records._event_writer import EventWriter
from consumer.records._scanner import Scanner
from consumer.records.fields import (
    GRAPH_SEPARATOR,
    LATEST,
    NO_TIME,
    InexactIdError,
    RecordError,
    seems_seconds,
)
from consumer.records.formats import FORMATS, Event
from consumer.settings import Records, Semantics
from maintainer import Column, Events

log = logging.getLogger(__name__)


class Rejection(NamedTuple):
    record: int
    reason: str


@dataclass(frozen=True)
class Decoded:
    events: Events
    records: Column
    """For each event, the index of its record."""
    rejections: list[Rejection]
    skipped: int
    """Records that are valid but hold no event, such as null values."""


class Decoder:
    def __init__(
        self,
        settings: Records,
        semantics: Semantics,
        *,
        fast: bool = True,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._format = FORMATS[settings.format](settings, semantics.graph_field)
        self._scanner = Scanner(self._format) if fast and settings.format == "json" else None
        self._semantics = semantics
        self._clock = clock
        self._unit_in_doubt = bool(semantics.window) and not settings.ts_unit

    def decode(
        self,
        values: list[bytes | None],
        timestamps: Column | None = None,
        refused_graphs: Mapping[bytes, str] | None = None,
    ) -> Decoded:
        """`timestamps` stand in for missing times. A refused graph's records are rejected."""
        latest = LATEST
        if self._semantics.window:
            latest = int((self._clock() + self._semantics.max_future) * 1000)
        scanner = None if refused_graphs else self._scanner
        writer, rejections, skipped, index = EventWriter(), [], 0, 0
        while (index := scanner.scan(values, index, writer, latest) if scanner else index) < len(
            values
        ):
            try:
                events = self._events(values[index])
                _check(events, latest, refused_graphs)
                skipped += not events
                for event in events:
                    writer.append(*event, index)
            except RecordError as error:
                rejections.append(Rejection(index, str(error)))
            index += 1

        batch, records = writer.finish()
        if self._unit_in_doubt and len(batch):
            self._unit_in_doubt = False
            if seems_seconds(batch.time[0]):
                log.warning(
                    "ts %d is read as milliseconds; for seconds, pass --ts-unit s", batch.time[0]
                )
        if timestamps is not None:
            untimed = batch.time == NO_TIME
            batch.time[untimed] = timestamps[records[untimed]].clip(max=latest)
        return Decoded(batch, records, rejections, skipped)

    def _events(self, value: bytes | None) -> list[Event]:
        if value is None or (document := framing.parse(value)) is None:
            return []
        try:
            return self._format.events(document)
        except InexactIdError:
            return self._format.events(framing.parse(value, exact=True))


def _check(events: list[Event], latest: int, refused_graphs: Mapping[bytes, str] | None) -> None:
    for event in events:
        if event.time > latest:
            raise RecordError(f"ts {event.time} is in the future; see --max-future and --ts-unit")
        if refused_graphs:
            graph = event.u.partition(GRAPH_SEPARATOR.encode())[0]
            if graph in refused_graphs:
                raise RecordError(refused_graphs[graph])
