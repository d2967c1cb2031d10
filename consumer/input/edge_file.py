"""Reads a file of edges through the worker's own mapping, for every command that takes one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import orjson

from consumer.input.files.lines import opened
from consumer.input.files.names import are_two_kinds
from consumer.input.files.source import Reading, open_file
from consumer.input.files.table import Wanted, warn_of_two_kinds
from consumer.input.files.time_order import Timed, in_time_order, is_newest_first
from consumer.input.mapping.decoder import Decoded, Decoder, EdgeListDecoder
from consumer.input.mapping.rules import Rules
from consumer.settings import Files, Records, Semantics
from consumer.values import scope
from consumer.values.errors import BadFileError
from consumer.values.fields import CLOCKLESS, NO_TIME
from consumer.values.record_batch import RecordBatch
from consumer.values.text import excerpt
from consumer.values.times import seems_a_date
from maintainer import Column, Events, Op

log = logging.getLogger(__name__)

_REPORTED = 20  # the most bad lines that are logged one by one
_MOST_EVENTS = 1_000_000  # in one batch

_DecodedBatch = tuple[RecordBatch, Column, Decoded]
"""A batch of records, their line numbers, and their events."""


@dataclass(frozen=True)
class FileBatch:
    """A batch of a file's records, with their events and the line that each starts on."""

    records: RecordBatch
    decoded: Decoded
    is_json: bool
    graph_field: str | None
    lines: Column

    def __len__(self) -> int:
        return len(self.records)

    @property
    def values(self) -> list[bytes | None]:
        """The records as `produce` sends them: JSON as it is, and rows in the standard form."""
        if self.is_json:
            return self.records.values()
        events, records = self.decoded.events, self.decoded.records
        return standard_records(events, records, len(self.records), self.graph_field)


class EdgeFile:
    """A reader of one file of edges, or of standard input, in any supported format.

    A command iterates over `batches` on one thread. Bad lines are logged and passed over, so it
    then calls `finish`, which fails if there were any. With `start`, the events begin at the first
    record that has that time or a later one.
    """

    def __init__(
        self,
        path: str,
        files: Files,
        records: Records,
        semantics: Semantics,
        start: int | None = None,
    ) -> None:
        self.name = "standard input" if path == "-" else path
        self._path = path
        self._files = files if records.missing is None else replace(files, missing=records.missing)
        self._records = records
        self.semantics = semantics
        self._start = start
        self._rejected = self._events = self._absent_sides = self._late = self._timed = 0

    @contextmanager
    def opened(self, progress: bool, need_times: bool) -> Iterator[tuple[Reading, Decoder]]:
        """Open the file, detect its format, and yield its reading with a decoder that suits it.

        A BadFileError that is raised inside the `with` block gets the file's name put before it.
        """
        files, records, semantics = self._files, self._records, self.semantics
        rules = Rules.of(records, semantics, bool(files.bipartite))
        paths = rules.named_paths()
        ids = tuple(str(path) for path in paths if path.flag == "--edge")
        others = tuple(str(path) for path in paths if path.flag in ("--where", "--row-id"))
        wanted = Wanted(ids, others, semantics.graph_field, need_times)
        try:
            with opened(self._path, progress) as raw:
                reading = open_file(raw, files, records, wanted)
                table = reading.table
                if not table and files.bipartite is None and records.u_field and records.v_field:
                    if are_two_kinds(records.u_field, records.v_field):
                        warn_of_two_kinds(records.u_field, records.v_field)
                records = replace(table.records, format="json") if table else records
                cells, bipartite = table and table.format, bool(files.bipartite)
                if table and table.is_edge_list and not bipartite and semantics.edges != "rows":
                    delimiter = table.dialect.delimiter
                    yield reading, EdgeListDecoder(records, semantics, cells, delimiter)
                else:
                    yield reading, Decoder(records, semantics, format=cells, bipartite=bipartite)
        except BadFileError as error:
            raise BadFileError(f"{self.name}: {error}") from error

    def batches(
        self, *, progress: bool = True, need_times: bool = False, want_times: bool = False
    ) -> Iterator[FileBatch]:
        """Yield the file's records in batches, with their events.

        With `need_times`, an event that has no time raises BadFileError. A window, --sort and
        `start` need times too. With `want_times`, times are read if the file has them. Either way,
        a file that has its newest rows first is read oldest first.
        """
        is_windowed = bool(self.semantics.window)
        need_times = need_times or is_windowed or self._files.sort or self._start is not None
        with self.opened(progress, need_times or want_times) as (reading, decoder):
            batches = self._decoded(reading.batches(self._records.batch_size), decoder)
            if need_times or want_times:
                batches = self._oldest_first(batches, decoder, need_times)
            for batch, lines, decoded in batches:
                self._report(batch, lines, decoded)
                if need_times:
                    self._require_times(batch, lines, decoded, decoder.rules)
                self._events += len(decoded.events)
                self._absent_sides += decoded.absent_sides
                is_json, graph_field = not reading.table, self.semantics.graph_field
                yield FileBatch(batch, self._from_start(decoded), is_json, graph_field, lines)

    def count_late(self, late: int, of: int) -> None:
        """Note for `finish` that `late` events were left out, `of` those that could have been."""
        self._late, self._timed = self._late + late, self._timed + of

    def finish(self) -> None:
        """Log what was left out of the file.

        Unless --skip-bad is set, raise BadFileError if any line was bad or most events were late.
        """
        if self._absent_sides:
            log.info(
                "%s: edges not made, as a side is null or absent: %d", self.name, self._absent_sides
            )
        if not (self._events or self._rejected):
            passing = " that passes --where" if self._records.where else ""
            log.warning("%s is empty: it holds no edge%s", self.name, passing)
        if self._late:
            summary = (
                f"{self.name}: {self._late:,} of {self._timed:,} events were left out as late, "
                "since they follow others that are more than --window newer. Pass --sort to read "
                "the file in the order of its times"
            )
            if 2 * self._late > self._timed and not self._files.skip_bad:
                raise BadFileError(f"{summary}, or --skip-bad to accept this result.")
            log.warning("%s", summary)
        if self._rejected:
            summary = f"{self.name}: lines left out as bad: {self._rejected}"
            if not self._files.skip_bad:
                raise BadFileError(f"{summary}. The rest were used; --skip-bad accepts that.")
            log.warning("%s", summary)

    @staticmethod
    def _decoded(
        batches: Iterator[tuple[RecordBatch, Column]], decoder: Decoder
    ) -> Iterator[_DecodedBatch]:
        """Decode batches, splitting any that gives more than _MOST_EVENTS events."""
        for batch, lines in batches:
            while len(batch):
                decoded = decoder.decode(batch, max_events=_MOST_EVENTS)
                taken, rest = slice(decoded.taken), slice(decoded.taken, None)
                yield batch.take(taken), lines[taken], decoded
                batch, lines = batch.take(rest), lines[rest]

    def _oldest_first(
        self, batches: Iterator[_DecodedBatch], decoder: Decoder, need_times: bool
    ) -> Iterator[_DecodedBatch]:
        """Return the batches sorted by time, under --sort or if the first runs newest first."""
        if (first := next(batches, None)) is None:
            return iter(())
        batches, backwards = chain([first], batches), is_newest_first(first[2].events.time)
        if not (backwards or self._files.sort):
            return batches
        if not self._files.sort:
            log.info("%s has its newest rows first, so it is read oldest first", self.name)
        timed = self._with_times(batches, decoder.rules, need_times)
        return self._decoded(in_time_order(timed, self._records.batch_size, backwards), decoder)

    def _with_times(
        self, batches: Iterator[_DecodedBatch], rules: Rules, need_times: bool
    ) -> Iterator[Timed]:
        """Yield the batches with a time for each record. One with none takes the time before it."""
        last = NO_TIME
        for batch, lines, decoded in batches:
            if need_times:
                self._require_times(batch, lines, decoded, rules)
            # Item 0 is the time carried over from the batch before. The records' times follow.
            times = np.full(len(batch) + 1, NO_TIME)
            times[0], times[decoded.records + 1] = last, decoded.events.time
            latest = np.maximum.accumulate(np.where(times > CLOCKLESS, np.arange(len(times)), 0))
            last = times[latest[-1]]
            yield Timed(batch, lines, times[latest[1:]])

    def _report(self, batch: RecordBatch, lines: Column, decoded: Decoded) -> None:
        """Count a batch's bad lines, and log the first few of the file."""
        for row, reason in decoded.rejections[: max(_REPORTED - self._rejected, 0)]:
            log.warning("%s: %s: %s", self.name, _line(batch, lines, row), reason)
        self._rejected += len(decoded.rejections)

    def _require_times(
        self, batch: RecordBatch, lines: Column, decoded: Decoded, rules: Rules
    ) -> None:
        """Raise BadFileError if an event has no time, or the first times look like 20240301."""
        times = decoded.events.time
        if len(untimed := np.flatnonzero(times == NO_TIME)):
            raise BadFileError(
                f"{_line(batch, lines, decoded.records[untimed[0]])} has no timestamp; name its "
                "place with --columns (as in u,v,ts) or --ts-field"
            )
        if not (self._events or rules.ts_unit or rules.ts_format):
            patterns = {seems_a_date(str(time)) for time in times[:100].tolist()}
            if len(patterns) == 1 and (pattern := patterns.pop()):
                raise BadFileError(
                    f"{_line(batch, lines, decoded.records[0])} seems to have a date for its time; "
                    f"pass --ts-format {pattern}, or else --ts-unit"
                )

    def _from_start(self, decoded: Decoded) -> Decoded:
        """Drop the events before the first record that reaches the starting time."""
        if self._start is None:
            return decoded
        reached = decoded.records[decoded.events.time >= self._start]
        self._start = None if len(reached) else self._start
        kept = np.flatnonzero(decoded.records >= reached.min(initial=decoded.taken))
        return replace(decoded, events=decoded.events.take(kept), records=decoded.records[kept])


def _line(batch: RecordBatch, lines: Column, row: int) -> str:
    """Return a record's line number and the start of its text, for a message."""
    text = (batch.value(row) or b"")[:1000].decode(errors="replace")
    return f"line {lines[row]} ({excerpt(text, 200)})"


def standard_records(
    events: Events, records: Column, count: int, graph_field: str | None
) -> list[bytes | None]:
    """Return the JSON of each of `count` records: its event, an array of them, or None for none.

    The form is the standard one, in which `produce` sends a table's rows:

        {"op":"remove","u":"ann","v":"bob","ts":1766207000000}

    `records` gives the index of the record that each event came from.
    """
    grouped: list[list[dict[str, Any]]] = [[] for _ in range(count)]
    ends = iter(events.ends.to_array().tolist())
    # `ends` is one iterator, so naming it twice gives each event its u and then its v.
    columns = (records.tolist(), events.op.tolist(), ends, ends, events.time.tolist())
    for record, op, u, v, time in zip(*columns, strict=True):
        *graph, name = scope.split(u, bool(graph_field))
        event: dict[str, Any] = {"op": Op(op).name.lower()} if op else {}  # insert is the default
        event["u"] = name
        if op != Op.REMOVE_VERTEX:
            event["v"] = scope.split(v, bool(graph_field))[-1]
        if time != NO_TIME:
            event["ts"] = time
        if graph_field:
            event[graph_field] = graph[0]
        grouped[record].append(event)
    return [orjson.dumps(own if own[1:] else own[0]) if own else None for own in grouped]
