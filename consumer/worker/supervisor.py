"""Starts the units, hands them the group's decisions, and stops them in order."""

import logging
from functools import partial

from consumer.input.mapping.decoder import Decoder
from consumer.input.registry.subjects import Subjects
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.layout import Layout
from consumer.kafka.membership import Membership
from consumer.kafka.output_claims import OutputClaims
from consumer.kafka.reader import Reader
from consumer.settings import GraphRules, WorkerSettings
from consumer.state.checkpoint import shards_changed
from consumer.state.state_dir import StateDir
from consumer.values.errors import UnreachableError
from consumer.worker.application import Application
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.history.keeper import HistoryKeeper, RingTopic
from consumer.worker.monitoring.metrics import Metrics
from consumer.worker.shutdown import POLL, Shutdown
from consumer.worker.unit import Shared, Unit
from consumer.worker.unit_state import UnitState
from consumer.worker.watchers import ClaimKeeper, ListWatch, TopicWatch

log = logging.getLogger(__name__)


class Worker:
    """Runs one worker process: its units, their helper threads, and its place in the group.

    `corestream run` or the demo makes one. The thread that calls `run` only keeps the group's
    session and passes on its decisions, so a long restore or commit never costs the session. The
    HTTP server reads the public attributes.
    """

    def __init__(
        self, settings: WorkerSettings, shutdown: Shutdown, cluster: Cluster | None = None
    ) -> None:
        self.settings = settings
        self.metrics = Metrics()
        self.owners = GraphOwners(settings.topics.shard_by_partition)
        self.units: list[Unit] = []
        self.history: HistoryKeeper | None = None
        self._shutdown = shutdown
        self._clients = Clients(settings.connection)
        self._cluster = cluster or Cluster(
            self._clients, settings.topics, shutdown.requested, settings.ring_topic
        )
        self._membership: Membership | None = None
        # The decoders and rules made here are thrown away. Making them checks the flags, so that a
        # mistake shows before anything is created in Kafka.
        for source in settings.inputs:
            Decoder(source.records, source.semantics)
        self._subjects = Subjects(settings, lambda _: not shutdown.requested())
        self.ignore = ListWatch.of_ignored(settings, shutdown)
        self.watched = ListWatch.of_watched(settings, shutdown)
        GraphRules.of([settings.semantics], settings.pruning, settings.rings)
        self.metrics.watch_ignore_list(
            lambda: len(self.ignore.current), lambda: self.ignore.is_stale
        )

    def run(self) -> None:
        """Work until a stop is asked for. If an error caused the stop, raise that error."""
        with StateDir(self.settings.runtime.state_dir) as state_dir:
            if layout := self._await_topics():
                try:
                    self._supervise(Application(self.settings, layout), state_dir)
                finally:
                    for unit in self.units:
                        unit.snapshots.close()
                    if self.history:
                        self.history.join(1)
        if self._shutdown.failure:
            raise self._shutdown.failure
        log.info("Stopped")

    @property
    def is_on_a_real_cluster(self) -> bool:
        """Whether other programs can read its topics. The demo's built-in broker serves none."""
        return self._cluster.is_shared

    def stalled_units(self) -> list[int]:
        """Return the units that have not moved, or not committed, for --stall-timeout."""
        limit, states = self.settings.runtime.stall_timeout, (unit.state for unit in self.units)
        return [s.number for s in states if max(s.status.silence(), s.status.uncommitted()) > limit]

    def is_ready(self) -> bool:
        """Say whether each unit that this worker owns is active, and each other one keeps up."""
        if not (self._membership and self._membership.joined) or self._shutdown.requested():
            return False
        owned = self._membership.owned
        return all(
            unit.state.status.role == "active"
            if unit.state.number in owned
            else unit.state.status.role != "restoring" and not unit.state.status.behind
            for unit in self.units
        )

    def _await_topics(self) -> Layout | None:
        """Wait until Kafka answers and return the topics, or None if the worker stops first."""
        while not self._shutdown.requested():
            try:
                return self._cluster.prepare()
            except UnreachableError as error:
                log.warning("%s", error)
                self._shutdown.sleep(1)
        return None

    def _supervise(self, application: Application, state_dir: StateDir) -> None:
        """Join the group, start all the threads, and wait for the units once the worker stops."""
        shards = application.layout.topics["journal"].partitions
        if self.settings.topics.shard_by_partition and shards != application.unit_count:
            raise shards_changed(shards, application.unit_count)
        settings, shutdown = self.settings, self._shutdown
        claims = OutputClaims(self._cluster, application.layout)
        states = [
            UnitState(number, settings.records.batch_size, self.metrics, shutdown)
            for number in range(application.unit_count)
        ]
        shared = Shared(states, state_dir, self.owners, self.ignore, self._subjects, claims.take)
        instance, timeout = state_dir.instance_id(), settings.runtime.session_timeout
        with Membership(self._clients, settings.topics, instance, timeout) as membership:
            self.units = [Unit(application, self._cluster, state, shared) for state in states]
            self._membership = membership
            if settings.ring_topic:
                open_reader = partial(Reader, self._clients, settings.topics.app_id)
                topic = RingTopic(open_reader, partial(self._cluster.true_ends, "rings"))
                self.history = HistoryKeeper(application, topic, shutdown, states, self.watched)
            keeper = ClaimKeeper(claims, shutdown)
            watchers = (TopicWatch(self._cluster, shutdown), keeper, self.ignore, self.watched)
            for thread in filter(None, (*self.units, *watchers, self.history)):
                thread.start()
            try:
                self._keep_watch(membership)
            finally:
                # Commit, then leave, then snapshot: a standby need not wait for the disk.
                self._shutdown.request()
                for unit in self.units:
                    unit.join()
                keeper.join(1)

    def _keep_watch(self, membership: Membership) -> None:
        """Poll the group until the worker stops, and set each unit's `owned` and `lease`."""
        while not self._shutdown.requested():
            waiting = any(unit.state.owned and not unit.state.lease.is_set() for unit in self.units)
            membership.poll(POLL / 20 if waiting else POLL / 2)
            for state in (unit.state for unit in self.units):
                state.owned = state.number in membership.owned
                if replica := state.replica:
                    membership.report(state.number, replica.position.journal_offset)
                if not state.owned:
                    state.lease.clear()
                elif not state.lease.is_set() and membership.confirm(state.number):
                    state.lease.set()
