"""Applies batches to a graph under its rules. The worker and all the commands go through here."""

import secrets
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from consumer.engine.batch import Batch, RuleChange, SettingsEvent, Work
from consumer.engine.event_clock import UNSET, EventClock
from consumer.engine.leap_watch import LeapWatch
from consumer.settings import GraphRules, SourceRule
from consumer.values.fields import CLOCKLESS
from consumer.values.partitions import TIMESTAMP
from consumer.values.times import written_at
from maintainer import Column, CoreMaintainer, Events, Ids, IgnoreList, Stats


@dataclass
class LiveGraph:
    """Keeps a graph together with its rules, its event time and its count of events.

    A `Replica` or a command makes one, and one thread changes it. It does no input or output.
    """

    rules: GraphRules
    maintainer: CoreMaintainer
    seq: int = 0
    """The number of the last event. Each expiry is an event too."""
    clock: EventClock = field(default_factory=EventClock)
    leaps: LeapWatch | None = field(default_factory=LeapWatch)
    """None keeps the graph quiet, for events that have been played, and warned of, before."""
    numbering: int = field(default_factory=lambda: 1 + secrets.randbelow((1 << 23) - 1))
    """Tells this copy of the graph from others, which number their vertices differently."""

    @staticmethod
    def empty(
        rules: GraphRules, ignored: IgnoreList | None = None, *, quiet: bool = False
    ) -> "LiveGraph":
        """Return a graph with no edges. A `quiet` one does not warn of leaps in event time."""
        maintainer = CoreMaintainer.with_rules(rules.for_maintainer(), rules.ring_core)
        maintainer.ignore_from_now(ignored or IgnoreList())
        return LiveGraph(rules, maintainer, leaps=None if quiet else LeapWatch())

    def apply(
        self, batch: Batch, max_changes: int = sys.maxsize, wall_clock: float | None = None
    ) -> Batch:
        """Run a batch's events, and return the batch with what they did.

        Its events are then as the journal stores them: ignored edges are self-loops, and an event
        without a time has event time. After `max_changes` changes the batch ends with the record at
        hand, and only that much of it is returned.
        """
        given, cutoffs, before = batch, None, self.maintainer.stats
        if self.rules.lateness_ms:
            batch = self._with_event_time(batch, time.time() if wall_clock is None else wall_clock)
            cutoffs = cutoffs_of(batch, self.rules)
        features = batch.tags is not None
        applied = self.maintainer.apply(
            batch.events,
            max_changes=max_changes,
            groups=batch.records.astype(np.int64)
            if features or max_changes < sys.maxsize
            else None,
            features=features,
            **self._timing(cutoffs),
        )
        if applied.taken < len(batch.events):
            row = int(batch.records[applied.taken])
            given, batch = given.split(row)[0], batch.split(row)[0]
        if applied.ignored is not None:
            batch = replace(batch, events=batch.events.with_self_loops(applied.ignored))
        if batch.clocks is not None:
            self.clock = EventClock.of(batch.clocks[:, -1])
            if self.leaps:
                self.leaps.look(given, batch.clocks[0], self.rules)

        work = _work_between(before, self.maintainer.stats)
        batch = replace(batch, applied=applied, first_seq=self.seq + 1, work=work)
        self.seq = batch.last_seq
        return batch

    def replay(self, events: Events, cutoffs: Column | None) -> None:
        """Run events from the journal. They were held to the ignore list of their own time."""
        self.maintainer.ignore_from_now(IgnoreList())
        applied = self.maintainer.apply(events, **self._timing(cutoffs))
        self.seq += len(applied.events)

    def change_rules(self, rules: GraphRules, event: SettingsEvent | None, now: int) -> RuleChange:
        """Adopt other rules. Without an `event`, only K may differ, or the graph must be new."""
        maintainer, seq_before, self.rules = self.maintainer, self.seq, rules
        ended = applied = formed = None
        switches_k = rules.ring_core != maintainer.ring_core
        if switches_k:
            ended = maintainer.track_rings(0, now)
        if event:
            has_cutoff = rules.window_ms and self.clock.time is not None
            applied = maintainer.change_rules(
                rules.for_maintainer(),
                removed=event.removed,
                time=event.time,
                cutoff=(self.clock.time or 0) - rules.window_ms if has_cutoff else None,
                extra_windows=self._extra_windows(),
            )
            self.seq += len(applied.events)
        elif rules.for_maintainer() != maintainer.rules:
            maintainer.change_rules(rules.for_maintainer())
        if switches_k:
            formed = maintainer.track_rings(rules.ring_core, now)
        return RuleChange(rules, event, now, seq_before, ended, applied, formed)

    def _with_event_time(self, batch: Batch, wall_clock: float) -> Batch:
        """Add the clock's history to a batch, and give event time to events that have no time."""
        events, now = batch.events, int(wall_clock * 1000)
        stamps = np.append(batch.origins[:, TIMESTAMP], now)  # the last is for a tick
        written = written_at(stamps, now)[batch.records]
        clocks = self.clock.history(events, batch.records, self.rules, written)
        if (is_untimed := events.time == CLOCKLESS).any():
            # Before event time has started, the best guess is the first time, or failing that now.
            started, suspect = clocks[:, 1:]
            guess = np.where(
                started != UNSET, started, np.where(suspect != UNSET, suspect, written)
            )
            events = replace(events, time=np.where(is_untimed, guess, events.time))
        return replace(batch, events=events, clocks=clocks)

    def _timing(self, cutoffs: Column | None) -> dict[str, Any]:
        """Return the arguments by which `CoreMaintainer.apply` expires edges and actions."""
        timing: dict[str, Any] = {}
        if self.rules.window_ms:
            timing = {"cutoffs": cutoffs, "extra_windows": self._extra_windows()}
        if self.rules.has_actions and cutoffs is not None:
            timing["event_times"] = cutoffs + self.rules.window_ms
        return timing

    def _extra_windows(self) -> list[int]:
        """Return by how much each source's window is longer than the shortest."""
        shortest = self.rules.window_ms
        return [max(window - shortest, 0) for window in self.rules.windows_ms]


def cutoffs_of(batch: Batch, rules: GraphRules) -> Column | None:
    """Return event time at each of a batch's events, less the shortest window, if it is kept."""
    return None if batch.clocks is None else batch.clocks[0, 1:] - rules.window_ms


def _work_between(before: Stats, after: Stats) -> Work:
    return Work(
        visited=after.visited + after.demoted - before.visited - before.demoted,
        reorders=after.reorders - before.reorders,
        overwritten=after.overwritten - before.overwritten,
        meetings=after.meetings - before.meetings,
        crowd_cuts=after.crowd_cuts - before.crowd_cuts,
    )


def load_inserts(
    batches: Iterator[Batch], rules: GraphRules, ignored: IgnoreList
) -> tuple[LiveGraph, Iterator[Batch]]:
    """Return a graph of the leading batches that only insert, and the batches left to apply.

    Those edges take one decomposition, which is much faster than inserting each. That is only
    possible for one source, without a window, rows or earned edges. The graph keeps no rings and no
    evidence.
    """
    rules = replace(rules, ring_core=0, ring_min_size={}, evidence=False)
    source = rules.sources[0]
    if len(rules.sources) > 1 or source not in (SourceRule("set"), SourceRule("counted")):
        return LiveGraph.empty(rules, ignored), batches
    first_mixed = []

    def inserts() -> Iterator[Ids]:
        for batch in batches:
            if batch.events.op.any():
                first_mixed.append(batch)
                return
            yield batch.events.ends

    maintainer = CoreMaintainer.from_batches(
        inserts(), counted=source == SourceRule("counted"), scoped=rules.scoped, ignore=ignored
    )
    # While degrees only grow, choosing the hubs at the end gives the same as doing so on the way.
    if maintainer.rules != rules.for_maintainer():
        maintainer.change_rules(rules.for_maintainer())
    return LiveGraph(rules, maintainer), chain(first_mixed, batches)
