"""Topics, processes and readings for one measurement."""

import json
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import orjson
from confluent_kafka import TopicPartition

from benchmarks.pipeline.workloads import Workload
from consumer.kafka.client import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_reader import OutputReader
from consumer.settings import Connection, Records, Topics
from devtools.group_offsets import committed_at
from devtools.worker_process import ROOT, WorkerProcess


class Rig(ExitStack):
    """An application of its own, which may read the input of another rig."""

    def __init__(self, address: str, source: "Rig | None" = None) -> None:
        super().__init__()
        name = f"bench-{secrets.token_hex(4)}"
        self.clients = clients.Clients(Connection(address))
        self.topics = Topics(name, f"{name}-in", f"{name}-out", create_topics=True)
        self.input: str = source.input if source else self.topics.input_topic
        self.inputs = [self.input]
        self.ring_topic, self._workers = f"{name}-rings", 0

    def __enter__(self) -> Self:
        cluster = Cluster(self.clients, self.topics, ring_topic=self.ring_topic)
        cluster.prepare()
        self.callback(cluster.delete_topics)
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._group = self.clients.consumer(
            self.topics.app_id, {"isolation.level": "read_uncommitted"}
        )
        self.callback(self._group.close)
        return self

    def fill(self, records: Iterable[tuple[bytes, bytes]]) -> int:
        producer, count = self.clients.producer(), 0
        for count, (key, value) in enumerate(records, 1):
            producer.produce(self.input, value, key)
            if count % 50_000 == 0 or (len(value) > 1000 and count % 200 == 0):
                producer.flush(60)
        assert not producer.flush(60)
        return count

    def read_from(self, sources: "list[Rig]") -> None:
        """Its workers read the inputs of these rigs, as sources."""
        self.inputs = [source.input for source in sources]

    def worker(self, *flags: str, state: str = "state", checkout: Path = ROOT) -> WorkerProcess:
        command = [sys.executable, "-m", "consumer", "run"]
        command += ["--bootstrap-servers", self.clients.address, "--app-id", self.topics.app_id]
        command += ["--output-topic", self.topics.output_topic, "--ring-topic", self.ring_topic]
        command += ["--state-dir", str(self.folder / state)]
        if len(self.inputs) == 1:
            command += ["--input-topic", self.input]
        else:
            config = self.folder / "sources.toml"
            config.write_text("".join(f'[[source]]\ntopic = "{topic}"\n' for topic in self.inputs))
            command += ["--config", str(config)]
        self._workers += 1
        worker = WorkerProcess([*command, *flags], self.folder / f"{self._workers}.log", checkout)
        self.callback(worker.kill)
        return worker

    def rival(
        self, name: str, python: str = sys.executable, **details: Any
    ) -> "subprocess.Popen[bytes]":
        """With the worker's own client settings and batch size."""
        common = {"bootstrap.servers": self.clients.address, **clients.COMMON}
        job: dict[str, Any] = {
            "id": self.topics.app_id,
            "input": self.input,
            "output": self.topics.output_topic,
        }
        job |= {
            "consumer": common | clients.CONSUMER,
            "producer": common | clients.PRODUCER,
            **details,
        }
        job_text = json.dumps({**job, "batch_size": Records().batch_size})
        command = [python, str(Path(__file__).with_name("rivals.py")), name, job_text]
        process = self.enter_context(subprocess.Popen(command, cwd=self.folder))
        self.callback(process.kill)
        return process

    def consumed(self) -> int:
        places = [TopicPartition(topic, number) for topic in self.inputs for number in range(4)]
        return sum(max(place.offset, 0) for place in committed_at(self._group, places))

    def drain(
        self, records: int, process: "subprocess.Popen[bytes]", since: float = 0, after: int = 0
    ) -> float:
        """Records a second up to the last commit: from the first one past `after`, or `since`."""
        first: Any = since and (0, since)
        while (done := self.consumed()) < records:
            assert process.poll() is None, "the measured process exited"
            first = first or (done > after and (done, time.time()))
            time.sleep(0.02)
        assert first, "the workload is too small to time"
        return (records - first[0]) / (time.time() - first[1])

    def reader(self) -> OutputReader:
        reader = OutputReader(
            self.clients, f"{self.topics.app_id}-reader", self.topics.output_topic, 4
        )
        return self.enter_context(reader)

    def verify(self, workload: Workload | None) -> int:
        """Count the output. With a workload, check every chain, and the last cores by igraph."""
        time.sleep(0.3)  # for the last commit's markers
        cores: dict[str, int] = {}
        count = 0
        for values in self.reader().until_end():
            count += len(values)
            for delta in map(orjson.loads, values if workload else ()):
                assert cores.get(delta["vertex"], 0) == delta["old"], f"broken chain at {delta}"
                cores[delta["vertex"]] = delta["core"]
        if workload:
            assert {v: core for v, core in cores.items() if core} == workload.final_cores()
        return count
