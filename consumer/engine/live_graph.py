"""The graph under the chosen semantics: what the worker and the commands on files share."""

import secrets
import sys
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from consumer.engine.event_clock import EventClock
from consumer.engine.leap_watch import LeapWatch
from consumer.engine.schedule import Schedule, schedule
from consumer.engine.tuning import Tuning
from consumer.settings import Semantics
from maintainer import Applied, Column, CoreMaintainer, Events, Ids, RingChanges, Rules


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
    leaps: LeapWatch = field(default_factory=LeapWatch)
    numbering: int = field(default_factory=lambda: 1 + secrets.randbelow((1 << 23) - 1))
    """Tells this copy of the graph from others, which number their vertices differently."""

    @staticmethod
    def empty(
        semantics: Semantics, ring_core: int = 0, tuning: Tuning | None = None
    ) -> "LiveGraph":
        """With a `tuning`, its K is used."""
        tuning = tuning or Tuning(semantics.source_rules, ring_core)
        rules = tuning.applied_to(Rules(scoped=bool(semantics.graph_field)))
        return LiveGraph(semantics, CoreMaintainer.with_rules(rules, tuning.ring_core))

    def apply(
        self, events: Events, max_changes: int = sys.maxsize, records: Column | None = None
    ) -> tuple[Applied, int]:
        """Run the events, and return what happened with the seq of its first event."""
        return self.run(*self.schedule(events, records), max_changes)

    def apply_quietly(self, events: Events, records: Column | None) -> Applied:
        """For events that have been played before, and so have had their warnings."""
        planned = self.plan(events, records)
        self.clock = planned.clock
        return self.run(planned.events, planned.cutoffs)[0]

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
        return self._count(
            self.maintainer.apply(
                events, cutoffs, max_changes, groups=groups, graces=self._graces()
            )
        )

    def retune(self, tuning: Tuning, event: SettingsEvent | None, now: int) -> Retuned:
        """Without an `event`, only K may differ, or the graph must be empty."""
        maintainer, seq_before = self.maintainer, self.seq
        ended = applied = formed = None
        switches_k = tuning.ring_core != maintainer.ring_core
        if switches_k:
            ended = maintainer.track_rings(0, now)
        if self.semantics.source_rules != tuning.sources:
            self.semantics = self.semantics.with_sources(tuning.sources)
        rules = tuning.applied_to(maintainer.rules)
        if event:
            cutoff = None
            if tuning.has_window and self.clock.time is not None:
                cutoff = self.clock.time - self.semantics.window_ms
            applied = maintainer.change_rules(
                rules, removed=event.removed, time=event.time, cutoff=cutoff, graces=self._graces()
            )
            self._count(applied)
        elif rules != maintainer.rules:
            maintainer.change_rules(rules)
        if switches_k:
            formed = maintainer.track_rings(tuning.ring_core, now)
        return Retuned(ended, applied, formed, seq_before)

    def _graces(self) -> list[int]:
        """By how much each source's window is longer than the shortest."""
        return [max(window - self.semantics.window_ms, 0) for window in self.semantics.windows_ms]

    def _count(self, applied: Applied) -> tuple[Applied, int]:
        first_seq = self.seq + 1
        self.seq += len(applied.events)
        return applied, first_seq
