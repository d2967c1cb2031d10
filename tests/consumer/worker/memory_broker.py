"""A broker in memory, on which a real `Unit` runs in milliseconds and any fault can be forced.

It tests the worker's logic. What Kafka itself guarantees is tested on real brokers, in tests/kafka.
"""

import json
import threading
import time
from contextlib import nullcontext

import numpy as np

from consumer.input.registry.subjects import Subjects
from consumer.kafka.layout import Layout, Topic
from consumer.kafka.reader import Fetched, OutOfRangeError
from consumer.settings import Runtime, WorkerSettings
from consumer.state.state_dir import StateDir
from consumer.values.errors import InDoubtError
from consumer.values.record_batch import RecordBatch
from consumer.worker.application import Application
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.monitoring.metrics import Metrics
from consumer.worker.shutdown import Shutdown
from consumer.worker.unit import Shared, Unit
from consumer.worker.unit_state import UnitState
from consumer.worker.watchers import ListWatch
from devtools.worker_process import eventually

MARKER = object()
JOURNAL = "corestream-journal"


class MemoryBroker:
    """Each log is a list, by (topic, partition). `faults` maps a commit's number to a function.

    That function is called in place of the commit, with one that makes it.
    """

    def __init__(self, inputs=None):
        self.inputs = inputs or {"edges": 1}
        self.logs, self.starts, self.faults = {}, {}, {}
        self.commits = self.epoch = self.entry = 0
        self.offsets, self.lock = {}, threading.RLock()

    def log(self, topic, partition=0):
        return self.logs.setdefault((topic, partition), [])

    def send(self, events, topic="edges", partition=0):
        with self.lock:
            self.log(topic, partition).extend(json.dumps(event).encode() for event in events)

    def published(self, topic="core-changes"):
        return [json.loads(value) for value in self.log(topic) if value is not MARKER]

    def has_been_read(self):
        logs = {place: log for place, log in list(self.logs.items()) if place[0] in self.inputs}
        return all(self.offsets.get(place, 0) == len(log) for place, log in logs.items())

    # The Broker interface

    def journal_reader(self, short_waits=False):
        return MemoryReader(self, JOURNAL)

    def input_reader(self, source):
        return MemoryReader(self, source.topic)

    def publisher(self, unit, keep_trying, patience):
        return MemoryPublisher(self)

    def bookmark(self):
        return nullcontext(self)

    def last_entry(self, places):
        return self.entry

    def move(self, offsets, entry):
        self.offsets, self.entry = offsets, entry

    def journal_end(self, unit):
        return len(self.log(JOURNAL))

    def trim_journal(self, unit, offset):
        self.starts[JOURNAL] = offset

    def starting_offsets(self, partitions, start_from, role):
        return dict.fromkeys(partitions, 0)

    def last_seq(self, role):
        topic = "core-changes" if role == "output" else "ring-changes"
        return max((record["seq"] for record in self.published(topic)), default=0)

    def find(self, name):
        return Topic(name, 1)

    def check_topics(self):
        return {}

    def require_own_output(self):
        pass


class MemoryReader(nullcontext):
    def __init__(self, broker, topic):
        super().__init__(self)
        self.broker, self.topic, self.positions, self.paused = broker, topic, {}, set()

    def start_at(self, offsets, epochs=None):
        self.positions |= offsets

    def bounds(self, partition):
        return self.broker.starts.get(self.topic, 0), self.known_end(partition)

    def known_end(self, partition):
        return len(self.broker.log(self.topic, partition))

    def pause(self, partition, paused):
        (self.paused.add if paused else self.paused.discard)(partition)

    def fetch(self, limit, timeout, max_bytes=None):
        values, origins = [], []
        with self.broker.lock:
            for partition in self.positions.keys() - self.paused:
                if self.positions[partition] < self.bounds(partition)[0]:
                    raise OutOfRangeError(partition)
                log = self.broker.log(self.topic, partition)
                while (offset := self.positions[partition]) < len(log) and len(values) < limit:
                    if log[offset] is not MARKER:
                        values.append(log[offset])
                        origins.append([partition, offset, int(time.time() * 1000), 0])
                    self.positions[partition] += 1
        if not values:
            time.sleep(min(timeout, 0.002))
        return Fetched(RecordBatch.of(values), np.array(origins, np.int64).reshape(-1, 4))


class MemoryPublisher(nullcontext):
    timeout, is_throttled = 60.0, False

    def __init__(self, broker):
        super().__init__(self)
        broker.epoch += 1
        self.broker, self.epoch = broker, broker.epoch

    def commit(self, transaction, may_shrink=False):
        self.broker.commits += 1
        fault = self.broker.faults.pop(self.broker.commits, lambda commit: commit())
        return fault(lambda: self._commit(transaction))

    def _commit(self, transaction):
        with self.broker.lock:
            if self.epoch != self.broker.epoch:
                raise InDoubtError("Fenced")
            for output in transaction.outputs:
                for batch in output.records:
                    self.broker.log(output.topic).extend(batch.values())
            letters = (json.dumps(letter.headers).encode() for letter in transaction.dead_letters)
            self.broker.log("dead-letters").extend(letters)
            self.broker.log(JOURNAL).extend([*transaction.journal, MARKER])
            return len(self.broker.log(JOURNAL)) - 1


class MemoryWorker:
    """One unit on a memory broker. A thread stands in for the group, and grants what is `owned`."""

    def __init__(self, broker, folder, owned=True, clock=time, runtime=None, **groups):
        runtime = Runtime(state_dir=folder, **(runtime or {}))
        self.settings = settings = WorkerSettings(runtime=runtime, **groups)
        names = settings.topic_names()
        topics = {role: Topic(name, broker.inputs.get(name, 1)) for role, name in names.items()}
        layout = Layout(topics, {"journal": 20_000, "dead-letter": 20_000})
        self.broker, self.shutdown, self.metrics = broker, Shutdown(), Metrics()
        self.state = UnitState(0, settings.records.batch_size, self.metrics, self.shutdown, clock)
        self.state.owned = owned
        self.ignore = ListWatch.of_ignored(settings, self.shutdown)
        folder.mkdir(exist_ok=True)
        self.owners = GraphOwners(False)
        shared = Shared(
            [self.state], StateDir(folder), self.owners, self.ignore, Subjects(settings), len
        )
        self.unit = Unit(Application(settings, layout), broker, self.state, shared)
        self.unit.start()
        threading.Thread(target=self._grant_leases, daemon=True).start()

    def _grant_leases(self):
        while not self.shutdown.requested():
            (self.state.lease.set if self.state.owned else self.state.lease.clear)()
            time.sleep(0.002)

    def until(self, condition):
        def holds():
            assert self.shutdown.failure is None, repr(self.shutdown.failure)
            return condition()

        eventually(holds, patience=20)
        return self

    def settle(self):
        return self.until(
            lambda: self.state.status.role == "active" and self.broker.has_been_read()
        )

    def count(self, name, **labels):
        return self.metrics.registry.get_sample_value(f"corestream_{name}_total", labels)

    def stop(self):
        self.shutdown.request()
        self.unit.join()
        self.unit.snapshots.close()

    def failure(self):
        self.unit.join(20)
        return self.shutdown.failure
