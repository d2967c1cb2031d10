"""One Apache Kafka node on the JVM, on loopback."""

import base64
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from devtools import jvm
from devtools.jvm import free_port

KAFKA_VERSION = os.environ.get("CORESTREAM_TEST_KAFKA", "4.1.2")

SINGLE_NODE = {
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "500",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "auto.create.topics.enable": "false",
    "log.cleaner.backoff.ms": "500",
    "log.cleaner.dedupe.buffer.size": "8388608",
}


def available() -> bool:
    fetched = (jvm.cache() / f"kafka-{KAFKA_VERSION}").exists()
    return bool(shutil.which("java") and (fetched or shutil.which("mvn")))


def kafka_jars() -> Path:
    broker = f"org.apache.kafka:kafka_2.13:{KAFKA_VERSION}"
    return jvm.jars(f"kafka-{KAFKA_VERSION}", [broker, jvm.LOGGER])


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")


class JvmBroker:
    """`listeners` adds ports by name, and `settings` adds broker properties.

    A listener's name is its security protocol, with any suffix after a hyphen.
    """

    def __init__(
        self,
        port: int = 0,
        listeners: Mapping[str, int] | None = None,
        settings: Mapping[str, str] | None = None,
        classes: Path | None = None,
        heap: str = "1g",
    ) -> None:
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._folder = Path(tempfile.mkdtemp(prefix="corestream-kafka-"))
        self.data = self._folder / "data"
        self._config, self._log = self._folder / "server.properties", self._folder / "broker.log"
        self._classes, self._heap = classes, heap
        self._process: subprocess.Popen[bytes] | None = None
        ports = {"PLAINTEXT": self.port, **(listeners or {})}
        public = ",".join(f"{name}://127.0.0.1:{number}" for name, number in ports.items())
        controller = f"127.0.0.1:{free_port()}"
        protocols = ",".join(f"{name}:{name.partition('-')[0]}" for name in ports)
        properties = {
            "node.id": "1",
            "process.roles": "broker,controller",
            "listeners": f"{public},CONTROLLER://{controller}",
            "advertised.listeners": public,
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "broker.heartbeat.interval.ms": "500",
            "broker.session.timeout.ms": "6000",
            "log.dirs": str(self.data),
            **SINGLE_NODE,
            **(settings or {}),
        }
        self._config.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))

    def __enter__(self) -> "JvmBroker":
        try:
            self.format(new_cluster_id())
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    def format(self, cluster_id: str) -> None:
        self.tool("kafka.tools.StorageTool", "format", "-t", cluster_id, "-c", str(self._config))

    def tool(self, *arguments: str) -> None:
        if self._java(*arguments).wait():
            raise self._failure(f"could not run {arguments[0]}")

    def start(self) -> None:
        self.launch()
        self.await_start()

    def launch(self) -> None:
        self._log.write_bytes(b"")
        self._process = self._java("kafka.Kafka", str(self._config))

    def await_start(self) -> None:
        deadline = time.monotonic() + 180
        while b"Kafka Server started" not in self._log.read_bytes():
            if not self._process or self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.1)

    def stop(self) -> None:
        """A node that has no quorum would ignore SIGTERM for minutes."""
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(20)
        self.kill()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _java(self, *arguments: str) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(map(str, filter(None, [kafka_jars() / "*", self._classes])))
        return jvm.start(["-cp", path, *arguments], self._log, self._heap)

    def _failure(self, what: str) -> RuntimeError:
        log = self._log.read_text(errors="replace")
        return RuntimeError(f"Kafka {what}. Its log ends:\n{log[-3000:]}")
