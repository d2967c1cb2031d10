"""An active worker, a standby and a copy loop on three brokers, under steady load."""

import bisect
import random
import shutil
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import ExitStack, suppress

import orjson
from confluent_kafka import Producer

from devtools.worker_process import ROOT, eventually
from tests.kafka.harness import App, churn
from tests.kafka.three_sources import ThreeSources
from tests.oracle import Chains, Model, RingFold

RING_CORE = 8
FLAGS = ["--edges", "counted", "--snapshot-interval", "2s", "--image-min-bytes", 200_000]


def now_ms():
    return int(time.time() * 1000)


class Scene(App):
    """Counted edges make a lost or repeated event last to the end."""

    def __init__(self, cluster, folder, *flags, partitions=4, seed=0, yardstick=False):
        super().__init__(cluster.address, folder, replicas=3)
        self.cluster, self.flags, self.seed = (
            cluster,
            [*FLAGS, "--ring-core", RING_CORE, "--ring-evidence", *flags],
            seed,
        )
        self.partitions, self.copies = partitions, f"{self.id}-copies"
        self.sent, self.live, self.kills, self.lost_disks = [], {}, 0, 0
        self.yardstick, self.copy_loops = yardstick, []
        self._done = threading.Event()
        self._feeder = threading.Thread(target=self._feed)

    def __enter__(self):
        with ExitStack() as undo:
            undo.push(self)
            self._set_up()
            undo.pop_all()
        return self

    def _set_up(self):
        self.create(partitions=self.partitions)
        if self.yardstick:
            self.create(self.copies)
            self._start_copy_loop()
        self._start()

    def _start(self):
        self.cluster.clients = lambda: [
            *(loop.pid for loop in self.copy_loops[-1:]),
            *(worker.process.pid for worker in self.live.values()),
        ]
        self._feeder.start()
        self.live["a"] = self.start(state="a").becomes("active")
        self.live["b"] = self.start(state="b").ready()
        self.await_flow()

    def __exit__(self, *details):
        self._done.set()
        self._feeder.join()
        for loop in self.copy_loops:
            loop.kill()
            loop.wait()
        super().__exit__(*details)

    def active(self):
        """The name of a worker that says it is active, if any."""
        return next((n for n, w in self.live.items() if w.metric("role", role="active")), None)

    def total(self, metric):
        return sum(worker.metric(metric) for worker in self.live.values())

    def kill_worker(self, rng):
        name = (self.active() if rng.random() < 0.7 else None) or rng.choice("ab")
        assert self.live[name].process.poll() is None, self.live[name].log[-3000:]
        self.live[name].kill()
        self.kills += 1
        if rng.random() < 0.2:
            shutil.rmtree(self.folder / name, ignore_errors=True)
            self.lost_disks += 1
        self.live[name] = self.start(state=name)

    def leader_of(self, topic, partition=0):
        def look():
            found = self.admin.list_topics(topic, timeout=30).topics[topic].partitions
            return found and max(found[partition].leader, 0)

        return eventually(look, f"the leader of {topic}")

    def coordinator_of(self, internal_topic, name):
        """By Java's String.hashCode, as the brokers choose it."""
        code = 0
        for character in name:
            code = (31 * code + ord(character)) % 2**32
        return self.leader_of(internal_topic, min(code, 2**32 - code) % 3)

    def await_flow(self):
        """Until the worker, and any copy loop, have committed all that was sent by now."""
        count = len(self.sent) + 1
        eventually(lambda: max(w.metric("seq") for w in self.live.values()) >= count, "output", 180)
        for _ in range(3 * self.yardstick):
            with suppress(AssertionError):
                return eventually(lambda: self.consumed(self.copies) >= count, patience=60)
            print("The copy loop hangs, and is restarted.")
            self.copy_loops[-1].kill()
            self._start_copy_loop()
        assert not self.yardstick, "the copy loop does not catch up"
        return None

    def _start_copy_loop(self):
        loop = ["-m", "tests.cluster.copy_loop", self.address, self.input, self.copies]
        self.copy_loops.append(subprocess.Popen([sys.executable, *loop], cwd=ROOT))

    def finish(self):
        """Check the guarantee, and return the number of deltas."""
        self._done.set()
        self._feeder.join()
        # Under these faults the feeder's own producer may lose a record, or repeat one.
        given, self.sent = len(self.sent), [orjson.loads(m.value()) for m in self.read(self.input)]
        print(f"The input has {len(self.sent)} records, of {given} given to its producer.")
        self.check_rings(Model(counted=True).feed(self.sent), RING_CORE)
        assert self.check_links()
        eventually(lambda: all(w.metric("seq") == len(self.sent) for w in self.live.values()))
        deltas = sorted(self.deltas(), key=lambda delta: delta["seq"])
        if self.partitions == 1:  # the order is then known, and so is every state on the way
            self._check_on_the_way(deltas)
        return len(deltas)

    def stalls(self, topic, spans):
        """For each span of time, the longest that an event sent in it took to be committed."""
        times = sorted((orjson.loads(m.value())["ts"], m.timestamp()[1]) for m in self.read(topic))
        parts = (times[bisect.bisect(times, (a,)) : bisect.bisect(times, (b,))] for a, b in spans)
        return [max(out - sent for sent, out in part) / 1000 for part in parts]

    def _check_on_the_way(self, deltas):
        model, chains, done, seqs = Model(counted=True), Chains(), 0, [d["seq"] for d in deltas]
        rings, records = RingFold(), deque(sorted(self.ring_records(), key=lambda r: r["seq"]))
        for seq in sorted(random.Random(self.seed).sample(range(1, len(self.sent)), 500)):
            for delta in deltas[bisect.bisect(seqs, done) : bisect.bisect(seqs, seq)]:
                chains.add(delta)
            assert chains.cores() == model.feed(self.sent[done:seq]).cores(), f"at seq {seq}"
            while records and records[0]["seq"] <= seq:
                rings.add(records.popleft())
            assert rings.rings() == model.rings(RING_CORE), f"at seq {seq}"
            done = seq

    def _feed(self):
        patient = {"enable.idempotence": True, "message.timeout.ms": 0}
        producer = Producer({**self.config, **patient})
        while not self._done.wait(0.1):
            for event in churn(
                20, f"{self.seed} {len(self.sent)}", 80, ("insert", "remove", "remove")
            ):
                event["ts"] = now_ms()
                key = str(sorted([event["u"], event["v"]]))
                producer.produce(self.input, orjson.dumps(event), key)
                self.sent.append(event)
            producer.poll(0)
        assert producer.flush(180) == 0


class ThreeSourceScene(Scene):
    """The same on three topics, with hubs, an ignore list, a least size and evidence."""

    def _set_up(self):
        self.sources = ThreeSources(self, self.partitions)
        self.flags = [*FLAGS[2:], *self.sources.flags]
        self._start()

    def await_flow(self):
        ends = sum(self.offsets(self.input).values())
        eventually(lambda: self.consumed() > ends, "output", 180)

    def finish(self):
        self._done.set()
        self._feeder.join()
        for worker in self.live.values():
            self.sources.check(worker.ready())
        self.sent = range(self.sources.sent)
        return sum(1 for _ in self.deltas())

    def _feed(self):
        while not self._done.wait(0.1):
            self.sources.send(50)
