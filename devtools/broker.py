"""Finds or starts a real broker.

python -m devtools.broker [PORT]       runs one until interrupted
python -m devtools.broker -- COMMAND   runs a command, whose processes all share one
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from devtools import jvm, jvm_broker

# From 7.9.0 on, the image refuses the 0.0.0.0 listener that testcontainers 4.15 gives it.
IMAGE = "confluentinc/cp-kafka:7.8.1"
VARIABLE = "CORESTREAM_TEST_BROKER"


class NoBrokerError(RuntimeError):
    def __init__(self) -> None:
        super().__init__(
            f"no real Kafka broker: set {VARIABLE}, start Docker, or install Java 17 and Maven"
        )


@contextmanager
def real_broker() -> Iterator[str]:
    """The address of the broker named in the environment, or else of a new one."""
    if address := os.environ.get(VARIABLE):
        yield address
    else:
        with new_broker() as address:
            yield address


@contextmanager
def new_broker(port: int = 0) -> Iterator[str]:
    """In a container where Docker runs, and on the JVM if it does not, or if that fails."""
    with ExitStack() as stack:
        address = None
        if docker_runs():
            try:
                address = _container(stack, port)
            except Exception as error:  # Docker, its registry and the image each have their own
                print(f"The Kafka container did not start, so trying the JVM: {error}", flush=True)
                stack.close()
        if not address and not jvm_broker.available():
            raise NoBrokerError
        yield address or stack.enter_context(jvm_broker.JvmBroker(port)).address


def kafka_container(port: int = 0) -> Any:
    """Return testcontainers' Kafka, not yet started, which listens on a port of loopback."""
    from testcontainers.community.kafka import KafkaContainer

    container = KafkaContainer(IMAGE).with_kraft()
    # `with_bind_ports` takes no address, and would open the port to the whole network.
    container.ports = {str(container.port): ("127.0.0.1", port or jvm.free_port())}
    for key, value in jvm_broker.SINGLE_NODE.items():
        container.with_env("KAFKA_" + key.upper().replace(".", "_"), value)
    return container


def _container(stack: ExitStack, port: int) -> str:
    container = kafka_container(port)
    stack.callback(_remove, container)
    container.start(timeout=120)
    return str(container.get_bootstrap_server())


def _remove(container: Any) -> None:
    with suppress(Exception):  # it may never have been made
        container.stop()


def _run_beside(command: list[str]) -> int:
    with ExitStack() as stack:
        with suppress(NoBrokerError):  # which each test that needs one reports
            os.environ[VARIABLE] = stack.enter_context(real_broker())
        return subprocess.run(command).returncode


def docker_runs() -> bool:
    """Say whether an engine answers on Docker's socket, or at DOCKER_HOST."""
    try:
        import docker

        return bool(docker.from_env().ping())
    except Exception:  # the client is not installed, or raises one of its many kinds
        return False


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.argv[1:2] == ["--"]:
        sys.exit(_run_beside(sys.argv[2:]))
    port = int(sys.argv[1]) if sys.argv[1:] else 9092
    try:
        with suppress(KeyboardInterrupt), new_broker(port) as address:
            print(
                f"Kafka is listening on {address}. Ctrl-C stops it and deletes its data.",
                flush=True,
            )
            while True:
                signal.pause()
    except RuntimeError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
