"""A real schema registry on the JVM: Apicurio, which speaks Confluent's API."""

import subprocess
import tarfile
from pathlib import Path
from typing import Self

from devtools import jvm
from devtools.worker_process import eventually, http_get

VERSION = "2.3.1.Final"
API = "/apis/ccompat/v6"


class SchemaRegistry:
    """It holds its schemas in memory. `folder` takes the program and its log."""

    def __init__(self, folder: Path) -> None:
        self.port, self._folder = jvm.free_port(), folder
        self.root = f"http://127.0.0.1:{self.port}"
        self.url = self.root + API
        self.process: subprocess.Popen[bytes]

    def __enter__(self) -> Self:
        app = f"io.apicurio:apicurio-registry-app:{VERSION}:tar.gz:all"
        (archive,) = jvm.jars(f"apicurio-{VERSION}", [app], without=["*"]).iterdir()
        with tarfile.open(archive) as files:
            files.extractall(self._folder, filter="data")
        (runner,) = self._folder.glob("*-runner.jar")
        options = ["-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={self.port}"]
        options += ["-Dregistry.enable.sentry=false", "-jar", str(runner)]
        self.process = jvm.start(options, self._folder / "registry.log")
        eventually(lambda: http_get(self.port, f"{API}/subjects")[0] == 200, "the registry", 180)
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
