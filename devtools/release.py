"""Installs an earlier release from this repository's history, for upgrade tests."""

import fcntl
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from devtools import jvm
from devtools.worker_process import ROOT

RELEASES = ("a89204e", "43cc9dd", "53399f8")


def is_in_history(commit: str) -> bool:
    command = ["git", "cat-file", "-e", f"{commit}^{{commit}}"]
    return not subprocess.run(command, cwd=ROOT, capture_output=True).returncode


def installed(commit: str) -> Path:
    """The release's `corestream` command, in an environment of its own in the user's cache."""
    folder = jvm.cache() / f"release-{commit}-py{sys.version_info.minor}"
    folder.mkdir(parents=True, exist_ok=True)
    command = folder / "bin" / "corestream"
    with (folder / "lock").open("w") as lock, tempfile.TemporaryDirectory() as source:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not command.exists():
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
            pip = [sys.executable, "-m", "pip", "--python", str(folder / "bin" / "python")]
            quickly = {**os.environ, "CFLAGS": "-O0"}
            subprocess.run([*pip, "install", "--quiet", source], env=quickly, check=True)
    return command
