"""The package installs, and its demo runs, away from the checkout."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from devtools.worker_process import ROOT


def run(*command, **options):
    unoptimized = {**os.environ, "CFLAGS": "-O0"}  # which compiles several times faster
    result = subprocess.run(command, env=unoptimized, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


def test_a_wheel_from_the_sdist_and_a_git_url_each_run_the_demo(tmp_path):
    source = tmp_path / "source"
    junk = shutil.ignore_patterns(
        ".*", "build", "dist", "results", "*.so", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, source, ignore=junk)
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "-c",
        "commit.gpgsign=false",
    ]
    for step in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(*git, *step, cwd=source)

    def demo_from(kind):
        folder, requirement = tmp_path / kind, f"git+{source.as_uri()}"
        if kind == "wheel":
            run(sys.executable, "-m", "build", "--outdir", folder, source)  # by way of the sdist
            (requirement,) = folder.glob("*.whl")
        run(sys.executable, "-m", "venv", "--without-pip", folder)
        run(
            sys.executable,
            "-m",
            "pip",
            "--python",
            folder / "bin/python",
            "install",
            "--no-compile",
            requirement,
        )
        assert [*folder.glob("lib/*/site-packages/consumer/schemas/output.schema.json")]
        return run(folder / "bin/corestream", "demo", "--rate", "3000", cwd=folder, timeout=200)

    with ThreadPoolExecutor() as threads:
        for output in threads.map(demo_from, ["wheel", "git"]):
            assert "built-in mock cluster" in output
            assert "match a fresh decomposition. The max core peaked at 15." in output
