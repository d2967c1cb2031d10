"""Real worker processes on a real broker, and the one checker of the guarantee."""

import random
import secrets
import subprocess
import sys
import time
from collections import Counter
from functools import partial

import orjson
import psutil
from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupTopicPartitions,
    KafkaError,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

from devtools.group_offsets import committed
from devtools.worker_process import PATIENCE, WorkerProcess, eventually
from tests.oracle import Chains, Model, RingFold


def churn(count, seed=0, vertices=60, ops=("insert", "insert", "remove")):
    rng = random.Random(seed)
    return [
        {"op": rng.choice(ops), "u": u, "v": v}
        for u, v in (rng.sample(range(vertices), 2) for _ in range(count))
    ]


def is_frozen(worker):
    return psutil.Process(worker.process.pid).status() == psutil.STATUS_STOPPED


class App:
    """An application with names of its own."""

    def __init__(self, address, folder, replicas=1, prefix="test"):
        self.address, self.folder, self.replicas = address, folder, replicas
        self.id = f"{prefix}-{secrets.token_hex(4)}"
        self.input, self.output = f"{self.id}-edges", f"{self.id}-changes"
        self.journal, self.dead_letters = f"{self.id}-journal", f"{self.id}-dead-letters"
        self.ring_topic, self.feature_topic = f"{self.id}-rings", f"{self.id}-features"
        self.config = {"bootstrap.servers": address, "log_level": 0}
        self.admin = AdminClient(self.config)
        self.flags, self.workers = [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        for worker in self.workers[-4:]:
            print(worker.log[-3000:])
        for future in self.admin.delete_topics([*self.topics(), self.id]).values():
            future.exception()

    def topics(self):
        return [name for name in self.admin.list_topics(timeout=30).topics if self.id in name]

    def create(self, topic=None, partitions=4, replicas=None, **config):
        topic, replicas = topic or self.input, replicas or self.replicas
        config = {"min_insync_replicas": min(replicas, 2), **config}
        config = {key.replace("_", "."): str(value) for key, value in config.items()}
        new = [NewTopic(topic, partitions, replicas, config=config)]
        eventually(lambda: not self.admin.create_topics(new)[topic].exception())
        eventually(lambda: topic in self.topics())

    def delete(self, topic):
        self.admin.delete_topics([topic])[topic].result()
        eventually(lambda: topic not in self.topics())

    def command(self, name, *flags, launcher=("consumer",)):
        names = ["--app-id", self.id] * (name != "produce")
        names += ["--output-topic", self.output] * (
            name in ("run", "seed", "reset", "tail", "explain", "preview")
        )
        names += ["--input-topic", self.input] * (name != "tail")
        names += ["--ring-topic", self.ring_topic] * (
            name not in ("tune", "rings", "features")
            and bool({"--ring-core", "--rings"} & set(flags))
        )
        flags = map(str, flags)
        return [
            sys.executable,
            "-m",
            *launcher,
            name,
            "--bootstrap-servers",
            self.address,
            *names,
            *flags,
        ]

    def run(self, name, *flags, code=0):
        result = subprocess.run(
            self.command(name, *flags), capture_output=True, text=True, timeout=300
        )
        assert result.returncode == code, result.stderr
        return result

    def start(
        self, *flags, state="state", fault=None, launcher="consumer", program=None, **options
    ):
        """`fault` is "MODULE:NAME before|after NTH SIGNAL". `program` is another corestream."""
        launcher = ("tests.kafka.crashing", *fault.split()) if fault else (launcher,)
        usual = ["--create-topics", "--session-timeout", "3s", "--state-dir", self.folder / state]
        command = self.command("run", *usual, *self.flags, *flags, launcher=launcher)
        command = [program, *command[3:]] if program else command
        self.workers.append(
            WorkerProcess(command, self.folder / f"{len(self.workers)}.log", **options)
        )
        return self.workers[-1]

    def send(self, events, producer=None, partition=None):
        """Events are keyed by graph or edge. A (key, value) pair goes as it is."""
        if self.input not in self.topics():
            self.create()
        if producer is None:
            producer = Producer(
                {**self.config, "enable.idempotence": True, "message.max.bytes": 9 << 20}
            )
        for event in events:
            if isinstance(event, dict):
                key = event.get("tenant") or str(sorted([str(event["u"]), str(event.get("v"))]))
                event = (key, orjson.dumps(event))
            options = {} if partition is None else {"partition": partition}
            producer.produce(self.input, event[1], event[0], **options)
            if len(producer) > 50_000:
                producer.flush(PATIENCE)
        assert producer.flush(PATIENCE) == 0

    def offsets(self, topic, spec=OffsetSpec.latest):
        def attempt():
            """A topic that is new, or whose broker has just restarted, may have no leader yet."""
            partitions = self.admin.list_topics(topic, timeout=30).topics[topic].partitions
            wanted = {TopicPartition(topic, p): spec() for p in partitions}
            futures = wanted and self.admin.list_offsets(wanted)
            if not any(future.exception() for future in futures.values()):
                return {
                    place.partition: future.result().offset for place, future in futures.items()
                }
            return None

        return eventually(attempt, f"the offsets of {topic}")

    def expire(self, topic, partitions=None):
        """What retention does."""
        ends = self.offsets(topic)
        places = [TopicPartition(topic, p, ends[p]) for p in partitions or ends]
        for future in self.admin.delete_records(places).values():
            future.result()

    def consumed(self, group=None):
        consumer = Consumer(
            {**self.config, "group.id": group or self.id, "isolation.level": "read_uncommitted"}
        )
        try:
            reached = committed(consumer, self.input, self.offsets(self.input))
            return sum(max(offset, 0) for offset in reached.values())
        finally:
            consumer.close()

    def reaches(self, offsets):
        eventually(lambda: self.consumed() == offsets, f"the group's offsets to sum to {offsets}")

    def reset_offsets(self, offset):
        """As an operator would, for both of the application's groups."""
        for group, topic in ((self.id, self.input), (f"{self.id}-workers", self.journal)):
            places = [TopicPartition(topic, p, offset) for p in self.offsets(topic)]
            request = ConsumerGroupTopicPartitions(group, places)
            eventually(partial(self._alters, request), "the group to be empty")

    def _alters(self, request):
        (future,) = self.admin.alter_consumer_group_offsets([request]).values()
        return not (future.exception() or any(p.error for p in future.result().topic_partitions))

    def has_a_live_worker(self):
        return any(worker.process.poll() is None for worker in self.workers)

    def settle(self, topic=None):
        """Wait until the group's committed offsets have reached the end of the input."""
        topic = topic or self.input
        ends = self.offsets(topic)
        consumer = Consumer(
            {**self.config, "group.id": self.id, "isolation.level": "read_uncommitted"}
        )

        def caught_up():
            assert self.has_a_live_worker(), "no worker runs"
            reached = committed(consumer, topic, ends)
            return all(reached[partition] >= end for partition, end in ends.items())

        try:
            eventually(caught_up, "the input to be consumed")
        finally:
            consumer.close()

    def read(self, topic, isolation="read_committed"):
        ends = {partition: end for partition, end in self.offsets(topic).items() if end}
        options = {
            "isolation.level": isolation,
            "enable.partition.eof": True,
            "fetch.wait.max.ms": 20,
        }
        options |= {"enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
        consumer = Consumer({**self.config, "group.id": f"{self.id}-reader", **options})
        consumer.assign([TopicPartition(topic, p, OFFSET_BEGINNING) for p in ends])
        deadline = time.monotonic() + PATIENCE
        try:
            while ends:
                assert time.monotonic() < deadline, f"a transaction on {topic} stays open"
                for message in consumer.consume(10_000, 0.02):
                    if not message.error():
                        deadline = time.monotonic() + PATIENCE
                        yield message
                    elif message.error().code() == KafkaError._PARTITION_EOF and (
                        message.offset() >= ends.get(message.partition(), 0)
                    ):
                        ends.pop(message.partition(), None)
        finally:
            consumer.close()

    def deltas(self):
        return (orjson.loads(m.value()) for m in self.read(self.output) if m.value() is not None)

    def check(self, expected):
        """The guarantee: unbroken chains, rising seq, and last cores equal to the oracle's."""
        self.settle()
        assert Chains(self.deltas()).cores() == expected

    def ring_records(self):
        return [orjson.loads(message.value()) for message in self.read(self.ring_topic)]

    def check_rings(self, model, k):
        """The guarantee, and for rings: each one's records fold to a part of the k-core."""
        self.check(model.cores())
        assert RingFold(self.ring_records()).rings() == model.rings(k)

    def check_features(self, k=0, most_checked=2000):
        """One record for each input record, whose values are the model's in the order of `seq`."""
        inputs = {f"{self.input}/{m.partition()}/{m.offset()}": m for m in self.read(self.input)}
        published = [(orjson.loads(m.value()), m.key()) for m in self.read(self.feature_topic)]
        published.sort(key=lambda pair: pair[0]["seq"])
        assert sorted(record["source"] for record, _ in published) == sorted(inputs)
        model, step = Model(), len(published) // most_checked + 1
        for seq, (record, key) in enumerate(published, 1):
            event = orjson.loads(inputs[record["source"]].value())
            assert (record["seq"], key) == (seq, inputs[record["source"]].key())
            model.feed([event])
            if seq % step == 0:
                cores, ends = model.cores(), [str(event["u"]), str(event["v"])]
                sizes = {v: len(ring) for ring in (model.rings(k) if k else ()) for v in ring}
                degrees = Counter(end for edge in model.live_edges() for end in edge)
                assert [
                    (own["vertex"], own["core"], own["degree"], own["ring_size"])
                    for own in record["vertices"]
                ] == [(v, cores.get(v, 0), degrees[v], sizes.get(v, 0)) for v in ends]

    def check_links(self, edges_in=None):
        """Every link cites a record that gives its edge, at its time. `edges_in` is by topic."""
        edges_in = edges_in or {self.input: lambda record: [(record["u"], record["v"])]}
        inputs = {
            f"{topic}/{m.partition()}/{m.offset()}": (
                topic,
                orjson.loads(m.value()),
                m.timestamp()[1],
            )
            for topic in edges_in
            for m in self.read(topic)
            if m.value()
        }
        cited = set()
        for ring in self.ring_records():
            assert ("links" in ring) == ("members" in ring)
            assert len(ring.get("links", ())) == min(ring["edges"], 1000) or "links" not in ring
            links = [
                [ring["members"][u], ring["members"][v], *at] for u, v, *at in ring.get("links", ())
            ]
            for u, v, time_ms, source in links + ring.get("linked", []):
                topic, record, stamp = inputs[source]
                edges = [set(map(str, edge)) for edge in edges_in[topic](record)]
                assert {u, v} in edges, (ring, source, record)
                assert (record.get("op", "insert"), time_ms) == ("insert", record.get("ts", stamp))
                cited.add(source)
        return cited
