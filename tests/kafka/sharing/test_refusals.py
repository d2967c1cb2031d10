"""Where the guarantee cannot be kept, the worker stops with its own code and says why."""

import dataclasses
import shutil

import pytest

from consumer.values import errors
from devtools.worker_process import eventually
from maintainer.storage import image, snapshot
from tests.kafka.harness import App, churn
from tests.oracle import Model


def test_missing_topics_and_a_journal_that_would_expire(app):
    app.start("--no-create-topics").stops_with(errors.TopicSetupError, app.input, "--create-topics")
    app.create(app.journal, 1, retention_ms=86_400_000)
    app.start().stops_with(errors.TopicSetupError, "retention.ms=-1")


def test_a_locked_state_directory(app):
    app.start().ready()
    app.start().stops_with(errors.StateLockedError, "--state-dir")


def test_retention_that_has_passed_unread_input(app, used):
    app.send(churn(300, seed=1))
    app.expire(app.input)
    app.send(kept := churn(300, seed=2))
    app.start().stops_with(errors.InputGapError, "--accept-input-gap")
    app.start("--accept-input-gap")
    app.check(used.feed(kept).cores())


@pytest.mark.parametrize("role", ["input", "output", "journal"])
def test_a_topic_recreated_while_stopped(app, used, role):
    app.delete(getattr(app, role))
    app.start().stops_with(errors.TopicRecreatedError, role, "recreated", "--app-id")
    if role == "journal":
        app.start(state="new").stops_with(errors.JournalLostError, "consumed input before")


def test_a_topic_recreated_while_running(app, used):
    worker = app.start().ready()
    app.delete(app.input)
    app.send(churn(1000, seed=1))
    worker.stops_with(errors.TopicRecreatedError, "input", "recreated")


def test_a_journal_that_lost_records_and_the_way_out(app, used):
    app.expire(app.journal)
    app.start(state="new").stops_with(errors.JournalLostError, "base image", "snapshot")
    rescuer = app.start()  # the original state directory holds a snapshot from after the loss
    eventually(lambda: rescuer.metric("journal_images_total"))
    rescuer.stop()
    app.send(events := churn(100, seed=1))
    app.start(state="new")
    app.check(used.feed(events).cores())


def test_the_state_of_another_application(app, used, tmp_path):
    with App(app.address, tmp_path / "other") as other:
        shutil.copytree(app.folder / "state", other.folder / "state")
        other.start().stops_with(errors.ForeignStateError, app.id, "--state-dir")


def test_a_new_application_on_an_old_output_topic(app, used):
    worker = app.start("--app-id", f"{app.id}-next", state="new")
    worker.stops_with(errors.ForeignStateError, app.output, "--output-topic")


def test_state_in_a_newer_format(app, used, monkeypatch):
    (path,) = app.folder.glob("state/*.snapshot")
    stored = image.GraphImage.load(path)
    monkeypatch.setattr(snapshot, "SNAPSHOT", dataclasses.replace(image.SNAPSHOT, version=99))
    stored.save(path)
    app.start().stops_with(errors.NewerStateError, "format 99", "Upgrade")


def test_other_semantics(app, used):
    app.start("--window", "1h").stops_with(errors.SemanticsChangedError, "--window is 1h")
    app.start("--graph-field", "t").stops_with(errors.SemanticsChangedError, "--graph-field")
    app.start("--edges", "counted", state="new").stops_with(errors.SemanticsChangedError, "--edges")


def test_a_flood_of_dead_letters_stays_unread(app):
    app.send(events := churn(500), partition=0)
    for _ in range(2):
        worker = app.start("--format", "debezium", "--max-dead-letters", 100)
        worker.stops_with(errors.DeadLetterFloodError, "--format", "--max-dead-letters")
    assert not [*app.read(app.dead_letters)]
    app.start("--max-dead-letters", 100)
    app.check(Model().feed(events).cores())
