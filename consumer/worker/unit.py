"""The life of one unit: restore, follow as a standby, and lead while the group says so."""

import threading
from contextlib import ExitStack

from confluent_kafka import KafkaException, TopicPartition

from consumer import logs
from consumer.errors import JournalLostError, UnreachableError
from consumer.kafka.clients import raise_if_permanent
from consumer.kafka.publisher import OFFSET_MARK, Publisher
from consumer.kafka.reader import Reader
from consumer.storage.replica import Replica
from consumer.worker import memory
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.context import POLL, Context, UnitState
from consumer.worker.follower import Follower
from consumer.worker.imager import Imager
from consumer.worker.leader import Leader
from consumer.worker.snapshotter import Snapshotter

_SHUTDOWN_GRACE = 8.0  # how long a commit may go on trying once the worker is to stop


class Unit(threading.Thread):
    def __init__(self, context: Context, number: int) -> None:
        super().__init__(name=f"unit-{number}", daemon=True)
        self.state = UnitState(
            number, context.metrics.unit(number), BatchLimit(context.settings.records.batch_size)
        )
        context.states.append(self.state)
        self.snapshots = Snapshotter(context, self.state)
        self.failure: BaseException | None = None
        self._shared = context
        self._log = logs.for_unit(__name__, number)

    def run(self) -> None:
        try:
            while not self._shared.shutdown.requested():
                if not self._is_wanted():
                    self._rest()
                    continue
                self._attempt_turn()
                if not self._shared.shutdown.requested():  # or else a standby is waiting
                    memory.release()
        except BaseException as error:
            self.failure = error
            self._shared.shutdown.request()

    def _attempt_turn(self) -> None:
        try:
            self._turn()
        except UnreachableError as error:
            memory.drop_tracebacks(error)
            # Being fenced does not prove a rival, and not being fenced does not prove ownership.
            self.state.lease.clear()
            self.state.status.role = "restoring"
            if not self._shared.shutdown.requested():
                self._log.warning("%s Restoring from the journal.", str(error).rstrip(".") + ".")
                self._shared.metrics.recoveries.inc()
                self._shared.shutdown.sleep(POLL)
        finally:
            self.state.status.hide_lag()

    def _turn(self) -> None:
        context, state, topics = self._shared, self.state, self._shared.settings.topics
        with ExitStack() as leading:
            with Reader(context.clients, topics.app_id, topics.journal_topic) as journal:
                follower = Follower(context, state, journal, self.snapshots)
                follower.catch_up(fenced=False)
                if not self._follow(follower):
                    return
                publisher = Publisher(
                    context.clients, topics, state.number, context.layout, self._keep_trying
                )
                leading.enter_context(publisher)
                follower.catch_up(fenced=True)
                imager = Imager(context, state, follower.start)
            reader = leading.enter_context(
                Reader(context.clients, topics.app_id, topics.input_topic)
            )
            replica = state.replica = state.replica or self._new_replica(reader)
            self._log.info("Active from seq %d", replica.position.seq)
            Leader(context, state, replica, reader, publisher, imager).run(self.snapshots)
            state.status.role = "standby"

    def _follow(self, follower: Follower) -> bool:
        """Stay up to date until this worker gets the unit (True) or has no use for it (False)."""
        while self._is_wanted() and not self._shared.shutdown.requested():
            self.state.status.role = "standby"
            # Every shard's graphs must be known before one of them can tell a stray record.
            if self.state.lease.is_set() and not self._shared.is_restoring():
                return True
            follower.step(POLL / 2)
            if self.state.replica:
                self.snapshots.take_if_due()
                self.state.status.show(self.state.replica, {})
        return False

    def _is_wanted(self) -> bool:
        return self._shared.settings.runtime.standby or self.state.lease.is_set()

    def _rest(self) -> None:
        with self.state.lock:
            self.state.replica = None
        self.state.status.role = "idle"
        self.state.lease.wait(POLL)
        self.state.status.beat()

    def _keep_trying(self) -> bool:
        return not self._shared.shutdown.requested(_SHUTDOWN_GRACE)

    def _new_replica(self, reader: Reader) -> Replica:
        """An empty graph, unless Kafka shows that the application is not as new as it seems."""
        partitions = self._shared.input_partitions(self.state.number)
        try:
            places = reader.consumer.committed(
                [TopicPartition(reader.topic, p) for p in partitions], 5
            )
        except KafkaException as error:
            raise_if_permanent(error.args[0], "reading the group's offsets")
            raise UnreachableError(
                f"Cannot read the group's offsets: {error.args[0].str()}"
            ) from None
        if any(place.metadata == OFFSET_MARK and place.offset > 0 for place in places):
            raise JournalLostError("it is empty, yet this application has consumed input before")
        self._shared.cluster.require_own_output(self._shared.layout)
        return Replica.empty(
            self._shared.identity(self.state.number), self._shared.settings.semantics
        )
