"""The active worker's loop: read a batch, apply it, commit it, and now and then take a snapshot."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from consumer.engine.batch import Batch
from consumer.state.checkpoint import Checkpoint
from consumer.state.replica import Replica
from consumer.worker import batch_limit
from consumer.worker.following.snapshotter import Snapshotter
from consumer.worker.intake.prefetcher import Prefetcher
from consumer.worker.leading.idle_clock import IdleClock
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.recorder import Recorder
from consumer.worker.leading.retuner import Retuner
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState

_RUN_SECONDS = 2.0  # after which a run takes no more batches, so that snapshots and gauges keep up


class Leader:
    """Publishes one unit's changes, for as long as this worker holds its lease.

    The unit makes one after it has fenced the last owner, and runs it on its own thread. It blocks
    on reading and committing. If a commit fails for good, it drops the replica and raises.
    """

    def __init__(
        self,
        state: UnitState,
        replica: Replica,
        batches: Prefetcher,
        retuner: Retuner,
        recorder: Recorder,
        imager: Imager,
        window_idle: float | None,
    ) -> None:
        self._state, self._replica, self._batches = state, replica, batches
        self._retuner, self._recorder, self._imager = retuner, recorder, imager
        self._idle_clock = IdleClock(window_idle, retuner.rules, state.clock)

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        status, replica, imager = self._state.status, self._replica, self._imager
        imager.trim(replica.position)
        while self._may_go_on():
            self._recorder.move_bookmark(replica.checkpoint)
            batch = self._next_batch(self._time_to_wait())
            status.note_input(len(batch) > 0 or batch.more_held)
            has_moved = len(batch) > 0 or batch.offsets != replica.checkpoint.offsets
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
        """Apply and commit a batch, or under a backlog a run of them.

        In a run, each batch is applied while another thread commits the one before it.
        """
        state = self._state
        with state.status.computing():
            batch = replace(batch, rule_change=self._retuner.retune())
        last, deadline = self._replica.checkpoint, state.clock.monotonic() + _RUN_SECONDS
        recording: Future[Checkpoint] | None = None
        with ThreadPoolExecutor(1, "commit") as thread:  # leaving waits for it
            while True:
                applied = self._apply(batch)
                if recording:
                    last = recording.result()
                    state.status.note_input(True)
                has_time = state.clock.monotonic() < deadline and not state.queried
                if not (has_time and self._may_go_on() and self._batches.has_next()):
                    break
                recording = thread.submit(self._recorder.record, applied, last)
                batch = self._next_batch(0)
        self._replica.checkpoint = self._recorder.record(applied, last)

    def _apply(self, batch: Batch) -> Batch:
        """Apply as much of a batch as fits in memory. The rest becomes the next batch."""
        graph, state = self._replica.graph, self._state
        with state.metrics.maintain_seconds.time():
            ticked = self._idle_clock.with_tick(batch, graph.clock)
            applied = graph.apply(ticked, batch_limit.MAX_CHANGES, state.clock.time())
        if len(applied) < len(batch):
            self._batches.put_back(batch.split(len(applied))[1])
        return applied

    def _next_batch(self, timeout: float) -> Batch:
        batch = self._batches.poll(timeout)
        self._idle_clock.see(batch)
        return batch

    def _time_to_wait(self) -> float:
        if self._imager.has_parts:
            return 0
        return POLL / 10 if self._imager.is_writing else POLL

    def _may_go_on(self) -> bool:
        return self._state.lease.is_set() and not self._state.shutdown.requested()
