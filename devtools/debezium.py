"""Real PostgreSQL, and Debezium's connector for it in standalone Kafka Connect."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from devtools import jvm, registry

KAFKA, DEBEZIUM = "4.1.2", "3.7.1.Final"


def postgres_programs() -> Path | None:
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    return Path(found).resolve().parent if found else None


class Postgres:
    def __init__(self) -> None:
        self.port = jvm.free_port()
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root

    def __enter__(self) -> Self:
        self._data = tempfile.mkdtemp(prefix="corestream-postgres-")
        if self._user:
            shutil.chown(self._data, self._user)
        self._run("initdb", "-D", self._data, "-U", "postgres", "-A", "trust", "--no-sync")
        options = f"-p {self.port} -h 127.0.0.1 -k {self._data} -c wal_level=logical -c fsync=off"
        self._run("pg_ctl", "-D", self._data, "-l", f"{self._data}/log", "-o", options, "start")
        return self

    def __exit__(self, *_: object) -> None:
        self._run("pg_ctl", "-D", self._data, "-m", "immediate", "stop")
        shutil.rmtree(self._data)

    def sql(self, statements: str) -> list[list[str]]:
        """Each statement commits by itself. A null comes back as an empty string."""
        place = ["-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres"]
        rows = self._run("psql", *place, "-qAtX", "-v", "ON_ERROR_STOP=1", text=statements)
        return [row.split("|") for row in rows.splitlines()]

    def _run(self, program: str, *arguments: str, text: str = "") -> str:
        command = [f"{postgres_programs()}/{program}", *arguments]
        return subprocess.check_output(command, input=text, text=True, user=self._user, cwd="/")


class Connect:
    """One connector for each entry of `connectors`: its topics' prefix, and its own settings."""

    def __init__(
        self,
        folder: Path,
        broker: str,
        database: Postgres,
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
        main = ["-cp", _class_path(), "org.apache.kafka.connect.cli.ConnectStandalone"]
        self._process = jvm.start([*main, *files], self._folder / "connect.log", "700m")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _connector(self, name: str, snapshot: str) -> dict[str, str]:
        slot = name.replace("-", "_")
        return {
            "name": name,
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "plugin.name": "pgoutput",
            "database.hostname": "127.0.0.1",
            "database.port": str(self._database.port),
            "database.user": "postgres",
            "database.dbname": "postgres",
            "topic.prefix": name,
            "slot.name": slot,
            "publication.name": slot,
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


def _class_path() -> str:
    parts = [f"org.apache.kafka:connect-{p}:{KAFKA}" for p in ("runtime", "json", "transforms")]
    parts += [f"io.debezium:debezium-connector-postgres:{DEBEZIUM}", jvm.LOGGER]
    converter = [f"io.apicurio:apicurio-registry-utils-converter:{registry.VERSION}"]
    without = ["com.github.everit-org.json-schema", "org.apache.kafka", "org.slf4j"]
    avro = jvm.jars(f"avro-converter-{registry.VERSION}", converter, without)
    return f"{jvm.jars(f'connect-{KAFKA}', parts)}/*:{avro}/*"
