"""The graph under the chosen semantics: what `run`, `replay`, `cores` and `seed` share."""

import sys
import time
from dataclasses import dataclass, field

from consumer.graph.event_clock import EventClock
from consumer.settings import Semantics
from maintainer import Applied, CoreMaintainer, Events


@dataclass
class LiveGraph:
    semantics: Semantics
    maintainer: CoreMaintainer
    seq: int = 0
    """The number of the last event. Each expiry is an event too."""
    clock: EventClock = field(default_factory=EventClock)

    @staticmethod
    def empty(semantics: Semantics) -> "LiveGraph":
        counted, timed = semantics.edges == "counted", bool(semantics.window)
        return LiveGraph(semantics, CoreMaintainer(counted=counted, timed=timed))

    def apply(self, events: Events, max_changes: int = sys.maxsize) -> tuple[Applied, int]:
        """Run the events, and return what happened with the seq of its first event."""
        cutoffs = None
        if window := self.semantics.window_ms:
            now, max_jump = int(time.time() * 1000), int(self.semantics.max_time_jump * 1000)
            self.clock, readings = self.clock.advance(events.time, now, window, max_jump)
            cutoffs = readings - window
        applied = self.maintainer.apply(events, cutoffs, max_changes)
        first_seq = self.seq + 1
        self.seq += len(applied.events)
        return applied, first_seq
