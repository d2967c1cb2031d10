"""The events of one file, or of a file for each source, as a graph takes them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.engine.portions import Portion, merged
from consumer.engine.tuning import Tuning
from consumer.input.edge_file import EdgeFile
from consumer.settings import Semantics
from consumer.values.citations import Citing
from maintainer import Applied, Events, IgnoreList, Op, Outcome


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
        names = [Path(file.name).name for file in self.files]
        if len(set(names)) < len(names):
            names = [file.name for file in self.files]
        return [Citing(name, is_file=True) for name in names]

    def new_graph(self) -> LiveGraph:
        return LiveGraph.empty(self.semantics, tuning=self.tuning)

    def portions(
        self, progress: bool = True, as_if_windowed: Collection[int] = ()
    ) -> Iterator[Portion]:
        """The sources with those numbers are read as under a window, if they have times."""
        if len(self.files) == 1:
            return self._portions_of(0, progress, 0 in as_if_windowed)
        tables, timed = list[Iterator[Portion]](), list[Iterator[Portion]]()
        for number, window_ms in enumerate(self.semantics.windows_ms):
            is_timed = bool(window_ms) or number in as_if_windowed
            (timed if is_timed else tables).append(self._portions_of(number, False, is_timed))
        return chain(*tables, merged(timed))

    def checked(self, portions: Iterator[Portion]) -> Iterator[Portion]:
        """The same, for a caller who does not `play` them; `finish` still tells of late events."""
        graph = self.new_graph()
        for events, records in portions:
            if self.semantics.window:
                self._count_late(events, graph.apply(events, records=records)[0])
            yield events, records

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
