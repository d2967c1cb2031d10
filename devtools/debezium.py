"""Debezium's connectors in standalone Kafka Connect."""

import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from devtools import jvm, registry
from devtools.databases import MariaDb, Postgres

KAFKA, DEBEZIUM, JDBC_SINK = "4.1.2", "3.7.1.Final", "3.3.1.Final"


class Connect:
    """One connector for each entry of `connectors`: its topics' prefix, and its own settings.

    Without a `database` they are sinks, whose settings are whole.
    """

    def __init__(
        self,
        folder: Path,
        broker: str,
        database: Postgres | MariaDb | None,
        connectors: Mapping[str, dict[str, str]],
    ) -> None:
        self._folder, self._broker, self._database = folder, broker, database
        self._connectors = connectors
        self._process: subprocess.Popen[bytes]

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self, snapshot: str = "initial") -> None:
        worker = {
            "bootstrap.servers": self._broker,
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
            "offset.storage.file.filename": str(self._folder / "offsets"),
            "offset.flush.interval.ms": "5000",
            "plugin.discovery": "service_load",
            "listeners": f"http://127.0.0.1:{jvm.free_port()}",
        }
        files = [self._write("worker", worker)]
        for name, own in self._connectors.items():
            files.append(self._write(name, self._connector(name, snapshot) | own))
        main = [
            "-cp",
            _class_path(self._database),
            "org.apache.kafka.connect.cli.ConnectStandalone",
        ]
        self._process = jvm.start([*main, *files], self._folder / "connect.log", "700m")

    def would_resume(self) -> bool:
        """Whether each PostgreSQL connector has stored a place in the log, past its snapshot."""
        offsets = self._folder / "offsets"
        stored = offsets.read_bytes().count(b'"lsn_proc"') if offsets.exists() else 0
        return stored == len(self._connectors)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _connector(self, name: str, snapshot: str) -> dict[str, str]:
        if self._database is None:
            return {}
        return self._database.connector(name) | {
            "name": name,
            "database.hostname": "127.0.0.1",
            "topic.prefix": name,
            "snapshot.mode": snapshot,
            "skipped.operations": "none",
        }

    def _write(self, name: str, settings: dict[str, str]) -> str:
        path = self._folder / f"{name}.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        return str(path)


def avro_settings(schemas: registry.SchemaRegistry) -> dict[str, str]:
    """Apicurio's converter, set to write Confluent's framing."""
    own = {
        "": "io.apicurio.registry.utils.converter.AvroConverter",
        ".apicurio.registry.url": f"{schemas.root}/apis/registry/v2",
        ".apicurio.registry.auto-register": "true",
        ".apicurio.registry.as-confluent": "true",
        ".apicurio.registry.use-id": "contentId",
        ".apicurio.registry.headers.enabled": "false",
    }
    both = {f"{s}.converter{key}": value for s in ("key", "value") for key, value in own.items()}
    return both | {"schema.name.adjustment.mode": "avro"}


def _class_path(database: Postgres | MariaDb | None) -> str:
    kind = {Postgres: "postgres", MariaDb: "mariadb"}.get(type(database), "jdbc")
    parts = [f"org.apache.kafka:connect-{p}:{KAFKA}" for p in ("runtime", "json", "transforms")]
    version = JDBC_SINK if kind == "jdbc" else DEBEZIUM
    parts += [f"io.debezium:debezium-connector-{kind}:{version}", jvm.LOGGER]
    if kind == "mariadb":
        parts.append(f"io.debezium:debezium-storage-file:{DEBEZIUM}")
    converter = [f"io.apicurio:apicurio-registry-utils-converter:{registry.VERSION}"]
    without = ["com.github.everit-org.json-schema", "org.apache.kafka", "org.slf4j"]
    avro = jvm.jars(f"avro-converter-{registry.VERSION}", converter, without)
    return f"{jvm.jars(f'connect-{KAFKA}-{kind}', parts)}/*:{avro}/*"
