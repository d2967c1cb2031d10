"""Real PostgreSQL and MariaDB servers on loopback, each with a folder of its own."""

import os
import shutil
import subprocess
import tempfile
import zlib
from pathlib import Path
from typing import Self

from devtools import jvm
from devtools.worker_process import eventually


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

    def connector(self, name: str) -> dict[str, str]:
        """Debezium's settings for it."""
        slot = name.replace("-", "_")
        return {
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "plugin.name": "pgoutput",
            "database.port": str(self.port),
            "database.user": "postgres",
            "database.dbname": "postgres",
            "slot.name": slot,
            "publication.name": slot,
        }

    def _run(self, program: str, *arguments: str, text: str = "") -> str:
        command = [f"{postgres_programs()}/{program}", *arguments]
        return subprocess.check_output(command, input=text, text=True, user=self._user, cwd="/")


def mariadb_program() -> str | None:
    return shutil.which("mariadbd", path=f"{os.environ['PATH']}:/usr/sbin")


class MariaDb:
    """Its one database is `shop`."""

    def __init__(self) -> None:
        self.port = jvm.free_port()

    def __enter__(self) -> Self:
        self._data = tempfile.mkdtemp(prefix="corestream-mariadb-")
        place = ["--no-defaults", f"--datadir={self._data}"]
        if os.geteuid() == 0:
            place.append("--user=root")
        install = ["mariadb-install-db", *place, "--auth-root-authentication-method=normal"]
        subprocess.run(install, check=True, capture_output=True)
        options = [
            f"--port={self.port}",
            "--bind-address=127.0.0.1",
            f"--socket={self._data}/socket",
        ]
        options += ["--log-bin=bin", "--binlog-format=ROW", "--server-id=1", "--log-error=log"]
        self._server = subprocess.Popen([str(mariadb_program()), *place, *options])
        eventually(lambda: not self._client("CREATE DATABASE shop").returncode, "MariaDB")
        return self

    def __exit__(self, *_: object) -> None:
        self._server.kill()
        self._server.wait()
        shutil.rmtree(self._data)

    def sql(self, statements: str) -> list[list[str]]:
        result = self._client(f"USE shop; {statements}")
        assert not result.returncode, result.stderr
        return [row.split("\t") for row in result.stdout.splitlines()]

    def connector(self, name: str) -> dict[str, str]:
        return {
            "connector.class": "io.debezium.connector.mariadb.MariaDbConnector",
            "database.port": str(self.port),
            "database.user": "root",
            "database.server.id": str(2 + zlib.crc32(name.encode()) // 2),
            "database.include.list": "shop",
            "include.schema.changes": "false",
            "schema.history.internal": "io.debezium.storage.file.history.FileSchemaHistory",
            "schema.history.internal.file.filename": f"{self._data}/{name}.history",
        }

    def _client(self, statements: str) -> "subprocess.CompletedProcess[str]":
        command = ["mariadb", "--no-defaults", "-h127.0.0.1", f"-P{self.port}", "-uroot", "-NB"]
        return subprocess.run(command, input=statements, text=True, capture_output=True)
