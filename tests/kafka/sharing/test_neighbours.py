"""Other people's topics, on a cluster that is shared."""

import subprocess
import sys
import time

import pytest
from confluent_kafka import Producer

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import App, churn
from tests.oracle import Model


@pytest.fixture
def other(app, tmp_path):
    """An application that is set to write the same output topic."""
    (folder := tmp_path / "other").mkdir()
    with App(app.address, folder) as rival:
        rival.output = app.output
        yield rival


def reset(app, state="state"):
    def attempt():  # a worker that has just left may still count as a member
        command = app.command("reset", "--state-dir", app.folder / state, "--yes")
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode in (0, errors.StateLockedError.exit_code), result.stderr
        return result.returncode == 0 and result.stdout

    return eventually(attempt)


def fill(app, topic):
    app.create(topic, 1)
    producer = Producer(app.config)
    producer.produce(topic, b"an invoice")
    assert producer.flush(30) == 0


def test_reset_spares_a_later_topic_with_its_outputs_name(app, used, other):
    app.delete(app.output)
    other.send(events := churn(100, 5))
    other.start()
    other.check(Model().feed(events).cores())
    assert f"spared topic {app.output}" in reset(app)
    assert app.journal not in app.topics()
    other.check(Model().feed(events).cores())


def test_reset_spares_topics_that_only_have_its_names(app):
    for topic in (app.journal, app.dead_letters, app.output):
        fill(app, topic)
    lines = reset(app).splitlines()
    assert sorted(app.topics()) == sorted([app.journal, app.dead_letters, app.output])
    assert sum(line.startswith("spared topic") for line in lines) == 3


def test_reset_says_how_to_delete_what_it_cannot_prove(app, used):
    app.delete(app.journal)
    assert f"--delete --topic {app.output}" in reset(app, state="lost")
    assert app.output in app.topics()
    assert f"topic {app.output}" in reset(app).splitlines()  # a snapshot is proof


@pytest.mark.parametrize("shared", ["output", "rings"])
def test_an_empty_topic_is_claimed_until_its_owner_is_reset(app, other, shared):
    if shared == "rings":
        other.output, other.ring_topic = f"{other.id}-changes", app.ring_topic
    first = app.start("--ring-core", 2).ready()
    first.stop()
    other.start("--ring-core", 2).stops_with(errors.ForeignStateError, repr(app.id))
    topic = app.output if shared == "output" else app.ring_topic
    assert set(app.offsets(topic).values()) == {0}
    reset(app)
    other.start("--ring-core", 2).ready()


def test_of_two_that_start_together_one_stops(app, other):
    app.create(app.output)
    workers = {one.id: one.start() for one in (app, other)}
    (loser,) = eventually(lambda: [name for name, w in workers.items() if w.process.poll()])
    (winner,) = workers.keys() - {loser}
    workers[loser].stops_with(errors.ForeignStateError, repr(winner))
    workers[winner].ready()
    time.sleep(1)
    assert workers[winner].process.poll() is None


def test_tail_finds_an_applications_own_topics(app):
    app.send([{"u": 1, "v": 2}, {"u": 2, "v": 3}, {"u": 3, "v": 1}], partition=0)
    app.start("--ring-core", 2)
    app.settle()
    tail = [sys.executable, "-m", "consumer", "tail", "--bootstrap-servers", app.address]
    tail += ["--no-follow", "--app-id", app.id]
    assert '"event":"formed"' in subprocess.check_output([*tail, "--rings"], text=True)
    assert subprocess.check_output(tail, text=True).count("\n") == 6
    unknown = subprocess.run([*tail[:-1], f"{app.id}-typo", "--rings"], capture_output=True)
    assert (unknown.returncode, unknown.stdout) == (errors.TopicSetupError.exit_code, b"")
