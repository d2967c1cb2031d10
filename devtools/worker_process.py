"""A worker in a process of its own, watched through its HTTP port and its log."""

import json
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from prometheus_client.parser import text_string_to_metric_families

from devtools.jvm import free_port

Result = TypeVar("Result")

ROOT = Path(__file__).parents[1]
PATIENCE = 90.0


def eventually(
    condition: Callable[[], Result], what: str = "a condition", patience: float = PATIENCE
) -> Result:
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def http_get(port: int, path: str, **headers: str) -> tuple[int, str]:
    """The status and body from a port on loopback; the status is 0 if nothing listens."""
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(request, timeout=20) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class WorkerProcess:
    def __init__(self, command: Sequence[str], log: Path, cwd: Path = ROOT, **options: Any) -> None:
        self.port, self._log = free_port(), log
        with log.open("wb") as stderr:
            command = [*command, "--http-port", str(self.port)]
            self.process = subprocess.Popen(command, stderr=stderr, cwd=cwd, **options)

    @property
    def log(self) -> str:
        return self._log.read_text()

    def get(self, path: str, **headers: str) -> tuple[int, str]:
        answer = http_get(self.port, path, **headers)
        assert answer[0] or self.process.poll() is None, f"the worker exited:\n{self.log}"
        return answer

    def query(self, path: str) -> Any:
        status, body = self.get(path)
        assert status == 200, body
        return json.loads(body)

    def samples(self, name: str) -> list[Any]:
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [s for family in families for s in family.samples if s.name == f"corestream_{name}"]

    def metric(self, name: str, **labels: str) -> float:
        return sum(s.value for s in self.samples(name) if labels.items() <= s.labels.items())

    def ready(self) -> Self:
        eventually(lambda: self.get("/readyz")[0] == 200, "readiness")
        return self

    def becomes(self, role: str, units: int = 1) -> Self:
        eventually(lambda: self.metric("role", role=role) == units, f"the role {role}")
        return self

    def exit_code(self) -> int:
        return self.process.wait(PATIENCE)

    def stop(self) -> None:
        self.process.terminate()
        assert self.exit_code() == 0, self.log

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stops_with(self, error: Any, *phrases: str) -> None:
        assert self.exit_code() == error.exit_code, self.log
        message = json.loads(self.log.splitlines()[-1])["message"]
        assert all(phrase in message for phrase in phrases), message
