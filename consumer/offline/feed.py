"""The events of one file, or of a file for each source, as a graph takes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from consumer.graph.live_graph import LiveGraph
from consumer.graph.tuning import Tuning
from consumer.offline.edge_file import EdgeFile
from consumer.records.citations import Citing
from consumer.settings import Semantics
from maintainer import Applied, Column, Events, IgnoreList, Op, Outcome

Portion = tuple[Events, Column]
"""Events, and the record of each."""


class Feed:
    """Sources without a window come first, and then the others, merged by time."""

    def __init__(
        self, files: Sequence[EdgeFile], semantics: Semantics, ignored: IgnoreList, tuning: Tuning
    ) -> None:
        self.files, self.semantics, self.tuning = files, semantics, tuning
        self._ignored = ignored

    @property
    def name(self) -> str:
        return " and ".join(citing.name for citing in self.citings)

    @property
    def citings(self) -> list[Citing]:
        return [Citing(Path(file.name).name, is_file=True) for file in self.files]

    def new_graph(self) -> LiveGraph:
        return LiveGraph.empty(self.semantics, tuning=self.tuning)

    def portions(self, progress: bool = True, want_times: bool = False) -> Iterator[Portion]:
        alone = len(self.files) == 1
        streams = [
            self._portions_of(n, progress and alone, want_times) for n in range(len(self.files))
        ]
        if alone:
            return streams[0]
        is_timed = [bool(rule and rule.window_ms) for rule in self.semantics.source_rules]
        tables = [stream for stream, timed in zip(streams, is_timed, strict=True) if not timed]
        return chain(*tables, merged([stream for stream in streams if stream not in tables]))

    def play(self, graph: LiveGraph, portions: Iterator[Portion]) -> Iterator[tuple[Applied, int]]:
        """What each portion did, with the seq of its first event."""
        for events, records in portions:
            applied, first_seq = graph.apply(events, records=records)
            if self.semantics.window and self.files:
                self._count_late(events, applied)
            yield applied, first_seq

    def finish(self) -> None:
        for file in self.files:
            file.finish()

    def _portions_of(self, number: int, progress: bool, want_times: bool) -> Iterator[Portion]:
        for batch in self.files[number].batches(progress=progress, want_times=want_times):
            events, records = batch.decoded.events, batch.decoded.records
            events = self._ignored.strike(events, bool(self.semantics.graph_field))[0]
            if self.tuning.evidence and batch.lines is not None:
                events = replace(events, origin=batch.lines[records].astype(np.int64))
            if len(self.files) > 1:
                events = replace(events, source=np.full(len(events), number, np.uint8))
            yield events, records

    def _count_late(self, given: Events, applied: Applied) -> None:
        late = applied.events.take(np.flatnonzero(applied.outcome == Outcome.LATE))
        could_be_late = given.op != Op.ROW_EDGE
        if given.source is None:
            return self.files[0].count_late(len(late), int(could_be_late.sum()))
        for number, file in enumerate(self.files):
            own = could_be_late & (given.source == number)
            file.count_late(int(np.count_nonzero(late.source == number)), int(own.sum()))
        return None


def merged(streams: Sequence[Iterator[Portion]]) -> Iterator[Portion]:
    """Each stream keeps its own order, and each record stays whole."""
    streams = [(portion for portion in stream if len(portion[0])) for stream in streams]
    heads = {at: head for at, stream in enumerate(streams) if (head := next(stream, None))}
    while heads:
        ranks = {at: _ranks(*head) for at, head in heads.items()}
        bound = min(own[-1] for own in ranks.values())
        parts, numbers, due_ranks = [], [], []
        for at, (events, records) in list(heads.items()):
            count = int(ranks[at].searchsorted(bound, "right"))
            parts.append(events.take(np.arange(count)))
            numbers.append(records[:count].astype(np.int64) * len(streams) + at)
            due_ranks.append(ranks[at][:count])
            if count < len(events):
                heads[at] = events.take(np.arange(count, len(events))), records[count:]
            elif following := next(streams[at], None):
                heads[at] = following
            else:
                del heads[at]
        order = np.concatenate(due_ranks).argsort(kind="stable")
        is_next_record = np.diff(np.concatenate(numbers)[order], prepend=-1) != 0
        yield Events.concatenate(parts).take(order), is_next_record.cumsum()


def _ranks(events: Events, records: Column) -> Column:
    return np.maximum.accumulate(events.time[records.searchsorted(records)])
