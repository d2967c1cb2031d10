"""Java programs from Maven Central, kept in the user's cache, and ports for them to listen on."""

import fcntl
import os
import random
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

LOGGER = "org.slf4j:slf4j-simple:1.7.36"

_taken: set[int] = set()


def cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "corestream"


def free_port() -> int:
    """Below the ephemeral range, where a client could take the port of a stopped server."""
    while True:
        port = random.SystemRandom().randrange(10_000, 32_000)
        with socket.socket() as listener:
            try:
                listener.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _taken:
            _taken.add(port)
            return port


def jars(name: str, artifacts: Iterable[str], without: Sequence[str] = ()) -> Path:
    """A folder with each `group:name:version[:type:classifier]`, and all that they need.

    `without` names groups to leave out, which Maven Central may lack; "*" leaves out all.
    """
    folder = cache() / name
    cache().mkdir(parents=True, exist_ok=True)
    with (cache() / "lock").open("w") as lock:
        if not folder.exists():
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            with tempfile.TemporaryDirectory(dir=cache()) as work:
                Path(work, "pom.xml").write_text(_pom(artifacts, without))
                goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars"]
                subprocess.run(["mvn", "-q", "-B", *goal], cwd=work, check=True)
                Path(work, "jars").rename(folder)
    return folder


def can_compile() -> bool:
    return bool(shutil.which("javac"))


def compile_classes(sources: Iterable[Path], libraries: Path, target: Path) -> Path:
    command = ["javac", "-proc:none", "-cp", f"{libraries}/*", "-d", target, *sources]
    subprocess.run(list(map(str, command)), check=True)
    return target


def start(arguments: Sequence[str], log: Path, heap: str = "400m") -> "subprocess.Popen[bytes]":
    command = ["java", f"-Xmx{heap}", "-XX:+UseSerialGC", *arguments]
    with log.open("ab") as out:
        return subprocess.Popen(command, stdout=out, stderr=out, start_new_session=True)


def _pom(artifacts: Iterable[str], without: Sequence[str]) -> str:
    def element(artifact: str) -> str:
        tags = ("groupId", "artifactId", "version", "type", "classifier")
        return "".join(f"<{t}>{v}</{t}>" for t, v in zip(tags, artifact.split(":"), strict=False))

    left_out = "".join(f"<exclusion>{element(f'{group}:*')}</exclusion>" for group in without)
    listed = "".join(
        f"<dependency>{element(artifact)}<exclusions>{left_out}</exclusions></dependency>"
        for artifact in artifacts
    )
    return (
        f"<project><modelVersion>4.0.0</modelVersion>{element('corestream:jars:0')}"
        f"<dependencies>{listed}</dependencies></project>"
    )
