"""Runs one unit: restores it, follows it as a standby, and leads it while the group says so.

A *unit* is one partition of the journal, with the input that it covers and the graph built from
that. An application has one, or with --shard-by-partition one for each input partition.
"""

import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass

from consumer.input.registry.subjects import Subjects
from consumer.kafka.interfaces import Broker
from consumer.settings import GraphRules
from consumer.state.replica import Replica
from consumer.state.state_dir import StateDir
from consumer.values.errors import RestoreError, UnreachableError
from consumer.worker import memory
from consumer.worker.application import Application
from consumer.worker.following.follower import Follower, OutsideProgress
from consumer.worker.following.snapshotter import Restorer, Snapshotter
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.intake.intake import Intake, Prefetcher
from consumer.worker.leading.committer import Committer
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.leader import IdleClock, Leader, Retuner
from consumer.worker.leading.notices import Notices
from consumer.worker.leading.outputs import Outputs
from consumer.worker.leading.recorder import Recorder
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState
from consumer.worker.watchers import ListWatch


@dataclass(frozen=True)
class Shared:
    """Holds what all the units of one worker have in common."""

    units: list[UnitState]
    state_dir: StateDir
    owners: GraphOwners
    ignore: ListWatch
    subjects: Subjects
    claim_outputs: Callable[[Mapping[str, str]], None]


class Unit(threading.Thread):
    """Runs one unit on a thread of its own. The `Worker` makes and starts it.

    It works in *turns*. A turn catches up with the journal, follows it until the group gives this
    worker the unit, and then leads. A fault that may pass ends the turn, and the next one starts.
    Any other error stops the worker.
    """

    def __init__(
        self, application: Application, broker: Broker, state: UnitState, shared: Shared
    ) -> None:
        super().__init__(name=f"unit-{state.number}", daemon=True)
        self._application, self._broker, self._shared = application, broker, shared
        self.state = state
        self._restorer = Restorer(application, state, shared.owners)
        runtime = application.settings.runtime
        self.snapshots = Snapshotter(state, self._restorer, shared.state_dir, runtime)
        self._has_checked_settings = False
        self._rules_warned_of: tuple[GraphRules, GraphRules] | None = None

    def run(self) -> None:
        shutdown = self.state.shutdown
        try:
            while not shutdown.requested():
                if not self._is_wanted():
                    self._rest()
                    continue
                self._attempt_turn()
                if not shutdown.requested():  # on a stop, a standby is waiting for us to leave
                    memory.release()
        except BaseException as error:
            shutdown.fail(error)

    def _attempt_turn(self) -> None:
        """Run one turn. After a fault that may pass, give up the lease and pause briefly."""
        state = self.state
        try:
            self._turn()
        except UnreachableError as error:
            memory.drop_tracebacks(error)
            state.lease.clear()
            if state.replica is None:
                state.status.role = "restoring"
            elif state.status.role == "active":
                state.status.role = "standby"
            if not state.shutdown.requested():
                restores = isinstance(error, RestoreError)
                if restores:
                    state.metrics.recoveries.inc()
                next_step = "Restoring from the journal" if restores else "Trying again"
                state.log.warning("%s. %s.", str(error).rstrip("."), next_step)
                state.shutdown.sleep(POLL)
        finally:
            state.status.hide_lag()

    def _turn(self) -> None:
        """Catch up, follow until this worker gets the unit, fence the last owner, and lead."""
        application, broker = self._application, self._broker
        state, shared = self.state, self._shared
        with ExitStack() as leading:
            with broker.journal_reader() as journal:
                with state.status.restoring():
                    follower = Follower(broker, state, journal, self._restorer, self.snapshots)
                    follower.catch_up(fenced=False)
                    self._check_settings_once()
                    shared.claim_outputs(
                        state.replica.checkpoint.written_topics() if state.replica else {}
                    )
                    shared.subjects.prepare()
                if not self._follow(follower):
                    return
                bookmark = leading.enter_context(broker.bookmark())
                committer = leading.enter_context(Committer(broker, state))  # this fences
                outside = OutsideProgress.read(application, broker, bookmark, state.number)
                follower.catch_up(fenced=True)

            replica = state.replica or self._new_replica(outside)
            stored = replica.checkpoint
            outside.require_reached(application, stored)
            application.require_continued(stored)
            state.replica = replica

            imager = leading.enter_context(Imager(application, broker, state, follower.start))
            intake = leading.enter_context(
                Intake(application, broker, state, stored, shared.owners)
            )
            batches = leading.enter_context(Prefetcher(intake, state.batch_limit))
            state.log.info("Active from seq %d", stored.position.seq)
            outputs = Outputs(application, broker, shared.subjects, stored)
            notices = Notices(application, state, stored)
            recorder = Recorder(application, state, outputs, committer, bookmark, imager, notices)
            retuner = Retuner(state, replica, application.rules_after(stored), shared.ignore)
            idle = IdleClock(application.settings.runtime.window_idle, retuner.rules, state.clock)
            leader = Leader(state, replica, batches, retuner, recorder, imager, idle)
            leader.run(self.snapshots)
            state.status.role = "standby"

    def _check_settings_once(self) -> None:
        """Find out, as soon as there is state, whatever would keep a standby from taking over."""
        if self.state.replica and not self._has_checked_settings:
            self._application.require_continued(self.state.replica.checkpoint)
            self._has_checked_settings = True

    def _warn_of_other_flags(self, replica: Replica) -> None:
        """Warn once if this standby's rules differ from the journal's.

        That is no error, since a new ignore file reaches each worker in its own time.
        """
        stored = replica.checkpoint.rules
        own = self._application.rules_after(replica.checkpoint, self._shared.ignore.current)
        if own != stored and (own, stored) != self._rules_warned_of:
            self.state.log.warning(
                "This standby's flags differ from the journal's, and will apply when it leads: %s",
                own.differences_from(stored),
            )
        self._rules_warned_of = own, stored

    def _follow(self, follower: Follower) -> bool:
        """Stay up to date until this worker gets the unit (True) or has no use for it (False)."""
        state = self.state
        while self._is_wanted() and not state.shutdown.requested():
            state.status.role = "standby"
            # Every shard's graphs must be known before one of them can tell a stray record.
            any_restores = any(unit.status.role == "restoring" for unit in self._shared.units)
            if state.lease.is_set() and not any_restores:
                return True
            follower.step(POLL / 4)
            state.status.behind = follower.is_behind
            if not state.owned:
                state.status.note_input(False)
            if state.replica:
                self._check_settings_once()
                if not state.owned:
                    self._warn_of_other_flags(state.replica)
                self.snapshots.take_if_due()
                state.status.show(state.replica, {})
            state.status.beat()
        return False

    def _is_wanted(self) -> bool:
        """Say whether to hold the unit's graph: always, or with --no-standby only as its owner."""
        return self._application.settings.runtime.standby or self.state.owned

    def _rest(self) -> None:
        """Hold no graph, and wait a moment for the unit, as --no-standby asks."""
        with self.state.lock:
            self.state.replica = None
        self.state.status.role = "idle"
        self.state.status.note_input(False)
        self.state.lease.wait(POLL)
        self.state.status.beat()

    def _new_replica(self, outside: OutsideProgress) -> Replica:
        """Return an empty graph, unless Kafka shows that the application is not new after all."""
        outside.require_new()
        self._broker.require_own_output()
        self._has_checked_settings = True
        return Replica.empty(self._application.first_checkpoint(self.state.number))
