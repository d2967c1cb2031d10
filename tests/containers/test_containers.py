"""The worker's image, under a container engine. `make containers` builds it and runs these."""

import json
import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from urllib.parse import urlencode

import docker
import pytest
import yaml
from confluent_kafka.admin import AdminClient
from testcontainers.core.container import DockerContainer

from devtools import broker
from devtools.jvm import free_port
from devtools.platforms.engine import IMAGE, STAND_INS
from devtools.worker_process import ROOT, eventually, http_get
from tests.conftest import long_suite
from tests.kafka.harness import App, churn
from tests.oracle import GRAPHS, Model, rows_of

pytestmark = long_suite("containers")

STATE = "/var/lib/corestream"


@pytest.fixture(scope="module")
def engine():
    return docker.from_env()


class ContainerApp(App):
    """An application whose workers are containers, beside a broker in another."""

    def __init__(self, kafka, folder):
        super().__init__(kafka.get_bootstrap_server(), folder)
        (container := kafka.get_wrapped_container()).reload()
        (network,) = container.attrs["NetworkSettings"]["Networks"].values()
        self.settings = {
            "CORESTREAM_BOOTSTRAP_SERVERS": f"{network['IPAddress']}:9092",
            "CORESTREAM_APP_ID": self.id,
            "CORESTREAM_INPUT_TOPIC": self.input,
            "CORESTREAM_OUTPUT_TOPIC": self.output,
            "CORESTREAM_CREATE_TOPICS": "true",
            "CORESTREAM_SESSION_TIMEOUT": "3s",
            "CORESTREAM_SNAPSHOT_INTERVAL": "1s",
            "CORESTREAM_IMAGE_MIN_BYTES": "16384",
        }

    @contextmanager
    def worker_on(self, volume):
        container = DockerContainer(IMAGE, env=self.settings, read_only=True)
        with container.with_volume_mapping(volume.name, STATE, "rw"):
            self.running = container.get_wrapped_container()
            try:
                yield self.running
            finally:
                print(log_of(self.running)[-3000:])

    def has_a_live_worker(self):
        self.running.reload()
        return self.running.status == "running"


def log_of(container):
    return container.logs().decode()


def edges_in_four_parts():
    """Inserts and removals: of a public graph's edges, where that is at hand."""
    if not (GRAPHS / "facebook-links.txt.gz").exists():
        return [churn(20_000, seed, vertices=3000) for seed in range(4)]
    inserts = [{"u": u, "v": v} for u, v in rows_of("facebook-links.txt.gz")[:300_000]]
    removals = [{"op": "remove", **edge} for edge in inserts[::10]]
    return [inserts[:100_000], inserts[100_000:200_000], inserts[200_000:], removals]


def test_deltas_are_exact_through_a_kill_a_lost_volume_and_a_stop(engine, tmp_path):
    first, second, third, fourth = edges_in_four_parts()
    model = Model()
    with ExitStack() as stack:
        kafka = broker.kafka_container().start(timeout=120)
        stack.callback(kafka.stop)
        volume, new_volume = (engine.volumes.create(secrets.token_hex(8)) for _ in range(2))
        stack.callback(volume.remove)
        stack.callback(new_volume.remove)
        app = stack.enter_context(ContainerApp(kafka, tmp_path))

        app.send(first)
        with app.worker_on(volume) as worker:
            app.check(model.feed(first).cores())
            assert worker.exec_run(["id", "-u"]).output.strip() == b"10001"
            assert b"Read-only" in worker.exec_run(["touch", "/opt/x"], user="0").output
            assert worker.exec_run(["sh", "-c", "command -v gcc cc"]).exit_code != 0
            eventually(lambda: "Wrote snapshot" in log_of(worker), "a snapshot")
            app.send(second)
            worker.kill()

        app.send(third)
        with app.worker_on(volume) as worker:
            app.check(model.feed(second + third).cores())
            assert "Loaded snapshot" in log_of(worker)
            worker.kill()

        app.send(fourth)
        with app.worker_on(new_volume) as worker:
            app.check(model.feed(fourth).cores())
            assert "Loaded the journal's base image" in log_of(worker)
            worker.stop(timeout=60)
            assert worker.wait()["StatusCode"] == 0
            assert json.loads(log_of(worker).splitlines()[-1])["message"] == "Stopped"


def test_make_broker_uses_the_engine_and_only_listens_on_loopback(engine):
    port = free_port()
    with broker.new_broker(port) as address:
        assert AdminClient({"bootstrap.servers": address}).list_topics(timeout=30).brokers
        bindings = [
            (binding["HostIp"], binding["HostPort"])
            for container in engine.containers.list()
            for published in container.ports.values()
            for binding in published or ()
        ]
    assert [host for host, number in bindings if number == str(port)] == ["127.0.0.1"]


def test_the_compose_stack_is_scraped_and_forms_a_ring(tmp_path):
    services = ["kafka", "worker", "feed", "prometheus"]
    services += [] if os.environ.get(STAND_INS) else ["grafana"]
    built = {"services": {"worker": {"image": IMAGE}, "feed": {"image": IMAGE}}}
    (tmp_path / "built.yaml").write_text(yaml.safe_dump(built))
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    compose += ["--project-name", f"corestream-test-{secrets.token_hex(4)}"]
    compose += ["--file", ROOT / "deploy/compose.yaml", "--file", tmp_path / "built.yaml"]

    def prometheus_has(query):
        status, body = http_get(9090, f"/api/v1/query?{urlencode({'query': query})}")
        return status == 200 and json.loads(body)["data"]["result"]

    def worker_is_healthy():
        listing = subprocess.check_output([*compose, "ps", "--quiet", "worker"], text=True)
        return docker.from_env().containers.get(listing.strip()).health == "healthy"

    try:
        subprocess.run([*compose, "up", "--detach", "--no-build", *services], check=True)
        active = 'corestream_role{role="active", app_id="corestream"} == 1'
        eventually(lambda: prometheus_has(active), "Prometheus to see the worker")
        eventually(worker_is_healthy, "the image's health check")
        formed = 'corestream_ring_changes_total{event="formed"} > 0'
        eventually(lambda: prometheus_has(formed), "a ring", patience=240)
        eventually(lambda: prometheus_has('ALERTS{alertname="CorestreamNewRing"}'), "its alert")
    finally:
        subprocess.run([*compose, "logs", "--tail", "20"])
        subprocess.run([*compose, "down", "--volumes", "--timeout", "20"])
