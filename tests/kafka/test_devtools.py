import socket

from devtools import broker, jvm_broker
from tests.conftest import unavailable


def test_a_container_that_does_not_start_falls_back_to_the_jvm(monkeypatch, capsys):
    if not jvm_broker.available():
        unavailable("this needs Java 17 and Maven")

    def refuse(*_):
        raise RuntimeError("exited with code 1")

    monkeypatch.setattr(broker, "docker_runs", lambda: True)
    monkeypatch.setattr(broker, "_container", refuse)
    with broker.new_broker() as address:
        socket.create_connection(address.split(":")).close()
    assert "exited with code 1" in capsys.readouterr().out
