"""The active worker's loop: input -> decode -> apply -> encode -> one transaction -> snapshot."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from consumer.state.checkpoint import Checkpoint
from consumer.state.replica import Replica
from consumer.worker import batch_limit
from consumer.worker.application import Application
from consumer.worker.following.snapshotter import Snapshotter
from consumer.worker.intake.batch import Batch
from consumer.worker.intake.prefetcher import Prefetcher
from consumer.worker.leading.effect import Effect
from consumer.worker.leading.idle_clock import IdleClock
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.recorder import Recorder
from consumer.worker.leading.retuner import Retuner, Retuning
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState

_RUN_SECONDS = 2.0  # after which a run takes no more batches, so that snapshots and gauges keep up


class Leader:
    def __init__(
        self,
        application: Application,
        state: UnitState,
        replica: Replica,
        batches: Prefetcher,
        recorder: Recorder,
        imager: Imager,
    ) -> None:
        self._application = application
        self._state = state
        self._replica = replica
        self._batches = batches
        self._recorder = recorder
        self._imager = imager
        self._retuner = Retuner(application, replica, state.number)
        self._idle_clock = IdleClock(
            application.settings.runtime.window_idle,
            application.semantics_after(replica.checkpoint),
        )

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        status, replica, imager = self._state.status, self._replica, self._imager
        imager.trim(replica.position)
        while self._may_go_on():
            self._recorder.move_bookmark(replica.checkpoint)
            batch = self._next_batch(self._time_to_wait())
            status.note_input(len(batch) > 0 or batch.more_held)
            has_moved = len(batch) > 0 or batch.offsets != replica.position.offsets
            if has_moved or self._idle_clock.is_due or imager.has_parts or self._retuner.is_due:
                with self._state.changing():
                    self._process(batch)
            imager.start_if_due(replica)
            snapshots.take_if_due()
            self._recorder.outputs.warn_of_new_partitions()
            status.show(replica, self._batches.lag)
            status.role = "active"
            status.beat()

    def _process(self, batch: Batch) -> None:
        """A batch, or under a backlog a run of them, each applied while the one before commits."""
        with self._state.status.computing():
            retuning = self._retuner.retune()
        last, deadline = self._replica.checkpoint, time.monotonic() + _RUN_SECONDS
        recording: Future[Checkpoint] | None = None
        with ThreadPoolExecutor(1, "commit") as thread:  # leaving waits for it
            while True:
                effect = self._apply(batch, retuning)
                if recording:
                    last = recording.result()
                    self._state.status.note_input(True)
                has_time = time.monotonic() < deadline and not self._state.queried
                if not (has_time and self._may_go_on() and self._batches.has_next()):
                    break
                recording = thread.submit(self._recorder.record, effect, last)
                batch, retuning = self._next_batch(0), None
        last = self._recorder.record(effect, last)
        self._replica.identity, self._replica.position = last.identity, last.position

    def _apply(self, batch: Batch, retuning: Retuning | None) -> Effect:
        """As much of it as fits in memory. The rest is the next batch."""
        graph, before = self._replica.graph, self._replica.graph.maintainer.stats
        with self._application.metrics.maintain_seconds.time():
            events, records = self._idle_clock.with_tick(batch.parsed, graph.clock)
            events, ignored = self._retuner.ignored.strike(events, graph.maintainer.rules.scoped)
            planned = graph.plan(events, records)
            applied, first_seq = graph.run(
                planned.events, planned.cutoffs, batch_limit.MAX_CHANGES, records
            )
            if applied.taken < len(events):
                batch, rest = batch.split(int(records[applied.taken]))
                self._batches.put_back(rest)
                planned = planned.split(applied.taken)[0]
                ignored -= self._retuner.ignored.strike(
                    rest.parsed.events, graph.maintainer.rules.scoped
                )[1]
            graph.follow(planned)
        return Effect(
            batch, planned, applied, first_seq, before, graph.maintainer.stats, ignored, retuning
        )

    def _next_batch(self, timeout: float) -> Batch:
        batch = self._batches.poll(timeout)
        self._idle_clock.see(batch)
        return batch

    def _time_to_wait(self) -> float:
        if self._imager.has_parts:
            return 0
        return POLL / 10 if self._imager.is_writing else POLL

    def _may_go_on(self) -> bool:
        return self._state.lease.is_set() and not self._application.shutdown.requested()
