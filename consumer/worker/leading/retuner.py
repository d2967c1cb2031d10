"""Brings a unit's graph to this worker's flags, when they differ from those that it last had."""

import time
from dataclasses import dataclass, replace

from consumer.engine.live_graph import Retuned, SettingsEvent
from consumer.engine.tuning import Tuning
from consumer.state.checkpoint import Checkpoint
from consumer.state.replica import Replica
from consumer.values import logs
from consumer.worker.application import Application
from maintainer import Ids


@dataclass(frozen=True)
class Retuning:
    tuning: Tuning
    event: SettingsEvent | None
    retuned: Retuned
    wall_clock: int

    def recorded_in(self, checkpoint: Checkpoint) -> Checkpoint:
        if self.tuning.ring_core != checkpoint.position.ring_core:
            position = replace(checkpoint.position, rings_since=self.wall_clock)
            checkpoint = replace(checkpoint, position=position)
        return checkpoint.tuned(self.tuning)


class Retuner:
    """Call it only while no transaction is open, when the replica's checkpoint is the graph's."""

    def __init__(self, application: Application, replica: Replica, unit: int) -> None:
        self._application, self._replica = application, replica
        self._log = logs.for_unit(__name__, unit)
        self.ignored = application.ignore.current
        """The list that the graph is tuned to, once `retune` has been called."""

    @property
    def is_due(self) -> bool:
        stored = self._replica.checkpoint
        return self._application.tuning_after(stored) != stored.tuning

    def retune(self) -> Retuning | None:
        """It changes the replica, which must be dropped unless the result is committed."""
        self.ignored, stored = self._application.ignore.current, self._replica.checkpoint.tuning
        wanted = replace(
            self._application.tuning_after(self._replica.checkpoint), ignore=self.ignored.digest
        )
        if wanted == stored:
            return None
        graph, position, now = self._replica.graph, self._replica.position, int(time.time() * 1000)
        event = None
        if position.entry and wanted.takes_an_event_from(stored):
            removed = Ids.of([])
            if wanted.ignore != stored.ignore:
                removed = graph.maintainer.matching(self.ignored)
            known = graph.clock.time if wanted.has_window else position.latest_time
            event = SettingsEvent(removed, now if known is None else min(known, now))
            self._log.info(
                "Changing settings at seq %d: %s", graph.seq + 1, wanted.differences_from(stored)
            )
        return Retuning(wanted, event, graph.retune(wanted, event, now), now)
