"""Compose and Kubernetes files, as far as they can be checked without an engine or a cluster."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from consumer.cli.config_file import read_config
from consumer.cli.produce import produce
from consumer.cli.run import run
from consumer.kafka.client.clients import ENVIRONMENT_PREFIX, Clients
from consumer.settings import Connection

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
MANIFESTS = list(yaml.safe_load_all((DEPLOY / "kubernetes/corestream.yaml").read_text()))


def accept(command, variables, arguments, monkeypatch):
    """Fails on a variable or flag that the command lacks, and on a value that it would refuse."""
    known = {parameter.envvar for parameter in command.params}
    for name, value in variables.items():
        assert name in known or name.startswith(ENVIRONMENT_PREFIX), name
        monkeypatch.setenv(name, value)
    command.make_context(command.name, arguments)
    Clients(Connection("")).producer()


def test_compose_follows_its_schema_and_mounts_what_exists():
    check = ["-m", "check_jsonschema", "--builtin-schema", "compose-spec", DEPLOY / "compose.yaml"]
    subprocess.run([sys.executable, *check], check=True)
    for service in COMPOSE["services"].values():
        for source in (volume.split(":")[0] for volume in service.get("volumes", [])):
            assert source in COMPOSE["volumes"] or (DEPLOY / source).exists()


def test_the_settings_of_compose_and_the_image_exist(monkeypatch):
    worker, feed = COMPOSE["services"]["worker"], COMPOSE["services"]["feed"]
    image = dict(re.findall(r"(CORESTREAM_\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))
    accept(run, image | worker["environment"], [], monkeypatch)
    source, _, arguments = feed["command"][0].partition(" | corestream produce ")
    accept(produce, feed["environment"], shlex.split(arguments), monkeypatch)
    first = subprocess.run(
        f"{source.replace('python', sys.executable)} | head -1", shell=True, capture_output=True
    )
    assert first.stdout.startswith(b'{"op": "insert"')


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda manifest: manifest["kind"])
def test_kubernetes_manifests_follow_their_schemas(manifest):
    assert kubernetes_validate.validate(manifest, "1.33", strict=True)


def test_the_settings_of_kubernetes_exist(monkeypatch, tmp_path):
    kinds = {manifest["kind"]: manifest for manifest in MANIFESTS}
    (container,) = kinds["Deployment"]["spec"]["template"]["spec"]["containers"]
    mounted = container["volumeMounts"][1]["mountPath"]
    for name, text in kinds["ConfigMap"]["data"].items():
        (tmp_path / name).write_text(text.replace(mounted, str(tmp_path)))
    variables = {
        variable["name"]: variable.get("value", "from-the-secret").replace(mounted, str(tmp_path))
        for variable in container["env"]
    }
    accept(run, variables, [], monkeypatch)
    assert len(read_config(Path(variables["CORESTREAM_CONFIG"])).sources.tables) == 2
    assert (
        f"VOLUME {container['volumeMounts'][0]['mountPath']}\n"
        in (DEPLOY / "Dockerfile").read_text()
    )
