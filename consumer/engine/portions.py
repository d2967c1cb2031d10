"""Events in portions, and several streams of them merged by time as the worker merges topics."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from consumer.engine.time_merge import merge_ranks
from consumer.values.fields import NO_TIME
from maintainer import Column, Events

Portion = tuple[Events, Column]
"""Events, and the record of each."""


class _Ranked(NamedTuple):
    events: Events
    records: Column
    ranks: Column

    def between(self, start: int, stop: int) -> "_Ranked":
        rows = np.arange(start, stop)
        return _Ranked(self.events.take(rows), self.records[rows], self.ranks[rows])


def merged(streams: Sequence[Iterator[Portion]]) -> Iterator[Portion]:
    """Each stream keeps its own order, and each record stays whole."""
    ranked = [_with_ranks(stream) for stream in streams]
    heads = {at: head for at, stream in enumerate(ranked) if (head := next(stream, None))}
    while heads:
        bound, due = min(head.ranks[-1] for head in heads.values()), {}
        for at, head in list(heads.items()):
            count = int(head.ranks.searchsorted(bound, "right"))
            due[at] = head.between(0, count)
            if count < len(head.events):
                heads[at] = head.between(count, len(head.events))
            elif following := next(ranked[at], None):
                heads[at] = following
            else:
                del heads[at]
        order = np.concatenate([part.ranks for part in due.values()]).argsort(kind="stable")
        numbers = [part.records.astype(np.int64) * len(streams) + at for at, part in due.items()]
        is_next_record = np.diff(np.concatenate(numbers)[order], prepend=-1) != 0
        events = Events.concatenate([part.events for part in due.values()])
        yield events.take(order), is_next_record.cumsum()


def _with_ranks(stream: Iterator[Portion]) -> Iterator[_Ranked]:
    """A portion's last record is vouched for by the next portion's first."""
    portions, floor = (portion for portion in stream if len(portion[0])), NO_TIME
    for portion, following in pairwise(chain(portions, [None])):
        assert portion
        events, records = portion
        starts_record = np.diff(records, prepend=-1) != 0
        times = events.time[starts_record]
        if following:
            times = np.append(times, following[0].time[0])
        ranks = merge_ranks(times, floor)[starts_record.cumsum() - 1]
        floor = int(ranks[-1])
        yield _Ranked(events, records, ranks)
