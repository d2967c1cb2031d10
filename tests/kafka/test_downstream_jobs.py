"""What a job that reads the output needs: features, look-ups, dead letters and a safe change."""

import subprocess
import sys
from pathlib import Path

import orjson
from confluent_kafka import Producer

from devtools.worker_process import eventually
from tests.kafka.harness import App, churn
from tests.oracle import Chains, Model


def lines_of(result):
    return [orjson.loads(line) for line in result.stdout.splitlines()]


def test_features_are_turned_on_and_off_and_reset_with_the_application(app):
    flags = ["--feature-topic", app.feature_topic, "--feature-id", "v", "--ring-core", 3]
    app.create(partitions=1)
    for seed, own in enumerate([flags, flags[4:], flags]):
        app.send(churn(300, seed))
        worker = app.start(*own)
        app.settle()
        worker.stop()
    published = sorted(
        lines_of(app.run("tail", "--features", "--no-follow")), key=lambda r: r["seq"]
    )
    before = app.consumed(), sorted(app.topics())
    offline = lines_of(app.run("features", *flags[2:]))
    assert (len(offline), published) == (900, offline[:300] + offline[600:])
    assert any(vertex["ring"] for record in published for vertex in record["vertices"])
    assert (app.consumed(), sorted(app.topics())) == before

    with App(app.address, app.folder) as other:
        other.create()
        assert other.start(*flags[:2], state="other").exit_code() == 14
    app.run("reset", "--state-dir", app.folder / "state", "--yes")
    assert app.topics() == [app.input]


def test_the_commands_read_a_topic_merged_by_time(app):
    events = [event | {"ts": 1000 * n} for n, event in enumerate(churn(3000))]
    app.create()
    for partition in range(4):
        app.send(events[partition::4], partition=partition)
    app.send([(None, b"not JSON")])
    model, flags = Model(window=400_000).feed(events), ["--window", "400s"]
    result = app.run("cores", *flags)
    assert dict(map(str.split, result.stdout.splitlines())) == {
        vertex: str(core) for vertex, core in model.cores().items()
    }
    assert "1 records are left out" in result.stderr
    assert Chains(lines_of(app.run("replay", *flags))).cores() == model.cores()
    formed = lines_of(app.run("rings", *flags, "--ring-core", 3, "--ring-evidence"))[0]
    assert formed["links"][0][3].startswith(f"{app.input}/")


def test_dead_letters_keep_their_headers_and_can_be_mended_and_sent_again(app):
    app.create()
    producer = Producer(app.config)
    headers = [("trace", b"t-1"), ("trace", None), ("reason", b"refund")]
    for value in (b'{"u": 1,\n "w": 2}', b'{"u": 2, "w": 3}', b"\x1b[2J\xff"):
        producer.produce(app.input, value, headers=headers)
    app.send([{"u": 1, "v": 3}], producer)
    app.start()
    app.settle()
    for letter in app.read(app.dead_letters):
        assert letter.headers()[:3] == [*headers[:2], ("original-reason", b"refund")]

    summary = app.run("dead-letters").stdout.splitlines()
    assert [line.split()[0] for line in summary[::3]] == ["2", "1", "3"]
    assert "no field 'v'" in summary[0] and app.input in summary[1]
    assert all(line.isprintable() for line in summary)
    records = app.run("dead-letters", "--reason", "no field", "--output", "jsonl").stdout
    (mended := app.folder / "mended.jsonl").write_text(records.replace('"w"', '"v"'))
    app.run("produce", mended)
    app.check({"1": 2, "2": 2, "3": 2})


def test_a_mapping_is_changed_by_a_second_application_while_the_first_serves(app):
    """The steps of "Changing a mapping without downtime" in the manual."""
    events = [event | {"w": event["v"] % 20} for event in churn(2000, ops=["insert"])]
    app.send(events[:1000])
    old = app.start()
    app.settle()
    with App(app.address, app.folder / "second") as new:
        new.folder.mkdir()
        new.input = app.input
        worker = new.start("--v-field", "w")
        app.send(events[1000:1500])
        ends = [f"after={app.input}/{p}/{end - 1}" for p, end in app.offsets(app.input).items()]
        eventually(lambda: worker.get("/v1/cores?" + "&".join(ends))[0] == 200)
        remapped = [{"u": event["u"], "v": event["w"]} for event in events]
        assert orjson.loads(worker.get("/v1/cores")[1])["seq"] == 1500
        app.check(Model().feed(events[:1500]).cores())

        old.stop()
        app.run("reset", "--state-dir", app.folder / "state", "--yes")
        app.send(events[1500:])
        new.check(Model().feed(remapped).cores())


def test_the_example_scores_live_what_it_was_trained_on(app):
    example = Path(__file__).parents[2] / "examples" / "score.py"
    command = [sys.executable, example, app.address, "--name", app.id, "--payments", "6000"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    assert "0 differ" in result.stdout
