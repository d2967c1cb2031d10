"""A command imports only what it uses, which keeps its start quick."""

import subprocess
import sys

import pytest

SLOW_TO_IMPORT = {
    "aiohttp",
    "confluent_kafka",
    "google",
    "jinja2",
    "prometheus_client",
    "rich",
    "ssl",
}


@pytest.mark.parametrize("command", ["--help", "cores -", "replay -", "rings - --ring-core 1"])
def test_commands_on_files_import_nothing_slow(command):
    python = [sys.executable, "-X", "importtime", "-m", "consumer"]
    done = subprocess.run(
        [*python, *command.split()], input="1 2\n", capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "click" in imported, imported & SLOW_TO_IMPORT) == (0, True, set())
