import subprocess

import pytest

from devtools import jvm_broker
from tests.conftest import unavailable

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def own_broker(tmp_path_factory):
    """A broker that tests may kill, with ACLs and a SASL_SSL listener for the user alice."""
    if not jvm_broker.available():
        unavailable("these tests start their own broker, which needs Java 17 and Maven")
    folder = tmp_path_factory.mktemp("tls")
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", "key.pem", "-out", "ca.pem"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    keystore = folder / "keystore.pem"
    keystore.write_text((folder / "key.pem").read_text() + (folder / "ca.pem").read_text())
    login = "org.apache.kafka.common.security.plain.PlainLoginModule"
    login += f' required user_alice="{PASSWORD}";'
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(keystore),
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    port = jvm_broker.free_port()
    with jvm_broker.JvmBroker(listeners={"SASL_SSL": port}, settings=settings) as broker:
        broker.secure_address, broker.certificate = f"127.0.0.1:{port}", folder / "ca.pem"
        yield broker
