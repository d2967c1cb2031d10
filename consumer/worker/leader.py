"""The active worker's loop: input -> decode -> apply -> encode -> one transaction -> snapshot."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from consumer.errors import RestoreError
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.idle_clock import IdleClock
from consumer.worker.imager import Imager
from consumer.worker.intake import Batch
from consumer.worker.read_ahead import ReadAhead
from consumer.worker.recorder import Effect, Recorder
from consumer.worker.shutdown import POLL
from consumer.worker.snapshotter import Snapshotter
from consumer.worker.unit_state import UnitState
from maintainer import TooManyChangesError

_RUN_SECONDS = 0.8  # after which a run takes no more batches, so that snapshots and gauges keep up


class Leader:
    def __init__(
        self,
        application: Application,
        state: UnitState,
        replica: Replica,
        batches: ReadAhead,
        recorder: Recorder,
        imager: Imager,
    ) -> None:
        self._application = application
        self._state = state
        self._replica = replica
        self._batches = batches
        self._recorder = recorder
        self._imager = imager
        self._idle_clock = IdleClock(application.settings.runtime.window_idle)

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        status, replica, imager = self._state.status, self._replica, self._imager
        batches, outputs = self._batches, self._recorder.outputs
        imager.trim(replica.position)
        while self._may_go_on():
            self._recorder.move_bookmark()
            wait = 0 if imager.has_parts else POLL / 10 if imager.is_writing else POLL
            batch = batches.poll(wait)
            quiet = self._is_quiet(batch)
            status.has_input(len(batch) > 0 or batch.more_held)
            moved = len(batch) > 0 or batch.offsets != replica.position.offsets
            if moved or quiet or imager.has_parts or outputs.must_switch_rings:
                with self._state.changing():
                    self._process(batch, quiet)
            imager.start_if_due(replica)
            snapshots.take_if_due()
            outputs.warn_of_new_partitions()
            status.show(replica, batches.lag)
            status.role = "active"
            status.beat()

    def _process(self, batch: Batch, quiet: bool) -> None:
        """A batch, or under a backlog a run of them, each applied while the one before commits."""
        recorder, deadline = self._recorder, time.monotonic() + _RUN_SECONDS
        recording: Future[None] | None = None
        try:
            with ThreadPoolExecutor(1, "commit") as thread:  # leaving waits for it
                while True:
                    effect = self._apply(batch, quiet)
                    if recording:
                        recording.result()
                        self._state.status.has_input(True)
                    checkpoint = recorder.checkpoint_after(batch)
                    has_time = time.monotonic() < deadline and not self._state.queried
                    if not (has_time and self._may_go_on() and self._batches.has_next()):
                        return recorder.record(effect, checkpoint)
                    recording = thread.submit(recorder.record, effect, checkpoint)
                    batch = self._batches.poll(0)
                    quiet = self._is_quiet(batch)
        except TooManyChangesError as error:
            self._state.batch_limit.overflowed(int(batch.parsed.records[error.events]))
            raise RestoreError("A batch changed too many cores, and will be split.") from None

    def _apply(self, batch: Batch, quiet: bool) -> Effect:
        graph, parsed = self._replica.graph, batch.parsed
        given = self._idle_clock.tick(graph.clock) if quiet else parsed.events
        before, most = graph.maintainer.stats, self._state.batch_limit.max_changes(len(batch))
        with self._application.metrics.maintain_seconds.time():
            switch = self._recorder.outputs.switch_rings()
            events, cutoffs = graph.schedule(given, None if quiet else parsed.records)
            applied, first_seq = graph.run(events, cutoffs, most)
        after = graph.maintainer.stats
        return Effect(batch, events, cutoffs, applied, first_seq, before, after, switch)

    def _is_quiet(self, batch: Batch) -> bool:
        return self._idle_clock.is_due(len(batch.parsed.events) > 0, batch.more_coming)

    def _may_go_on(self) -> bool:
        return self._state.lease.is_set() and not self._application.shutdown.requested()
