from pathlib import Path

import pytest

from devtools import jvm, jvm_broker
from tests.conftest import unavailable
from tests.kafka.harness import churn
from tests.oracle import Model
from tests.sources.gateway import self_signed

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="session")
def own_broker(tmp_path_factory):
    """A broker that tests may kill, with ACLs, SASL_SSL for alice, and listeners for tokens."""
    if not (jvm_broker.available() and jvm.can_compile()):
        unavailable("these tests start their own broker, which needs JDK 17 and Maven")
    folder = tmp_path_factory.mktemp("tls")
    certificate, keystore = self_signed(folder)
    login = "org.apache.kafka.common.security.plain.PlainLoginModule"
    login += f' required user_alice="{PASSWORD}";'
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(keystore),
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:admin",
        "create.topic.policy.class.name": "StrictPolicy",
        "listener.name.sasl_plaintext-msk.oauthbearer.sasl.server.callback.handler.class": (
            "SignedUrlValidator"
        ),
    }
    bearer = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule"
    bearer += ' required unsecuredLoginStringClaim_sub="admin";'
    for listener in ("sasl_plaintext", "sasl_plaintext-msk"):
        settings[f"listener.name.{listener}.sasl.enabled.mechanisms"] = "OAUTHBEARER"
        settings[f"listener.name.{listener}.oauthbearer.sasl.jaas.config"] = bearer
    ports = {name: jvm.free_port() for name in ("SASL_SSL", "SASL_PLAINTEXT", "SASL_PLAINTEXT-MSK")}
    sources = Path(__file__).parent.glob("java/*.java")
    classes = jvm.compile_classes(sources, jvm_broker.kafka_jars(), folder)
    with jvm_broker.JvmBroker(listeners=ports, settings=settings, classes=classes) as broker:
        addresses = (f"127.0.0.1:{port}" for port in ports.values())
        broker.secure_address, broker.oauth_address, broker.msk_address = addresses
        broker.certificate = certificate
        yield broker


@pytest.fixture
def used(app):
    """An application that has run and stopped, and the model of its graph."""
    app.send(events := churn(300))
    worker = app.start()
    app.settle()
    worker.stop()
    return Model().feed(events)
