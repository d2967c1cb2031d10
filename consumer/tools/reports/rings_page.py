"""Builds the HTML report on the input's rings: a list to sort, and each ring at its peak."""

import base64
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import orjson

from consumer.engine.batch import Batch
from consumer.http.html.picture import Picture, links_csv, members_csv
from consumer.http.html.render import lasting, render
from consumer.output.encoder import RingEncoder, RingRecords, shown_times
from consumer.tools.feed import Feed
from consumer.values.ring_state import Record, RingState, types_of
from consumer.values.times import utc_text
from maintainer import RING_EVENTS, IgnoreList, Outcome

MOST_SHOWN = 10_000
"""How many rings a report holds. They are those with the most watched members, or the largest."""
_PAGE_SIZE = 50  # rows of the list that show at once
_MOST_LISTED = 500  # members, and links, on a ring's page. Its exports have them all.

Moment = tuple[int, int]
"""A `seq` and its time."""


@dataclass
class Life:
    """One ring's history, from its forming to its end."""

    id: int
    start: Moment
    parent: int
    """The ring that it split from, or 0."""
    peak: Moment = (0, 0)
    """When it had the most members and, among such moments, the most links."""
    size: int = 0
    edges: int = 0
    last_change: int = 0
    end: Moment | None = None
    heir: int = 0
    """The ring that it merged into, or 0."""

    # The rest describe its peak.
    graph: str | None = None
    picture: Picture | None = None
    types: dict[str, int] = field(default_factory=dict)
    watched: int = 0
    packed: str = ""
    """Its page and its exports, compressed."""


def report(feed: Feed, watched: IgnoreList) -> str:
    """Play the input through a new graph, and return the report's HTML. It has every link."""
    feed = feed.with_rules(evidence=True, links=True)
    page = Report(feed, watched)
    for batch in feed.play(feed.new_graph(), feed.batches()):
        page.add(batch)
    return page.html()


class Report:
    """A collector of each ring's life. Call `add` for each applied batch, and then `html`.

    A ring's peak is only known at its end, so all the ring changes are held until then.
    """

    def __init__(self, feed: Feed, watched: IgnoreList) -> None:
        self._feed, self._watched = feed, watched
        self._encoder = RingEncoder(feed.rules, source_names=feed.source_names)
        self._lives: dict[int, Life] = {}
        self._records: list[RingRecords] = []
        # The moments at either end of the report's axis.
        self._first: Moment | None = None
        self._last = (0, 0)

    def add(self, batch: Batch) -> None:
        """Note a batch's ring changes."""
        applied, first_seq = batch.applied, batch.first_seq
        times = shown_times(applied.events, self._feed.rules)
        if len(rows := np.flatnonzero(applied.outcome == Outcome.APPLIED)):
            self._first = self._first or (first_seq, int(times[rows[0]]))
            self._last = (first_seq + len(times) - 1, max(self._last[1], int(times[rows].max())))
        for event, ring, kind, other, size, edges, *_ in applied.rings.table.tolist():
            moment = (first_seq + event, int(times[event]))
            life = self._lives.setdefault(ring, Life(ring, moment, other))
            life.last_change = moment[0]
            if (size, edges) > (life.size, life.edges):
                life.peak, life.size, life.edges = moment, size, edges
            if RING_EVENTS[kind] in ("merged", "dissolved"):
                life.end, life.heir = moment, other
        without_evidence = replace(applied, rings=replace(applied.rings, link_table=None))
        self._records.append(self._encoder.encode(without_evidence, first_seq))

    def html(self) -> str:
        """Return the page. Its axis is time, or `seq` if the events' times do not advance."""
        timed = bool(self._first and self._first[1] < self._last[1])
        axis = 1 if timed else 0
        start, stop = (self._first or self._last)[axis], self._last[axis]

        def percent(moment: Moment | None) -> float:
            share = ((moment or self._last)[axis] - start) / max(stop - start, 1)
            return round(100 * min(max(share, 0), 1), 1)

        self._picture_the_peaks()
        lives = sorted(self._lives.values(), key=lambda life: (-life.watched, -life.size, life.id))
        for life in lives[:MOST_SHOWN]:
            self._pack(life, timed)
        windows = sorted(set(filter(None, self._feed.rules.windows_ms)))
        return render(
            "report",
            name=self._feed.name,
            lives=lives[:MOST_SHOWN],
            total=len(lives),
            k=self._feed.rules.ring_core,
            window=" or ".join(map(lasting, windows)),
            timed=timed,
            percent=percent,
            ticks=[utc_text(mark) if timed else f"event {mark:,}" for mark in (start, stop)],
            has_watch_list=bool(self._watched),
            page_size=_PAGE_SIZE,
        )

    def _picture_the_peaks(self) -> None:
        """Apply each ring's records up to its peak, and describe it there."""
        states = defaultdict[int, RingState](RingState)
        for record in self._parsed_records():
            life = self._lives[int(record["ring"])]
            if life.picture:
                continue
            states[life.id].add(record)
            if record["seq"] == life.peak[0] and not record.get("more"):
                state = states.pop(life.id)
                life.picture = Picture(sorted(state.members), state.links(), life.size, life.edges)
                life.graph, life.types = record.get("graph"), types_of(state.members)
                life.watched = sum(member in self._watched for member in state.members)

    def _parsed_records(self) -> Iterator[Record]:
        for records in self._records:
            for batch in records:
                yield from map(orjson.loads, filter(None, batch.values()))

    def _pack(self, life: Life, timed: bool) -> None:
        picture = life.picture
        assert picture
        watched = {member for member in picture.members if member in self._watched}
        values = {"life": life, "picture": picture, "watched": watched, "timed": timed}
        files = {
            "page": render("report_ring", **values, most_listed=_MOST_LISTED),
            "members": members_csv(picture).decode(),
            "links": links_csv(picture).decode(),
        }
        if picture.has_guarded_ids:
            files["exact-members"] = members_csv(picture, raw=True).decode()
            files["exact-links"] = links_csv(picture, raw=True).decode()
        life.packed = base64.b64encode(zlib.compress(orjson.dumps(files))).decode()
