"""Builds the HTML report on a file's rings: when each lived, and how it looked at its peak."""

import heapq
from dataclasses import dataclass, replace

import numpy as np
import orjson

from consumer.engine.batch import Batch
from consumer.http.html.drawing import MOST_DRAWN
from consumer.http.html.picture import Picture
from consumer.http.html.render import lasting, render
from consumer.output.encoder import RingEncoder, shown_times
from consumer.tools.feed import Feed
from consumer.values.times import utc_text
from maintainer import RING_EVENTS, Applied, Outcome

MOST_SHOWN = 300
"""How many rings the report shows. They are the largest."""


@dataclass
class Life:
    """One ring's history, from its forming to its end. Each moment is a pair of `seq` and time."""

    id: int
    start: tuple[int, int]
    parent: int
    """The ring that it split from, or 0."""
    peak: tuple[int, int] = (0, 0)
    """When it was largest. `size`, `edges` and `picture` describe it at that moment."""
    size: int = 0
    edges: int = 0
    end: tuple[int, int] | None = None
    heir: int = 0
    """The ring that it merged into, or 0."""
    graph: str | None = None
    picture: Picture | None = None
    events_to_peak: int = 0
    """How many of the file's events had run by its peak."""


def report(feed: Feed) -> str:
    """Play a file's events through a new graph, and return the report's HTML.

    The report always has evidence. All the events are held in memory, as they may be played
    twice.
    """
    feed = feed.with_rules(evidence=True)
    batches, page = list(feed.batches()), Report(feed)
    for batch in feed.play(feed.new_graph(), batches):
        page.add(batch.applied, batch.first_seq)
    page.draw_the_largest(batches)
    return page.html()


class Report:
    """A collector of each ring's life while a file is played.

    Call `add` for each batch in order, then `draw_the_largest`, and then `html`.
    """

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._encoder = RingEncoder(feed.rules, source_names=feed.source_names)
        self._lives: dict[int, Life] = {}
        self._shown: list[Life] = []
        self._events_run = 0
        # The (seq, time) at either end of the report's axis.
        self._first: tuple[int, int] | None = None
        self._last = (0, 0)

    def add(self, applied: Applied, first_seq: int) -> None:
        """Note a batch's ring changes, and picture each new peak among the largest rings."""
        times = shown_times(applied.events, self._feed.rules)
        if len(rows := np.flatnonzero(applied.outcome == Outcome.APPLIED)):
            self._first = self._first or (first_seq, int(times[rows[0]]))
            self._last = (first_seq + len(times) - 1, max(self._last[1], int(times[rows].max())))
        peaks = {}
        changes = applied.rings.table.tolist()
        for row, (event, ring, kind, other, size, edges, *_) in enumerate(changes):
            moment = (first_seq + event, int(times[event]))
            life = self._lives.setdefault(ring, Life(ring, moment, other))
            if (size, edges) > (life.size, life.edges):
                life.peak, life.size, life.edges, peaks[ring] = moment, size, edges, row
            if RING_EVENTS[kind] in ("merged", "dissolved"):
                life.end, life.heir = moment, other
        candidates = (self._lives[ring] for ring in {*peaks, *(life.id for life in self._shown)})
        self._shown = heapq.nlargest(MOST_SHOWN, candidates, lambda life: (life.size, -life.id))
        for life in self._shown:
            if life.id in peaks:
                self._keep_peak(life, applied, peaks[life.id])
        self._events_run += applied.taken

    def draw_the_largest(self, batches: list[Batch]) -> None:
        """Picture the densest part of each shown ring that is too large to draw whole.

        The records of such rings list no members, so the events are played again, up to each one's
        peak.
        """
        waiting = [life for life in self._shown if life.size > MOST_DRAWN]
        waiting.sort(key=lambda life: life.events_to_peak)
        graph, done = self._feed.new_graph(quiet=True), 0
        for batch in batches if waiting else ():
            events, start = batch.events, 0
            while waiting and start < len(events):
                stop = min(waiting[0].events_to_peak - done, len(events))
                rows = np.arange(start, stop)
                graph.apply(replace(batch, events=events.take(rows), records=batch.records[rows]))
                start = stop
                while waiting and waiting[0].events_to_peak == done + stop:
                    life = waiting.pop(0)
                    try:
                        part = graph.maintainer.densest_part(life.id, MOST_DRAWN * 3 // 5)
                    except KeyError:  # it only lived between two expiries
                        continue
                    life.picture = Picture.of_page(part, graph.maintainer, self._feed.source_names)
            done += len(events)

    def html(self) -> str:
        """Return the page. Its axis is time, or `seq` if the events' times do not advance."""
        timed = bool(self._first and self._first[1] < self._last[1])
        axis = 1 if timed else 0
        start, stop = (self._first or self._last)[axis], self._last[axis]

        def percent(moment: tuple[int, int] | None) -> float:
            share = ((moment or self._last)[axis] - start) / max(stop - start, 1)
            return round(100 * min(max(share, 0), 1), 1)

        windows = sorted(set(filter(None, self._feed.rules.windows_ms)))
        return render(
            "report",
            name=self._feed.name,
            lives=sorted(self._shown, key=lambda life: life.id),
            total=len(self._lives),
            k=self._feed.rules.ring_core,
            window=" or ".join(map(lasting, windows)),
            timed=timed,
            percent=percent,
            ticks=[utc_text(mark) if timed else f"event {mark:,}" for mark in (start, stop)],
        )

    def _keep_peak(self, life: Life, applied: Applied, row: int) -> None:
        """Keep a ring's picture from a row of the batch's changes, and its place in the file."""
        change = applied.rings.between(row, row + 1)
        taken = int(change.event[0]) + 1
        # If the batch also ran expiries or rows' edges, count the file's events only, up to the
        # end of the one that led to this change.
        if (reached := applied.reached) is not None:
            taken = int(reached.searchsorted(reached[reached.searchsorted(taken)], "right"))
        life.events_to_peak = self._events_run + taken
        record = orjson.loads(next(iter(self._encoder.encode_at(change, 0, 0))).value(0) or b"")
        life.graph, life.picture = record.get("graph"), Picture.of_record(record)
