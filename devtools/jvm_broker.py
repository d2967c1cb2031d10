"""One Apache Kafka node on the JVM, on loopback, with its jars fetched by Maven."""

import base64
import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Mapping
from pathlib import Path

KAFKA_VERSION = "4.1.2"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>corestream</groupId><artifactId>broker</artifactId><version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""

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
    return bool(shutil.which("java") and (_jar_folder().exists() or shutil.which("mvn")))


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return int(listener.getsockname()[1])


def _jar_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "corestream" / f"kafka-{KAFKA_VERSION}"


def _fetch_jars() -> Path:
    jars = _jar_folder()
    if not jars.exists():
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jars.parent) as work:
            Path(work, "pom.xml").write_text(_POM)
            goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars"]
            subprocess.run(["mvn", "-q", "-B", *goal], cwd=work, check=True)
            Path(work, "jars").rename(jars)
    return jars


class JvmBroker:
    """`listeners` adds ports by security protocol, and `settings` adds broker properties."""

    def __init__(
        self,
        port: int = 0,
        listeners: Mapping[str, int] | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> None:
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._folder = Path(tempfile.mkdtemp(prefix="corestream-kafka-"))
        self._config = self._folder / "server.properties"
        self._process: subprocess.Popen[bytes] | None = None
        ports = {"PLAINTEXT": self.port, **(listeners or {})}
        public = ",".join(f"{name}://127.0.0.1:{number}" for name, number in ports.items())
        controller = f"127.0.0.1:{free_port()}"
        protocols = ",".join(f"{name}:{name}" for name in ports)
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
            "log.dirs": str(self._folder / "data"),
            **SINGLE_NODE,
            **(settings or {}),
        }
        self._config.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))

    def __enter__(self) -> "JvmBroker":
        cluster_id = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        try:
            arguments = ("format", "-t", cluster_id, "-c", str(self._config))
            if self._java("kafka.tools.StorageTool", *arguments).wait():
                raise self._failure("could not format its storage")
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
        assert self._process
        return self._process.pid

    def start(self) -> None:
        log = self._folder / "broker.log"
        log.write_bytes(b"")
        self._process = self._java("kafka.Kafka", str(self._config))
        deadline = time.monotonic() + 120
        while b"Kafka Server started" not in log.read_bytes():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.1)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _java(self, *arguments: str) -> subprocess.Popen[bytes]:
        command = ["java", "-Xmx1g", "-XX:+UseSerialGC", "-cp", f"{_fetch_jars()}/*", *arguments]
        with (self._folder / "broker.log").open("ab") as log:
            return subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def _failure(self, what: str) -> RuntimeError:
        log = (self._folder / "broker.log").read_text(errors="replace")
        return RuntimeError(f"Kafka {what}. Its log ends:\n{log[-3000:]}")
