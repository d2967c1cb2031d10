"""The life of one unit: restore, follow as a standby, and lead while the group says so."""

import threading
from contextlib import ExitStack

from consumer.engine.tuning import Tuning
from consumer.kafka.bookmark import Bookmark
from consumer.state.replica import Replica
from consumer.values import logs
from consumer.values.errors import RestoreError, UnreachableError
from consumer.worker import memory
from consumer.worker.application import Application
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.following.follower import Follower
from consumer.worker.following.snapshotter import Snapshotter
from consumer.worker.following.witness import OutsideProgress
from consumer.worker.intake.intake import Intake
from consumer.worker.intake.prefetcher import Prefetcher
from consumer.worker.leading.committer import Committer
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.leader import Leader
from consumer.worker.leading.recorder import Recorder
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState


class Unit(threading.Thread):
    def __init__(self, application: Application, number: int) -> None:
        super().__init__(name=f"unit-{number}", daemon=True)
        self.state = UnitState(
            number,
            application.metrics.unit(number),
            BatchLimit(application.settings.records.batch_size),
        )
        application.states.append(self.state)
        self.snapshots = Snapshotter(application, self.state)
        self._application = application
        self._log = logs.for_unit(__name__, number)
        self._has_caught_up = False
        self._tunings_warned_of: tuple[Tuning, Tuning] | None = None

    def run(self) -> None:
        try:
            while not self._application.shutdown.requested():
                if not self._is_wanted():
                    self._rest()
                    continue
                self._attempt_turn()
                if not self._application.shutdown.requested():  # or else a standby is waiting
                    memory.release()
        except BaseException as error:
            self._application.shutdown.fail(error)

    def _attempt_turn(self) -> None:
        try:
            self._turn()
        except UnreachableError as error:
            memory.drop_tracebacks(error)
            self.state.lease.clear()
            if self.state.replica is None:
                self.state.status.role = "restoring"
            elif self.state.status.role == "active":
                self.state.status.role = "standby"
            if not self._application.shutdown.requested():
                restores = isinstance(error, RestoreError)
                if restores:
                    self._application.metrics.recoveries.inc()
                next_step = "Restoring from the journal" if restores else "Trying again"
                self._log.warning("%s. %s.", str(error).rstrip("."), next_step)
                self._application.shutdown.sleep(POLL)
        finally:
            self.state.status.hide_lag()

    def _turn(self) -> None:
        application, state = self._application, self.state
        with ExitStack() as leading:
            with application.journal_reader() as journal:
                with state.status.restoring():
                    follower = Follower(application, state, journal, self.snapshots)
                    follower.catch_up(fenced=False)
                    self._check_at_start()
                if not self._follow(follower):
                    return
                bookmark = Bookmark(application.clients, application.settings.topics)
                leading.enter_context(bookmark)
                committer = leading.enter_context(Committer(application, state))
                outside = OutsideProgress.read(application, bookmark, state.number)
                follower.catch_up(fenced=True)
                imager = leading.enter_context(Imager(application, state, follower.start))
            replica = state.replica or self._new_replica(outside)
            outside.require_reached(application, replica.position)
            application.require_continued(replica.checkpoint)
            state.replica = replica
            intake = leading.enter_context(Intake(application, state.number, replica.checkpoint))
            batches = leading.enter_context(Prefetcher(intake, state.batch_limit))
            self._log.info("Active from seq %d", replica.position.seq)
            recorder = Recorder(application, state, replica.checkpoint, committer, bookmark, imager)
            Leader(application, state, replica, batches, recorder, imager).run(self.snapshots)
            state.status.role = "standby"

    def _check_at_start(self) -> None:
        """A standby finds out now whatever would keep it from taking over."""
        replica = self.state.replica
        if replica and not self._has_caught_up:
            self._application.require_continued(replica.checkpoint)
        self._application.claims.take(replica.checkpoint.written_topics() if replica else {})
        self._application.subjects.prepare()
        self._has_caught_up = True

    def _warn_of_other_flags(self, replica: Replica) -> None:
        """An ignore file reaches each worker in its own time, so a brief difference is normal."""
        own, stored = self._application.tuning_after(replica.checkpoint), replica.checkpoint.tuning
        if own != stored and (own, stored) != self._tunings_warned_of:
            self._log.warning(
                "This standby's flags differ from the journal's, and will apply when it leads: %s",
                own.differences_from(stored),
            )
        self._tunings_warned_of = own, stored

    def _follow(self, follower: Follower) -> bool:
        """Stay up to date until this worker gets the unit (True) or has no use for it (False)."""
        state = self.state
        while self._is_wanted() and not self._application.shutdown.requested():
            state.status.role = "standby"
            # Every shard's graphs must be known before one of them can tell a stray record.
            if state.lease.is_set() and not self._application.is_restoring():
                return True
            follower.step(POLL / 4)
            state.status.behind = follower.is_behind
            if not state.owned:
                state.status.note_input(False)
            if state.replica:
                if not state.owned:
                    self._warn_of_other_flags(state.replica)
                self.snapshots.take_if_due()
                state.status.show(state.replica, {})
            state.status.beat()
        return False

    def _is_wanted(self) -> bool:
        return self._application.settings.runtime.standby or self.state.owned

    def _rest(self) -> None:
        with self.state.lock:
            self.state.replica = None
        self.state.status.role = "idle"
        self.state.status.note_input(False)
        self.state.lease.wait(POLL)
        self.state.status.beat()

    def _new_replica(self, outside: OutsideProgress) -> Replica:
        """An empty graph, unless Kafka shows that the application is not as new as it seems."""
        application = self._application
        outside.require_new()
        application.cluster.require_own_output(application.layout)
        return Replica.empty(application.identity(self.state.number), application.semantics)
