"""Security, and the loss of the broker itself."""

import os
import signal

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.conftest import PASSWORD
from tests.kafka.harness import App, churn, is_frozen
from tests.oracle import Model

pytestmark = pytest.mark.xdist_group("own broker")


@pytest.fixture
def app(own_broker, tmp_path):
    with App(own_broker.address, tmp_path) as app:
        yield app


def as_alice(app, broker, *flags, password=PASSWORD, trust=True):
    options = ["security.protocol=SASL_SSL", "sasl.mechanism=PLAIN", "sasl.username=alice"]
    options += [f"ssl.ca.location={broker.certificate}"] * trust
    flags = [*flags, "--bootstrap-servers", broker.secure_address, *(f"-X{o}" for o in options)]
    return app.start(*flags, env={**os.environ, "CORESTREAM_KAFKA_SASL_PASSWORD": password})


def grant(app, rights):
    for kind, name, operations in rights:
        for operation in operations.split():
            binding = (ResourceType[kind], name, ResourcePatternType.LITERAL, "User:alice", "*")
            binding += (AclOperation[operation], AclPermissionType.ALLOW)
            (created,) = app.admin.create_acls([AclBinding(*binding)]).values()
            created.result()
            eventually(lambda b=binding: app.admin.describe_acls(AclBindingFilter(*b)).result())


def test_wrong_credentials_and_an_untrusted_certificate(app, own_broker):
    worker = as_alice(app, own_broker, "-Xdebug=all", "--log-level", "debug", password="hunter-two")
    worker.stops_with(errors.CredentialsError, "sasl.*")
    assert "hunter-two" not in worker.log
    as_alice(app, own_broker, trust=False).stops_with(errors.CredentialsError, "certificate")


def test_sasl_and_tls_with_exactly_the_documented_rights(app, own_broker):
    app.send(events := churn(5000))
    app.create(app.output)
    app.create(app.dead_letters)
    app.create(app.journal, 1, retention_ms=-1)
    as_alice(app, own_broker).stops_with(errors.DeniedError, app.input, "ACL")
    rights = [
        ("TOPIC", app.input, "READ"),
        ("TOPIC", app.output, "DESCRIBE"),
        ("TOPIC", app.journal, "READ WRITE DELETE DESCRIBE_CONFIGS"),
        ("TOPIC", app.dead_letters, "WRITE DESCRIBE_CONFIGS"),
        ("GROUP", app.id, "READ"),
        ("GROUP", f"{app.id}-workers", "READ"),
        ("TRANSACTIONAL_ID", f"{app.id}-0", "WRITE"),
    ]
    grant(app, rights)
    as_alice(app, own_broker).stops_with(errors.DeniedError, "publishing")
    grant(app, [("TOPIC", app.output, "WRITE")])
    worker = as_alice(
        app,
        own_broker,
        "-Xdebug=conf,security",
        "--log-level",
        "debug",
        "--image-min-bytes",
        16384,
        "--batch-size",
        200,
    )
    app.check(Model().feed(events).cores())
    assert worker.metric("journal_images_total")
    worker.stop()
    assert PASSWORD not in worker.log
    assert "Could not trim" not in worker.log
    assert "Cannot claim" in worker.log  # which takes rights beyond those
    grant(app, [("TOPIC", app.output, "READ"), ("GROUP", f"corestream-claim.{app.output}", "READ")])
    assert "Cannot claim" not in as_alice(app, own_broker).becomes("active").log


def test_the_broker_is_killed_in_the_middle_of_a_transaction(app, own_broker):
    app.send(events := churn(3000))
    fault = "consumer.kafka.publisher:Publisher._send_outputs after 3 SIGSTOP"
    worker = app.start("--batch-size", 200, "--stall-timeout", "1s", fault=fault)
    eventually(lambda: is_frozen(worker))
    own_broker.kill()
    worker.process.send_signal(signal.SIGCONT)
    try:
        eventually(lambda: worker.get("/healthz")[0] == 503, "the stall to show")
        assert worker.get("/v1/cores")[0] == 503  # the graph is ahead of what is committed
        latecomer = app.start(state="other")
        eventually(lambda: latecomer.get("/healthz")[0] == 200)
        assert latecomer.get("/readyz")[0] == 503
        latecomer.stop()
    finally:
        own_broker.start()
    app.send(more := churn(500, seed=1))
    app.check(Model().feed(events + more).cores())
