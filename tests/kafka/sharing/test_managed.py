"""What managed services ask of a client: tokens, and topics without some settings."""

import base64
import json
import os
import signal
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import ConfigResource

from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.layout import Layout
from consumer.kafka.output_claims import OutputClaims
from consumer.kafka.reader import Reader
from consumer.settings import Connection, Topics
from consumer.values import errors
from devtools import jvm
from devtools.worker_process import eventually
from tests.kafka.harness import App, churn, is_frozen
from tests.oracle import Model

pytestmark = pytest.mark.xdist_group("own broker")
PLAIN = "-Xsecurity.protocol=SASL_PLAINTEXT"


@pytest.fixture
def app(own_broker, tmp_path):
    with App(own_broker.address, tmp_path) as app:
        yield app


def token(seconds):
    """An unsigned JWT, which the broker's own validator checks for subject and expiry."""
    parts = ({"alg": "none"}, {"sub": "admin", "exp": time.time() + seconds})
    return (
        ".".join(
            base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip("=") for p in parts
        )
        + "."
    )


def need_a_new_connection(app, model):
    """Fence the worker, so that it must sign in again to publish."""
    Producer({**app.config, "transactional.id": f"{app.id}-0"}).init_transactions(30)
    app.send(events := churn(100, len(model.edges)))
    return model.feed(events)


def with_a_token_file(app, broker, *flags, **options):
    address, file = broker.oauth_address, app.folder / "token"
    return app.start(
        PLAIN, "--bootstrap-servers", address, "--oauth-token-file", file, *flags, **options
    )


def test_a_token_file_that_is_missing_or_expired(app, own_broker):
    with_a_token_file(app, own_broker).stops_with(errors.SettingsError, "token")
    (app.folder / "token").write_text(token(-60))
    with_a_token_file(app, own_broker).stops_with(errors.CredentialsError)


@pytest.mark.parametrize("seconds", [-60, 8], ids=["after its expiry", "in time"])
def test_a_token_that_is_rotated_once_a_client_holds_it(app, own_broker, seconds):
    (file := app.folder / "token").write_text(first := token(seconds))
    expiry = time.time() + seconds
    held = "consumer.values.token_file:TokenSource._fetched after 2 SIGSTOP"
    worker = with_a_token_file(app, own_broker, "-Xdebug=security", "--log-level=debug", fault=held)
    eventually(lambda: is_frozen(worker))
    file.write_text(second := token(3600) + "\n")
    worker.process.send_signal(signal.SIGCONT)
    worker.becomes("active")
    time.sleep(max(expiry + 0.5 - time.time(), 0))
    app.check(need_a_new_connection(app, Model()).cores())
    worker.stop()
    assert seconds > 0 or "invalid_token" in worker.log
    assert first not in worker.log and second.strip() not in worker.log


def test_claims_are_read_after_a_session_has_failed_to_renew(app, own_broker):
    """The second renewal comes with the old token, and too soon after the first for Kafka."""
    app.create(app.output)
    (file := app.folder / "token").write_text(token(3))
    connection = Connection(own_broker.oauth_address, (PLAIN[2:],), oauth_token_file=file)
    cluster = Cluster(Clients(connection), Topics(app.id, app.input, app.output))
    layout = Layout(cluster.require(["output"]), {})
    file.write_text(token(3600))

    def claims():
        with suppress(errors.UnreachableError):
            with OutputClaims(cluster, layout) as claims:
                claims.take({})
            return True

    end = time.monotonic() + 6
    while time.monotonic() < end:
        assert eventually(claims, patience=25)


def test_the_msk_signers_token(app, own_broker):
    """With a key in the environment, the signer asks nobody."""

    def start(key):
        aws = {"AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": "none"}
        aws |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": os.devnull}
        flags = ["--bootstrap-servers", own_broker.msk_address, "--aws-msk-region", "eu-west-1"]
        others = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        return app.start(PLAIN, *flags, env=others | aws)

    start("OTHERKEY").stops_with(errors.CredentialsError)
    app.send(events := churn(300))
    start("TESTKEY")
    app.check(Model().feed(events).cores())


def signs_in_after(seconds, app, own_broker, *options):
    """A client only connects to a partition's leader when it first needs to."""
    app.create()
    secure = (PLAIN[2:], "sasl.mechanism=OAUTHBEARER", *options)
    with Reader(Clients(Connection(own_broker.oauth_address, secure)), app.id, app.input) as reader:
        time.sleep(seconds)
        return reader.bounds(0) == (0, 0)


def test_librdkafkas_own_unsecured_token_is_refreshed(app, own_broker):
    config = "sasl.oauthbearer.config=principal=admin lifeSeconds=2"
    assert signs_in_after(3, app, own_broker, "enable.sasl.oauthbearer.unsecure.jwt=true", config)


class SecurityTokenService(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls += 1
        expiry = datetime.fromtimestamp(time.time() + 2, UTC).isoformat()
        result = f"<WebIdentityToken>{token(2)}</WebIdentityToken><Expiration>{expiry}</Expiration>"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(
            f"<R><GetWebIdentityTokenResult>{result}</GetWebIdentityTokenResult></R>".encode()
        )

    def log_message(self, *_):
        pass


def test_the_clients_aws_iam_token_is_refreshed(app, own_broker, monkeypatch):
    aws = {"AWS_ACCESS_KEY_ID": "TESTKEY", "AWS_SECRET_ACCESS_KEY": "none", "no_proxy": "127.0.0.1"}
    for name, value in (aws | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(name, value)
    with ThreadingHTTPServer(("127.0.0.1", 0), SecurityTokenService) as server:
        server.calls = 0
        threading.Thread(target=server.serve_forever, daemon=True).start()
        config = (
            f"region=eu-west-1,audience=kafka,sts_endpoint=http://127.0.0.1:{server.server_port}"
        )
        options = {"method": "oidc", "metadata.authentication.type": "aws_iam", "config": config}
        options["extensions"] = "logicalCluster=one"
        assert signs_in_after(
            3, app, own_broker, *(f"sasl.oauthbearer.{k}={v}" for k, v in options.items())
        )
        assert server.calls > 2
        server.shutdown()


class TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls += 1
        if self.server.status:
            good = self.server.status == 200
            body = json.dumps({"access_token": token(3600)} if good else {"error": "no"}).encode()
            self.send_response(self.server.status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


def test_an_outage_of_the_token_endpoint_is_not_a_wrong_password(app, own_broker):
    with ThreadingHTTPServer(("127.0.0.1", jvm.free_port()), TokenEndpoint) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        oidc = {"method": "oidc", "client.id": "id", "client.secret": "secret"}
        oidc["token.endpoint.url"] = f"http://127.0.0.1:{server.server_port}/token"
        flags = [
            PLAIN,
            "-Xsasl.mechanism=OAUTHBEARER",
            "--bootstrap-servers",
            own_broker.oauth_address,
        ]
        flags += [f"-Xsasl.oauthbearer.{key}={value}" for key, value in oidc.items()]
        local = {**os.environ, "no_proxy": "127.0.0.1"}

        server.status, server.calls = 401, 0
        app.start(*flags, env=local).stops_with(errors.CredentialsError, "401")

        server.status, server.calls = None, 0  # it hangs up
        worker = app.start(*flags, env=local)
        eventually(lambda: server.calls)
        time.sleep(2)
        server.status = 200
        worker.becomes("active")

        server.status, server.calls = None, 0
        model = need_a_new_connection(app, Model())
        eventually(lambda: server.calls > 1)
        server.status = 200
        app.check(model.cores())
        server.shutdown()


def test_topics_are_created_without_the_settings_that_are_refused(own_broker, tmp_path):
    with App(own_broker.address, tmp_path, prefix="strict") as app:
        app.send(events := churn(100))
        worker = app.start()
        app.check(Model().feed(events).cores())
        assert "Trying without segment.bytes." in worker.log
        (future,) = app.admin.describe_configs([ConfigResource("topic", app.output)]).values()
        assert future.result()["cleanup.policy"].value == "compact"
