"""A backlog, under which batches overlap and the producer's queue fills."""

import socket
import time

import pytest

from consumer.values.errors import DeadLetterFloodError
from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Model

NEEDS_A_SCHEMA = [(None, b"\0\0\0\0\7\2\4")] * 200


@pytest.fixture
def refusing_registry():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield ["--schema-registry", f"http://127.0.0.1:{unheard.getsockname()[1]}"]


def begin(app):
    """A new application's first transaction may hold only offsets, which would upset a count."""
    app.create(partitions=1)
    worker = app.start()
    eventually(lambda: worker.metric("transactions_total"))
    worker.stop()


def test_a_full_queue_keeps_each_partition_in_order(app):
    app.send(events := churn(6000, vertices=400))
    worker = app.start("-X", "queue.buffering.max.messages=300", "-X", "linger.ms=1")
    app.check(Model().feed(events).cores())
    assert worker.metric("deltas_total") > 2000
    assert worker.metric("resends_total") == 0


def test_the_next_batch_is_read_during_a_commit_and_cannot_hold_it_up(app, refusing_registry):
    begin(app)
    app.send([*(events := churn(200)), *NEEDS_A_SCHEMA])
    slow = "consumer.kafka.publisher:Publisher.commit before 2 4"
    worker = app.start("--batch-size", 100, *refusing_registry, fault=slow)
    eventually(lambda: "Waiting for it" in worker.log and worker.metric("events_total"))
    assert worker.metric("events_total") == 100
    app.reaches(200)
    worker.stop()
    cores = {delta["vertex"]: delta["core"] for delta in app.deltas()}
    assert {v: core for v, core in cores.items() if core} == Model().feed(events).cores()


def test_a_stop_does_not_wait_for_the_batch_that_is_read_ahead(app, refusing_registry):
    app.create(partitions=1)
    app.send([*churn(100), *[(None, b"{")] * 100, *NEEDS_A_SCHEMA])
    worker = app.start("--batch-size", 100, "--max-dead-letters", 10, *refusing_registry)
    assert worker.exit_code() == DeadLetterFloodError.exit_code
    assert app.consumed() == 100


def test_a_batch_that_is_applied_during_a_commit_is_in_no_snapshot(app):
    begin(app)
    app.send(events := churn(3000))

    def killed_with_a_batch_ahead():
        """On a busy machine, the batch that hangs may be the last of its run."""
        hang = "consumer.kafka.publisher:Publisher.commit before 2 60"
        worker = app.start("--batch-size", 100, "--snapshot-interval", "1ms", fault=hang)
        eventually(lambda: worker.metric("transactions_total") == 1)
        time.sleep(1)
        applied = worker.metric("maintain_seconds_count")
        worker.kill()
        return applied == 3

    attempts = next(n for n in range(1, 9) if killed_with_a_batch_ahead())
    worker = app.start()
    app.check(Model().feed(events).cores())
    assert f"Active from seq {100 * attempts}" in worker.log
