"""Runs a command with a container engine at hand: `python -m devtools.platforms.engine COMMAND`.

Docker is used where it runs. Otherwise this starts Podman, which takes root on Debian, and builds
stand-ins for the public images. Podman and the command then share private network and mount
namespaces, so no bridge, firewall rule or mount of the host is touched.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from devtools import broker, jvm
from devtools.platforms import debian, stand_ins
from devtools.worker_process import ROOT, eventually

IMAGE = "localhost/corestream:test"
"""The name that `deploy/Dockerfile` is built under."""
STAND_INS = "CORESTREAM_TEST_STAND_INS"
"""This variable is set when the public images are stand-ins."""

_INSIDE = "--inside-namespaces"
_TOOLS = ("podman", "buildah", "crun", "catatonit", "debootstrap", "iptables", "ip", "micromamba")
_PODMAN_SETTINGS = """
[containers]
cgroups = "disabled"
log_driver = "k8s-file"
default_ulimits = []
[engine]
runtime = "crun"
cgroup_manager = "cgroupfs"
events_logger = "file"
pull_policy = "never"
tmp_dir = "{work}/tmp"
[network]
network_backend = "netavark"
network_config_dir = "{work}/networks"
"""
_STORAGE_SETTINGS = """
[storage]
driver = "overlay"
graphroot = "{work}/store"
runroot = "{work}/run"
"""


def main(command: list[str]) -> int:
    if command[0] == _INSIDE:
        return _run_beside_podman(command[1:])
    if broker.docker_runs():
        build = ["docker", "build", "--tag", IMAGE, "--file", "deploy/Dockerfile", "."]
        subprocess.run(build, cwd=ROOT, check=True)
        return subprocess.run(command).returncode
    if missing := [tool for tool in _TOOLS if not shutil.which(tool)]:
        sys.exit(f"Start Docker, or install these for Podman: {', '.join(missing)}.")

    compose = debian.cached("docker-compose", _install_compose)
    with tempfile.TemporaryDirectory(dir=jvm.cache()) as work:
        Path(work, "containers.conf").write_text(_PODMAN_SETTINGS.format(work=work))
        Path(work, "storage.conf").write_text(_STORAGE_SETTINGS.format(work=work))
        os.environ |= {
            "CONTAINERS_CONF": f"{work}/containers.conf",
            "CONTAINERS_STORAGE_CONF": f"{work}/storage.conf",
            "DOCKER_HOST": f"unix://{work}/podman.sock",
            "TESTCONTAINERS_RYUK_DISABLED": "true",
            "TESTCONTAINERS_CONNECTION_MODE": "docker_host",
            "TESTCONTAINERS_HOST_OVERRIDE": "127.0.0.1",
            "PATH": f"{os.environ['PATH']}:{compose}",
            STAND_INS: "1",
        }
        # Building needs the host's network, to fetch packages.
        stand_ins.build(IMAGE)
        private = ["unshare", "--net", "--mount", "--propagation", "private"]
        again = [sys.executable, "-m", __spec__.name, _INSIDE]
        return subprocess.run([*private, *again, *command]).returncode


def _install_compose(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as work:
        create = ["micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge"]
        subprocess.run([*create, "--prefix", f"{work}/env", "docker-compose"], check=True)
        shutil.copy(next(Path(work).rglob("docker-compose")), folder)


def _run_beside_podman(command: list[str]) -> int:
    """Serve Docker's API from Podman while the command runs. Call it in private namespaces."""
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    mounts = [line.split() for line in Path("/proc/self/mounts").read_text().splitlines()]
    if any(kind == "cgroup" for _, _, kind, *_ in mounts):  # crun refuses both versions at once
        subprocess.run(["umount", "--all", "--types", "cgroup2"], check=True)

    address = os.environ["DOCKER_HOST"]
    with subprocess.Popen(["podman", "system", "service", "--time", "0", address]) as service:
        try:
            eventually(Path(address.removeprefix("unix://")).exists, "Podman's socket")
            threading.Thread(target=_run_health_checks, daemon=True).start()
            return subprocess.run(command).returncode
        finally:
            subprocess.run(["podman", "rm", "--all", "--force", "--time", "0"])
            service.terminate()


def _run_health_checks() -> None:
    """Run every container's health check now and then, as Podman only does under systemd."""
    while True:
        with suppress(subprocess.CalledProcessError):
            for container in subprocess.check_output(["podman", "ps", "-q"], text=True).split():
                subprocess.run(["podman", "healthcheck", "run", container], capture_output=True)
        time.sleep(5)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
