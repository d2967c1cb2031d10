"""Reads a file of edges through the worker's own mapping, for every command that takes one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import orjson

from consumer.input.files.lines import opened
from consumer.input.files.names import are_two_kinds
from consumer.input.files.source import Reading, open_file
from consumer.input.files.table import Wanted, warn_of_two_kinds
from consumer.input.files.time_order import Timed, in_time_order, is_newest_first
from consumer.input.mapping.decoder import Decoded, Decoder, EdgeListDecoder
from consumer.input.mapping.rules import Rules
from consumer.input.table_records import TableRecords, standard_records
from consumer.settings import Files, Records, Semantics
from consumer.values.errors import BadFileError
from consumer.values.fields import CLOCKLESS, NO_TIME, PAIR_FLAGS
from consumer.values.record_batch import RecordBatch
from consumer.values.text import excerpt
from consumer.values.times import seems_a_date
from maintainer import Column, Events

log = logging.getLogger(__name__)

_FLAGS_OF_COLUMNS = (
    *PAIR_FLAGS,
    "--u-field",
    "--v-field",
    "--op-field",
    "--ts-field",
    "--graph-field",
)
"""The flags whose columns a `Table` looks for by itself."""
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
    writer: TableRecords | None = None
    """For a table, what adds its columns to the records in `values`."""

    def __len__(self) -> int:
        return len(self.records)

    @property
    def values(self) -> list[bytes | None]:
        """The records as `produce` sends them: JSON as it is, and rows as JSON."""
        if self.is_json:
            return self.records.values()
        events, records = self.decoded.events, self.decoded.records
        if self.writer:
            return self.writer.of(self.records, events, records)
        return standard_records(events, records, len(self.records), self.graph_field)


class EdgeFile:
    """A reader of one file of edges, or of standard input, in any supported format.

    A command iterates over `batches` on one thread. Bad lines are logged and passed over, so it
    then calls `finish`, which fails if there were any. With `start`, the events begin at the first
    record that has that time or a later one. `for_sending` says that JSON is passed on even if it
    gives no edge, so that the messages do not call it left out.
    """

    def __init__(
        self,
        path: str,
        files: Files,
        records: Records,
        semantics: Semantics,
        start: int | None = None,
        *,
        for_sending: bool = False,
    ) -> None:
        self.name = "standard input" if path == "-" else path
        self._path = path
        self._files = files if records.missing is None else replace(files, missing=records.missing)
        self._records = records
        self.semantics = semantics
        self._start = start
        self._rejected = self._events = self._absent_sides = self._late = self._timed = 0
        self._unreadable_ids = self._self_loops = self._unmapped = 0
        self._is_for_sending, self._sends_bad_lines = for_sending, False

    @contextmanager
    def opened(
        self, progress: bool, need_times: bool, tags: bool = False
    ) -> Iterator[tuple[Reading, Decoder]]:
        """Open the file, detect its format, and yield its reading with a decoder that suits it.

        A BadFileError that is raised inside the `with` block gets the file's name put before it.
        """
        files, records, semantics = self._files, self._records, self.semantics
        rules = Rules.of(records, semantics, bool(files.bipartite))
        paths = rules.named_paths()
        ids = tuple(str(path) for path in paths if path.flag in PAIR_FLAGS)
        others = tuple(str(path) for path in paths if path.flag not in _FLAGS_OF_COLUMNS)
        wanted = Wanted(ids, others, semantics.graph_field, need_times)
        try:
            with opened(self._path, progress) as raw:
                reading = open_file(raw, files, records, wanted)
                table = reading.table
                if not table and files.bipartite is None and records.u_field and records.v_field:
                    if are_two_kinds(records.u_field, records.v_field):
                        warn_of_two_kinds(records.u_field, records.v_field)
                if reading.ends:
                    log.info("Edges join the fields %s and %s", *map(excerpt, reading.ends))
                    records = replace(records, u_field=reading.ends[0], v_field=reading.ends[1])
                records = replace(table.records, format="json") if table else records
                cells, bipartite = table and table.format, bool(files.bipartite)
                is_plain = not (bipartite or tags or semantics.edges == "rows")
                if table and table.is_edge_list and is_plain:
                    delimiter = table.dialect.delimiter
                    yield reading, EdgeListDecoder(records, semantics, cells, delimiter)
                else:
                    yield (
                        reading,
                        Decoder(records, semantics, format=cells, bipartite=bipartite, tags=tags),
                    )
        except BadFileError as error:
            raise BadFileError(f"{self.name}: {error}") from error

    def batches(
        self,
        *,
        progress: bool = True,
        need_times: bool = False,
        want_times: bool = False,
        tags: bool = False,
    ) -> Iterator[FileBatch]:
        """Yield the file's records in batches, with their events.

        With `need_times`, an event that has no time raises BadFileError. A window, --sort and
        `start` need times too. With `want_times`, times are read if the file has them. Either way,
        a file that has its newest rows first is read oldest first. `tags` is as for a `Decoder`.
        """
        need_times |= self.semantics.has_event_time or self._files.sort or self._start is not None
        with self.opened(progress, need_times or want_times, tags) as (reading, decoder):
            batches = self._decoded(reading.batches(self._records.batch_size), decoder)
            if need_times or want_times:
                batches = self._oldest_first(batches, decoder, need_times)
            writer = None
            if reading.table:
                given = Rules.of(self._records, self.semantics)
                writer = TableRecords(reading.table, self._records, given)
            self._sends_bad_lines = self._is_for_sending and not reading.table
            for batch, lines, decoded in batches:
                self._report(batch, lines, decoded, decoder.rules)
                if need_times:
                    self._require_times(batch, lines, decoded, decoder.rules)
                self._events += len(decoded.events)
                self._absent_sides += decoded.absent_sides
                self._unreadable_ids += decoded.unreadable_ids
                if self._self_loops == self._events - len(decoded.events):  # all are, so far
                    self._self_loops += len(decoded.events) * _are_self_loops(decoded.events)
                is_json, graph_field = not reading.table, self.semantics.graph_field
                yield FileBatch(
                    batch, self._from_start(decoded), is_json, graph_field, lines, writer
                )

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
        if self._unreadable_ids:
            log.warning(
                "%s: values that --normalize could not read, and only trimmed: %d",
                *(self.name, self._unreadable_ids),
            )
        if self._events and self._self_loops == self._events:
            log.warning(
                "%s gives no edge, as its two ends are always equal; see --columns", self.name
            )
        if self._unmapped:
            log.info(
                "%s is not in the standard form, so its worker needs a mapping. Give `produce` the "
                "same flags to have the records checked, and keyed by edge",
                self.name,
            )
        elif not (self._events or self._rejected):
            passing = " that passes --where" if self._records.where else ""
            log.warning("%s is empty: it holds no edge%s", self.name, passing)
        if self._late:
            what = "were left out as late, since they follow others that are more than --window"
            if self._records.together:
                what = "may have missed meetings, since they follow others that are much"
            summary = (
                f"{self.name}: {self._late:,} of {self._timed:,} events {what} newer. Pass --sort "
                "to read the file in the order of its times"
            )
            if 2 * self._late > self._timed and not self._files.skip_bad:
                raise BadFileError(f"{summary}, or --skip-bad to accept this result.")
            log.warning("%s", summary)
        if self._rejected:
            summary = f"{self.name}: lines left out as bad: {self._rejected}. The rest were used"
            if self._sends_bad_lines:
                summary = f"{self.name}: bad lines, sent to become dead letters: {self._rejected}"
            if not self._files.skip_bad:
                raise BadFileError(f"{summary}; --skip-bad accepts that.")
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

    def _report(self, batch: RecordBatch, lines: Column, decoded: Decoded, rules: Rules) -> None:
        """Count a batch's bad lines, and log the first few of the file."""
        bad = decoded.rejections
        if self._sends_bad_lines and not (
            self._events or len(decoded.events) or rules.named_paths()
        ):
            # No record is standard, so they are for a worker with a mapping, and lack nothing.
            bad = [own for own in bad if not _is_json(batch.value(own.record))]
            self._unmapped += len(decoded.rejections) - len(bad)
        for row, reason in bad[: max(_REPORTED - self._rejected, 0)]:
            log.warning("%s: %s: %s", self.name, _line(batch, lines, row), reason)
        self._rejected += len(bad)

    def _require_times(
        self, batch: RecordBatch, lines: Column, decoded: Decoded, rules: Rules
    ) -> None:
        """Raise BadFileError if an event has no time, or the first times look like 20240301."""
        times = decoded.events.time
        if len(untimed := np.flatnonzero(times == NO_TIME)):
            advice = "name its place with --columns (as in u,v,ts) or --ts-field"
            if self._events or len(untimed) < len(times):
                test = f"{self._records.ts_field or 'ts'} is not null"
                advice = f"others have one. Leave such lines out with a test like --where {test!r}"
            line = _line(batch, lines, decoded.records[untimed[0]])
            raise BadFileError(f"{line} has no timestamp; {advice}")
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


def _are_self_loops(events: Events) -> bool:
    """Say whether every event inserts an edge from a vertex to itself."""
    if events.op.any():
        return False
    for sample in (events.take(np.arange(min(len(events), 10))), events):  # mostly, a few tell
        ends = sample.ends.to_array()
        if (ends[::2] != ends[1::2]).any():
            return False
    return True


def _is_json(value: bytes | None) -> bool:
    try:
        return isinstance(orjson.loads(value or b""), dict | list)
    except orjson.JSONDecodeError:
        return False


def _line(batch: RecordBatch, lines: Column, row: int) -> str:
    """Return a record's line number and the start of its text, for a message."""
    text = (batch.value(row) or b"")[:1000].decode(errors="replace")
    return f"line {lines[row]} ({excerpt(text, 200)})"
