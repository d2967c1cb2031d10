"""Finds or starts a real broker. `python -m devtools.broker [PORT]` runs one until interrupted."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from devtools import jvm_broker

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
    """In a container where Docker runs, and else on the JVM. Docker chooses its own port."""
    if _docker_runs() and not (port and jvm_broker.available()):
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer("confluentinc/cp-kafka:7.9.0").with_kraft()
        for key, value in jvm_broker.SINGLE_NODE.items():
            container.with_env("KAFKA_" + key.upper().replace(".", "_"), value)
        with container:
            yield container.get_bootstrap_server()
    elif jvm_broker.available():
        with jvm_broker.JvmBroker(port) as broker:
            yield broker.address
    else:
        raise NoBrokerError


def _docker_runs() -> bool:
    return bool(shutil.which("docker")) and not (
        subprocess.run(["docker", "info"], capture_output=True).returncode
    )


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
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
