"""Builds the real Dockerfile with buildah, which needs no engine, and runs it. `make check-image`.

The base is made with debootstrap, so no image is pulled. This needs root and Debian.
"""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from devtools.worker_process import ROOT, WorkerProcess
from tests.kafka.harness import churn
from tests.oracle import Model

pytestmark = pytest.mark.skipif(
    not os.environ.get("CORESTREAM_TEST_IMAGE"), reason="the image is checked by `make check-image`"
)

# What an engine would do: a read-only root, a volume, the image's user, and the worker as PID 1.
CONTAIN = """
root=$1 volume=$2 user=$3; shift 3
mount --bind "$root" "$root" && mount -o remount,bind,ro "$root"
mount --bind "$volume" "$root/var/lib/corestream"
mount -t proc proc "$root/proc" && mount --rbind /dev "$root/dev"
exec /usr/sbin/chroot --userspec="$user" "$root" "$@"
"""


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The image's configuration, and its root file system."""
    if missing := [tool for tool in ("debootstrap", "buildah") if not shutil.which(tool)]:
        pytest.exit(f"The image was not checked. Install {' and '.join(missing)} first.", 1)
    work = tmp_path_factory.mktemp("image")

    def buildah(*arguments):
        storage = ["--root", work / "store", "--runroot", work / "run", "--storage-driver", "vfs"]
        environment = {**os.environ, "BUILDAH_ISOLATION": "chroot"}
        return subprocess.check_output(
            ["buildah", *storage, *arguments], text=True, env=environment
        ).strip()

    base = work / "base"
    packages = "--include=ca-certificates"
    subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", base], check=True)
    # The build must trust what this machine trusts, if packages come through a mirror.
    certificates = "/etc/ssl/certs/ca-certificates.crt"
    shutil.copy(certificates, base / "etc/host-certificates.crt")
    container = buildah("from", "scratch")
    buildah("add", container, base, "/")
    buildah("config", "--env", "PIP_CERT=/etc/host-certificates.crt", container)
    buildah("commit", "--rm", container, "base")
    arguments = [
        "--format=docker",
        "--pull-never",
        "--build-arg=BASE_IMAGE=base",
        "--tag=corestream",
    ]
    buildah("build", *arguments, "-f", ROOT / "deploy/Dockerfile", ROOT)
    config = json.loads(buildah("inspect", "--type=image", "corestream"))["Docker"]["config"]
    yield config, Path(buildah("mount", buildah("from", "--pull-never", "corestream")))
    shutil.rmtree(work, ignore_errors=True)


def test_the_image_runs_the_worker(image, app, tmp_path):
    config, root = image
    assert not [*root.glob("usr/bin/*gcc*"), *root.glob("usr/bin/cc")]
    volume = tmp_path / "volume"
    subprocess.run(
        ["cp", "-a", root / next(iter(config["Volumes"])).lstrip("/"), volume], check=True
    )
    contained = [
        shutil.which("unshare"),
        "--mount",
        "--pid",
        "--fork",
        "--kill-child",
        "sh",
        "-ec",
        CONTAIN,
        "sh",
    ]
    contained += [str(root), str(volume), config["User"]]
    environment = dict(pair.split("=", 1) for pair in config["Env"]) | {
        "CORESTREAM_BOOTSTRAP_SERVERS": app.address,
        "CORESTREAM_APP_ID": app.id,
        "CORESTREAM_INPUT_TOPIC": app.input,
        "CORESTREAM_OUTPUT_TOPIC": app.output,
        "CORESTREAM_CREATE_TOPICS": "true",
        "CORESTREAM_HTTP_HOST": "127.0.0.1",
    }
    app.send(events := churn(2000))
    worker = WorkerProcess(
        [*contained, *config["Entrypoint"], *config["Cmd"]], tmp_path / "log", env=environment
    )
    app.workers.append(worker)
    app.check(Model().feed(events).cores())

    def health_check():
        command = [*contained, *config["Healthcheck"]["Test"][1:]]
        return subprocess.run(
            command, env=environment | {"CORESTREAM_HTTP_PORT": str(worker.port)}
        ).returncode

    (process,) = psutil.Process(worker.process.pid).children()
    assert (process.name(), process.uids().real, health_check()) == ("corestream", 10001, 0)
    process.send_signal(signal.SIGTERM)
    assert (worker.exit_code(), health_check()) == (0, 1)
    assert len([*volume.glob("*.snapshot")]) == 1
    assert [json.loads(line)["message"] for line in worker.log.splitlines()][-1] == "Stopped"
