"""Runs the active worker's loop: read a batch, apply it, commit it, and take snapshots."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from consumer.engine.batch import Batch, RuleChange, SettingsEvent
from consumer.engine.event_clock import EventClock, moves_clock
from consumer.settings import GraphRules
from consumer.state.checkpoint import Checkpoint
from consumer.state.replica import Replica
from consumer.worker import batch_limit
from consumer.worker.following.snapshotter import Snapshotter
from consumer.worker.intake.intake import Prefetcher
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.recorder import Recorder
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import Clock, UnitState
from consumer.worker.watchers import ListWatch
from maintainer import Events, Ids, Op

_RUN_SECONDS = 2.0  # a run of batches ends after this, so that snapshots and gauges keep up


@dataclass
class Retuner:
    """Changes the graph's rules: once when a worker starts to lead, and when its ignore file does.

    Call it only while no transaction is open, when the replica's checkpoint describes its graph.
    """

    state: UnitState
    replica: Replica
    rules: GraphRules
    """The rules that the flags ask for, apart from the ignore list, which can change."""
    ignore: ListWatch

    @property
    def is_due(self) -> bool:
        """Say whether the wanted rules differ from those of the last checkpoint."""
        wanted = replace(self.rules, ignore=self.ignore.current.digest)
        return wanted != self.replica.checkpoint.rules

    def retune(self) -> RuleChange | None:
        """Bring the graph to the wanted rules, and return what that did, or None if it has them.

        The replica must be dropped unless the change is then committed.
        """
        graph, position, ignored = self.replica.graph, self.replica.position, self.ignore.current
        stored, wanted = self.replica.checkpoint.rules, replace(self.rules, ignore=ignored.digest)
        graph.maintainer.ignore_from_now(ignored)
        if wanted == stored:
            graph.rules = wanted  # equal rules may still differ in --max-time-jump
            return None
        event, now = None, int(self.state.clock.time() * 1000)
        if position.entry and wanted.takes_an_event_from(stored):
            is_new_list = wanted.ignore != stored.ignore
            removed = graph.maintainer.matching(ignored) if is_new_list else Ids.of([])
            known = graph.clock.time if wanted.lateness_ms else position.latest_time
            event = SettingsEvent(removed, now if known is None else min(known, now))
            self.state.log.info(
                "Changing settings at seq %d: %s", graph.seq + 1, wanted.differences_from(stored)
            )
        return graph.change_rules(wanted, event, now)


class IdleClock:
    """Moves event time on while the input is quiet, for --window-idle.

    It adds a *tick* to a batch after each `interval` of quiet. A tick only moves event time.
    """

    def __init__(self, interval: float | None, rules: GraphRules, clock: Clock) -> None:
        self._interval, self._rules, self._clock = interval, rules, clock
        self._quiet_since = clock.monotonic()
        self.is_due = False

    def see(self, batch: Batch) -> None:
        """Note a new batch, and work out whether a tick is due.

        Only an event with a time ends the quiet. No tick is due while unread input may hold one.
        """
        if self._interval is None:
            return
        if moves_clock(batch.events, batch.records, self._rules).any():
            self._quiet_since = self._clock.monotonic()
        is_long = self._clock.monotonic() - self._quiet_since >= self._interval
        self.is_due = is_long and not batch.more_coming

    def with_tick(self, batch: Batch, event_clock: EventClock) -> Batch:
        """Return the batch, and at its end, if one is due, a tick that adds the quiet time."""
        if not self.is_due:
            return batch
        now = self._clock.monotonic()
        silence, self._quiet_since, self.is_due = now - self._quiet_since, now, False
        start = event_clock.time if event_clock.time is not None else event_clock.suspect
        if start is None:
            return batch
        ends, times = Ids(np.zeros(2, np.int64)), np.array([start + int(silence * 1000)])
        source = None
        if len(self._rules.sources) > 1:
            source = np.flatnonzero(self._rules.windows_ms)[:1].astype(np.uint8)
        tick = Events(np.array([Op.TICK], np.uint8), ends, times, source)
        events = Events.concatenate([batch.events, tick])
        return replace(batch, events=events, records=np.append(batch.records, len(batch)))


@dataclass
class Leader:
    """Publishes one unit's changes, for as long as this worker holds its lease.

    The unit makes one after it has fenced the last owner, and runs it on its own thread. It blocks
    on reading and committing. If a commit fails for good, it drops the replica and raises.
    """

    state: UnitState
    replica: Replica
    batches: Prefetcher
    retuner: Retuner
    recorder: Recorder
    imager: Imager
    idle_clock: IdleClock

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        status, replica, imager = self.state.status, self.replica, self.imager
        imager.trim(replica.position)
        while self._may_go_on():
            self.recorder.move_bookmark(replica.checkpoint)
            batch = self._next_batch(self._time_to_wait())
            status.note_input(len(batch) > 0 or batch.more_held)
            has_moved = len(batch) > 0 or batch.offsets != replica.checkpoint.offsets
            if has_moved or self.idle_clock.is_due or imager.has_parts or self.retuner.is_due:
                with self.state.changing():
                    self._process(batch)
            imager.start_if_due(replica)
            snapshots.take_if_due()
            self.recorder.outputs.warn_of_new_partitions()
            self.recorder.notices.report_if_due()
            status.show(replica, self.batches.lag)
            status.role = "active"
            status.beat()

    def _process(self, batch: Batch) -> None:
        """Apply and commit a batch, or under a backlog a run of them.

        In a run, each batch is applied while another thread commits the one before it.
        """
        state = self.state
        with state.status.computing():
            batch = replace(batch, rule_change=self.retuner.retune())
        last, deadline = self.replica.checkpoint, state.clock.monotonic() + _RUN_SECONDS
        recording: Future[Checkpoint] | None = None
        with ThreadPoolExecutor(1, "commit") as thread:  # leaving this waits for the thread
            while True:
                applied = self._apply(batch)
                if recording:
                    last = recording.result()
                    state.status.note_input(True)
                has_time = state.clock.monotonic() < deadline and not state.queried
                if not (has_time and self._may_go_on() and self.batches.has_next()):
                    break
                recording = thread.submit(self.recorder.record, applied, last)
                batch = self._next_batch(0)
        self.replica.checkpoint = self.recorder.record(applied, last)

    def _apply(self, batch: Batch) -> Batch:
        """Apply as much of a batch as fits in memory. The rest becomes the next batch."""
        graph, state = self.replica.graph, self.state
        with state.metrics.maintain_seconds.time():
            ticked = self.idle_clock.with_tick(batch, graph.clock)
            applied = graph.apply(ticked, batch_limit.MAX_CHANGES, state.clock.time())
        if len(applied) < len(batch):
            self.batches.put_back(batch.split(len(applied))[1])
        return applied

    def _next_batch(self, timeout: float) -> Batch:
        batch = self.batches.poll(timeout)
        self.idle_clock.see(batch)
        return batch

    def _time_to_wait(self) -> float:
        """Return how long to wait for input, which is less while a base image is being written."""
        if self.imager.has_parts:
            return 0
        return POLL / 10 if self.imager.is_writing else POLL

    def _may_go_on(self) -> bool:
        return self.state.lease.is_set() and not self.state.shutdown.requested()
