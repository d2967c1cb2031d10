"""What operators and other programs do to an application's topics and groups."""

import time

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import App, churn
from tests.oracle import Model


def grow(app, topic, count):
    app.admin.create_partitions([NewPartitions(topic, count)])[topic].result()
    eventually(lambda: len(app.offsets(topic)) == count)


@pytest.mark.parametrize("offset", [0, 10**6])
def test_a_reset_of_the_group_offsets_changes_nothing(app, used, offset):
    app.reset_offsets(offset)
    app.send(events := churn(100, seed=1))
    worker = app.start(state="new")
    eventually(lambda: worker.metric("seq") == 400)
    app.reaches(400)
    app.check(used.feed(events).cores())


def test_an_open_transaction_that_hides_the_journals_end_is_waited_for(app):
    app.send(first := churn(300))
    worker = app.start()
    app.settle()
    stranger = Producer({**app.config, "transactional.id": f"{app.id}-stranger"})
    stranger.init_transactions(30)
    stranger.begin_transaction()
    stranger.produce(app.journal, b"noise", partition=0)
    stranger.flush(30)
    app.send(hidden := churn(300, seed=1))
    app.settle()
    worker.kill()
    worker = app.start(state="new")
    eventually(lambda: "another producer's open transaction" in worker.log)
    assert "Active" not in worker.log
    stranger.abort_transaction(30)
    app.send(last := churn(100, seed=2))
    app.check(Model().feed(first + hidden + last).cores())


def test_keys_stay_in_the_partitions_that_the_output_began_with(app, used):
    grow(app, app.output, 7)
    app.send(events := churn(500, seed=1))
    worker = app.start(state="new")
    app.check(used.feed(events).cores())
    grow(app, app.output, 9)
    eventually(lambda: "now has 9 partitions. Only the first 4" in worker.log)
    assert "now has 7 partitions" in worker.log
    places = {(message.key(), message.partition()) for message in app.read(app.output)}
    assert len(places) == len(dict(places))
    assert set(dict(places).values()) == {0, 1, 2, 3}


def test_a_deleted_topic_stops_the_worker(broker, tmp_path_factory):
    with (
        App(broker, tmp_path_factory.mktemp("input")) as no_input,
        App(broker, tmp_path_factory.mktemp("output")) as no_output,
        App(broker, tmp_path_factory.mktemp("letters")) as no_letters,
    ):
        doomed = {no_input: no_input.input, no_output: no_output.output}
        doomed[no_letters] = no_letters.dead_letters
        workers = [app.start("--stall-timeout", "5s") for app in doomed]
        for worker, (app, topic) in zip(workers, doomed.items(), strict=True):
            worker.ready()
            app.delete(topic)
        no_output.send(churn(10))
        no_letters.send([(None, b"bad")])
        eventually(lambda: workers[1].get("/healthz")[0] == 503, "input that is not committed")
        assert workers[1].metric("uncommitted_seconds") > 4
        assert workers[0].get("/healthz")[0] == 200
        for worker, topic in zip(workers, doomed.values(), strict=True):
            worker.stops_with(errors.TopicSetupError, topic, "was deleted")


def test_topic_ids_that_are_zero_until_an_upgrade(app):
    """Kafka 4.1 has ids, so the worker is made to see zero for them."""
    app.send(first := churn(200))
    worker = app.start(launcher="tests.kafka.without_topic_ids")
    app.settle()
    worker.stop()
    app.send(second := churn(200, seed=1))
    worker = app.start()
    app.check(Model().feed(first + second).cores())
    worker.stop()
    app.delete(app.input)
    app.start().stops_with(errors.TopicRecreatedError, "input")


def test_rejects_under_a_raised_limit_do_not_count_against_the_default(app):
    app.send([(None, b"bad")] * 1500)
    worker = app.start("--max-dead-letters", 5000)
    app.settle()
    worker.stop()
    app.send([(None, b"bad"), {"u": 1, "v": 2}], partition=0)
    app.start()
    app.check({"1": 1, "2": 1})


def test_two_workers_under_one_name_part_ways(app):
    """To the group this looks like the expulsion that a coordinator's move can cause."""
    app.send(events := churn(200))
    workers = [app.start(state=name, launcher="tests.kafka.under_one_name") for name in "ab"]
    eventually(lambda: any("taking a new name" in worker.log for worker in workers))
    app.send(more := churn(200, seed=1))
    app.check(Model().feed(events + more).cores())
    assert [worker.process.poll() for worker in workers] == [None, None]


def test_reset_starts_an_application_over_and_spares_the_input(app, used):
    def reset(*flags, code=0):
        return app.run("reset", "--state-dir", app.folder / "state", *flags, code=code)

    worker = app.start(state="other").ready()
    assert "Stop every worker" in reset("--yes", code=errors.StateLockedError.exit_code).stderr
    worker.stop()
    time.sleep(3)  # in case its leaving was lost, until its session has ended

    topics, (snapshot,) = sorted(app.topics()), app.folder.glob("state/*.snapshot")
    listed = reset(code=errors.SettingsError.exit_code)
    assert "--yes" in listed.stderr
    assert listed.stdout.splitlines() == [
        *(f"topic {name}" for name in (app.output, app.dead_letters, app.journal)),
        *(f"group {name}" for name in (app.id, f"{app.id}-workers")),
        f"file {snapshot}",
    ]
    assert "nothing to delete" in reset("--yes", "--app-id", f"{app.id}-typo").stdout
    assert (sorted(app.topics()), snapshot.exists()) == (topics, True)

    reset("--yes", "--input-topic", "forgotten", "--output-topic", app.input)
    assert (app.topics(), snapshot.exists()) == ([app.input], False)
    app.start("--window", "3650d")
    app.check(used.cores())


def test_reset_spares_an_output_topic_that_is_another_applications(app, used):
    other = ["--app-id", f"{app.id}-next"]
    app.start(*other, state="new").stops_with(errors.ForeignStateError)
    time.sleep(3)
    deleted = app.run("reset", *other, "--state-dir", app.folder / "new", "--yes").stdout
    assert (f"topic {app.id}-next-journal" in deleted, app.output in app.topics()) == (True, True)
