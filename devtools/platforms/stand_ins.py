"""Builds images with buildah that stand in for public ones, on a machine that can pull none.

Each has the same name as the public image, and takes the settings that the project gives that one.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from devtools import broker, jvm, jvm_broker
from devtools.platforms import debian
from devtools.worker_process import ROOT

_BASE = "localhost/debian-base"
_PACKAGES = "--include=ca-certificates,openjdk-17-jre-headless,prometheus"

# Both Kafka images turn KAFKA_LOG_DIRS into the broker's log.dirs, and so on.
_START_KAFKA = r"""#!/bin/sh -e
env | sed -n 's/^KAFKA_//p' | awk -F= '{
    name = tolower($1); gsub("_", ".", name); print name substr($0, length($1) + 1)
}' > /tmp/kafka.properties
java="java -Xmx500m -XX:+UseSerialGC -XX:TieredStopAtLevel=1"
$java kafka.tools.StorageTool format --ignore-formatted -t %s -c /tmp/kafka.properties
exec $java kafka.Kafka /tmp/kafka.properties
"""
_KAFKA_SCRIPTS = {
    "opt/kafka/bin/kafka-topics.sh": (
        '#!/bin/sh\nexec java org.apache.kafka.tools.TopicCommand "$@"\n'
    ),
    "etc/confluent/docker/launch": _START_KAFKA % jvm_broker.new_cluster_id(),
    # testcontainers edits and runs these two. The stand-in needs neither to do anything.
    "etc/confluent/docker/bash-config": "",
    "etc/confluent/docker/configure": "#!/bin/sh\nexit 0\n",
}


def build(worker_image: str) -> None:
    """Build the stand-ins, and `deploy/Dockerfile` under the given name on a bare Debian."""
    bare = debian.cached("debian-bare", lambda root: _bootstrap(root, "--include=ca-certificates"))
    # The build must trust what this machine trusts, in case packages come through a mirror.
    certificates = Path("/etc/ssl/certs/ca-certificates.crt")
    trust = ["--env", "PIP_CERT=/etc/host-certificates.crt"]
    _image([_BASE], {bare: "/", certificates: "/etc/host-certificates.crt"}, trust)
    options = ["--format=docker", "--pull-never", f"--build-arg=BASE_IMAGE={_BASE}"]
    _buildah("build", *options, "--tag", worker_image, "--file", ROOT / "deploy/Dockerfile", ROOT)

    servers = debian.cached("debian-servers", lambda root: _bootstrap(root, _PACKAGES))
    prometheus = "prometheus --config.file=/etc/prometheus/prometheus.yml"
    _image([_named_in_compose("prom/prometheus")], {servers: "/"}, ["--cmd", prometheus])
    with tempfile.TemporaryDirectory() as scripts:
        for name, text in _KAFKA_SCRIPTS.items():
            (script := Path(scripts, name)).parent.mkdir(parents=True, exist_ok=True)
            script.write_text(text)
            script.chmod(0o755)
        _image(
            [_named_in_compose("apache/kafka"), f"docker.io/{broker.IMAGE}"],
            {servers: "/", Path(scripts): "/", _kafka_jars(): "/opt/kafka/libs"},
            ["--env", "CLASSPATH=/opt/kafka/libs/*", "--cmd", "/etc/confluent/docker/launch"],
        )


def _kafka_jars() -> Path:
    """Return a folder with the broker, and the tools that Compose's health check runs."""
    version = jvm_broker.KAFKA_VERSION
    artifacts = [f"org.apache.kafka:{name}:{version}" for name in ("kafka_2.13", "kafka-tools")]
    return jvm.jars(f"kafka-with-tools-{version}", [*artifacts, jvm.LOGGER])


def _bootstrap(root: Path, packages: str) -> None:
    subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", root], check=True)
    shutil.rmtree(root / "var/cache/apt/archives")


def _named_in_compose(repository: str) -> str:
    (name,) = re.findall(rf"image: ({repository}:\S+)", (ROOT / "deploy/compose.yaml").read_text())
    return f"docker.io/{name}"


def _image(names: list[str], files: dict[Path, str], settings: list[str]) -> None:
    container = _buildah("from", "scratch")
    for source, target in files.items():
        _buildah("add", container, source, target)
    _buildah("config", "--env", "PATH=/usr/sbin:/usr/bin", *settings, container)
    _buildah("commit", "--rm", "--format=docker", container, names[0])
    _buildah("tag", names[0], *names)


def _buildah(*arguments: str | Path) -> str:
    environment = {**os.environ, "BUILDAH_ISOLATION": "chroot"}
    return subprocess.check_output(["buildah", *arguments], text=True, env=environment).strip()
