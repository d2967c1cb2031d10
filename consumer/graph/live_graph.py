"""The graph under the chosen semantics: what the worker and the commands on files share."""

import sys
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from consumer.graph.event_clock import EventClock
from consumer.graph.leap_watch import LeapWatch
from consumer.graph.ring_history import RingHistory
from consumer.graph.schedule import Schedule, schedule
from consumer.graph.tuning import Tuning
from consumer.settings import Semantics
from maintainer import Applied, Column, CoreMaintainer, Events, Ids, RingChanges, Rules, Source


class SettingsEvent(NamedTuple):
    """What a change of tuning needs, besides the new tuning, to be made again."""

    removed: Ids
    """The vertices that it puts on the ignore list."""
    time: int


class Retuned(NamedTuple):
    """In order: the rings of the old K end, the settings event runs, and the new K's form."""

    ended: RingChanges | None
    applied: Applied | None
    formed: RingChanges | None
    seq_before: int


@dataclass
class LiveGraph:
    semantics: Semantics
    maintainer: CoreMaintainer
    seq: int = 0
    """The number of the last event. Each expiry is an event too."""
    clock: EventClock = field(default_factory=EventClock)
    history: RingHistory = field(default_factory=RingHistory)
    leaps: LeapWatch = field(default_factory=LeapWatch)

    @staticmethod
    def empty(
        semantics: Semantics, ring_core: int = 0, tuning: Tuning | None = None
    ) -> "LiveGraph":
        """With a `tuning`, its K is used."""
        source = Source(
            semantics.edges == "counted", bool(semantics.window), semantics.edges == "rows"
        )
        rules = Rules((source,), scoped=bool(semantics.graph_field))
        if tuning:
            rules, ring_core = tuning.applied_to(rules), tuning.ring_core
        return LiveGraph(semantics, CoreMaintainer.with_rules(rules, ring_core))

    def apply(
        self, events: Events, max_changes: int = sys.maxsize, records: Column | None = None
    ) -> tuple[Applied, int]:
        """Run the events, and return what happened with the seq of its first event."""
        return self.run(*self.schedule(events, records), max_changes)

    def schedule(
        self, events: Events, records: Column | None = None
    ) -> tuple[Events, Column | None]:
        """Move event time through the events, and return them with the window's start at each."""
        planned = self.plan(events, records)
        self.follow(planned)
        return planned.events, planned.cutoffs

    def plan(self, events: Events, records: Column | None) -> Schedule:
        return schedule(events, records, self.clock, self.semantics, int(time.time() * 1000))

    def follow(self, planned: Schedule) -> None:
        """Move event time to the end of a schedule."""
        self.leaps.look(planned)
        self.clock = planned.clock

    def run(
        self,
        events: Events,
        cutoffs: Column | None,
        max_changes: int = sys.maxsize,
        records: Column | None = None,
    ) -> tuple[Applied, int]:
        """Given each event's record, too many changes end the batch between two of those."""
        groups = None if records is None else records.astype(np.int64)
        return self._count(self.maintainer.apply(events, cutoffs, max_changes, groups=groups))

    def retune(self, tuning: Tuning, event: SettingsEvent | None, now: int) -> Retuned:
        """Without an `event`, only K may differ, or the graph must be empty."""
        maintainer, seq_before = self.maintainer, self.seq
        ended = applied = formed = None
        switches_k = tuning.ring_core != maintainer.ring_core
        if switches_k:
            ended = maintainer.track_rings(0, now)
        if self.semantics.window_ms != tuning.window_ms:
            self.semantics = replace(self.semantics, window=tuning.window_ms / 1000)
        rules = tuning.applied_to(maintainer.rules)
        if event:
            has_cutoff = tuning.window_ms and self.clock.time is not None
            cutoff = (self.clock.time or 0) - tuning.window_ms if has_cutoff else None
            applied, _ = self._count(
                maintainer.change_rules(
                    rules, removed=event.removed, time=event.time, cutoff=cutoff
                )
            )
        elif rules != maintainer.rules:
            maintainer.change_rules(rules)
        if switches_k:
            formed = maintainer.track_rings(tuning.ring_core, now)
        return Retuned(ended, applied, formed, seq_before)

    def _count(self, applied: Applied) -> tuple[Applied, int]:
        first_seq = self.seq + 1
        self.seq += len(applied.events)
        self.history.add(applied, first_seq, self.semantics.window_ms)
        return applied, first_seq
