"""Maxwell's daemon, which sends the changes in MariaDB's binary log to a Kafka topic."""

import subprocess
from pathlib import Path
from typing import Self

from devtools import jvm
from devtools.databases import MariaDb
from devtools.worker_process import eventually

VERSION = "1.22.6"

# Maxwell's own Kafka client is older than any that a Kafka 4 broker accepts.
KAFKA_CLIENT = "org.apache.kafka:kafka-clients:3.9.2"

# Maxwell's own tables ask for `utf8`. By default MariaDB takes that as `utf8mb3`, a name at which
# this Maxwell stops. With an empty `old_mode` it is `utf8mb4`. Annotations only fill Maxwell's log.
SERVER_SETTINGS = "SET GLOBAL old_mode = '', GLOBAL binlog_annotate_row_events = OFF"

# Maxwell asks of each value whether it is a JavaScript object, with a class that Java 15 removed.
# No script runs here, so an empty class of that name gives the right answer.
SCRIPT_OBJECT = "package jdk.nashorn.api.scripting; public final class ScriptObjectMirror {}"


class Maxwell:
    """Runs Maxwell, which sends every later change in the database `shop` to one topic.

    The topic must exist. `folder` takes Maxwell's settings and its log. Entering the context
    blocks until Maxwell reads the binary log.
    """

    def __init__(self, folder: Path, broker: str, database: MariaDb, topic: str) -> None:
        self._folder, self._broker, self._database, self._topic = folder, broker, database, topic
        self._log = folder / "maxwell.log"
        self._process: subprocess.Popen[bytes]

    def __enter__(self) -> Self:
        artifacts = [f"com.zendesk:maxwell:{VERSION}", KAFKA_CLIENT]
        libraries = jvm.jars(f"maxwell-{VERSION}", artifacts)
        source = self._folder / "ScriptObjectMirror.java"
        source.write_text(SCRIPT_OBJECT)
        classes = jvm.compile_classes([source], libraries, self._folder / "classes")
        self._database.sql(SERVER_SETTINGS)
        main = ["-cp", f"{libraries}/*:{classes}", "com.zendesk.maxwell.Maxwell"]
        self._process = jvm.start([*main, f"--config={self._write_settings()}"], self._log)
        try:
            eventually(lambda: "Binlog connected" in self.running_log(), "Maxwell to start")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()

    def running_log(self) -> str:
        """Return Maxwell's log so far. If Maxwell has exited, fail and show the log."""
        has_exited = self._process.poll() is not None
        log = self._log.read_text()
        assert not has_exited, f"Maxwell exited:\n{log}"
        return log

    def bootstrap(self, table: str) -> None:
        """Ask Maxwell to send the rows that a table already has. This does not wait for them."""
        self._database.sql(
            f"INSERT INTO maxwell.bootstrap (database_name, table_name) VALUES ('shop', '{table}')"
        )

    def _write_settings(self) -> Path:
        """Write Maxwell's settings, and return the file's path.

        Maxwell reports metrics and serves HTTP only if `metrics_type` or `http_diagnostic` is set.
        """
        settings = {
            "host": "127.0.0.1",
            "port": str(self._database.port),
            "user": "root",
            "password": "",
            "producer": "kafka",
            "kafka.bootstrap.servers": self._broker,
            "kafka.enable.metrics.push": "false",
            "kafka_topic": self._topic,
            "filter": "exclude: *.*, include: shop.*",
        }
        path = self._folder / "maxwell.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        return path
