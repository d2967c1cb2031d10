"""What became of a ring: the history's routes, and `explain`."""

import csv
import io
import json
import resource
from itertools import combinations

from confluent_kafka import TopicPartition

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import churn

START = 1_700_000_000_000
HOSTILE = "=cmd|' /C calc'!A0\x1b[2J"


def pages(worker, path, name):
    found, cursor = [], 0
    while cursor is not None:
        page = worker.query(f"{path}{'&' if '?' in path else '?'}limit=7&cursor={cursor}")
        found, cursor = found + page[name], page["next_cursor"]
    return found


def remembers(worker, records):
    ended = [r for r in records if r["event"] in ("merged", "dissolved")]
    path = "/v1/rings?state=ended"
    eventually(lambda: json.loads(worker.get(path)[1] or "{}").get("total") == len(ended))
    listed = pages(worker, path, "rings")
    assert {ring["ring"] for ring in listed} == {record["ring"] for record in ended}
    assert [ring["seq"] for ring in listed] == sorted((r["seq"] for r in ended), reverse=True)
    for ring in sorted({record["ring"] for record in records})[:15]:
        own = [record for record in records if record["ring"] == ring]
        eventually(
            lambda ring=ring, own=own: pages(worker, f"/v1/rings/{ring}/history", "changes") == own
        )
    joins = sorted((r["seq"], r["ring"]) for r in records if "5" in r["joined"])
    eventually(
        lambda: (
            sorted(
                (s["joined_seq"], s["ring"]) for s in pages(worker, "/v1/vertices/5/rings", "rings")
            )
            == joins
        )
    )
    return listed


def local_churn(count):
    """Many small rings come and go."""
    events = churn(count, vertices=6, ops=("insert", "remove"))
    return [e | {"u": e["u"] + n % 8 * 5, "v": e["v"] + n % 8 * 5} for n, e in enumerate(events)]


def test_rings_that_end_between_two_pages_do_not_move_them(app):
    def end_rings(numbers):
        app.send([{"op": op, "u": n, "v": -n} for n in numbers for op in ("insert", "remove")])
        total = max(numbers)
        eventually(lambda: json.loads(worker.get(path)[1] or "{}").get("total") == total)

    app.create(partitions=1)
    worker, path = app.start("--ring-core", 1).ready(), "/v1/rings?state=ended&limit=2"
    end_rings([1, 2, 3])
    first = worker.query(path)
    end_rings([4, 5])
    second = worker.query(f"{path}&cursor={first['next_cursor']}")
    assert [ring["ring"] for ring in first["rings"] + second["rings"]] == ["3", "2", "1"]
    assert (second["next_cursor"], worker.get(f"{path}&cursor=7")[0]) == (None, 400)


def test_the_history_is_an_index_of_the_ring_topic(app):
    app.flags = ["--ring-core", 2, "--ring-evidence"]
    app.send(local_churn(1500))
    active = app.start().becomes("active")
    standby = app.start(state="standby").ready()
    app.settle()
    records = app.ring_records()
    assert app.check_links() and {"merged", "dissolved"} < {r["event"] for r in records}
    assert remembers(active, records) == remembers(standby, records)
    assert active.get("/v1/rings/99999/history")[0] == 404
    active.stop()

    file = app.folder / "state" / "ring-history.sqlite"
    file.write_bytes(file.read_bytes()[:8192] + b"\xff" * 50_000)
    remembers(app.start().ready(), records)
    for lost in app.folder.glob("standby/ring-history*"):
        lost.unlink()
    remembers(standby, records)
    brief = app.start("--ring-history", "1ms", state="brief").ready()
    eventually(lambda: json.loads(brief.get("/v1/rings?state=ended")[1]).get("missing", 0) is None)
    assert brief.query("/v1/rings?state=ended")["rings"] == []


def test_a_full_disk_and_a_small_allowance_stop_nothing(app):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    app.flags = ["--ring-core", 2, "--ring-evidence"]
    app.send(local_churn(20_000))
    full = app.start(preexec_fn=small_files)
    app.settle()
    eventually(lambda: "has stopped" in full.get("/v1/rings?state=ended")[1])
    assert full.get("/readyz")[0] == 200
    bounded = app.start("--ring-history-bytes", 1 << 20, state="bounded").ready()
    eventually(lambda: "--ring-history-bytes" in bounded.get("/v1/rings?state=ended")[1])
    eventually(lambda: "read yet" not in bounded.get("/v1/rings?state=ended")[1])
    app.send([{"u": u, "v": v} for u, v in ("ab", "bc", "ca")], partition=0)
    app.settle()
    (last,) = (record for record in app.ring_records() if "a" in record["joined"])
    eventually(lambda: bounded.get(f"/v1/rings/{last['ring']}/history")[0] == 200)
    assert "--ring-history-bytes" in bounded.query("/v1/rings?state=ended")["missing"]
    assert (
        sum(file.stat().st_size for file in app.folder.glob("bounded/ring-history*")) < 1.2 * 2**20
    )


def test_explain(app):
    pairs = [
        *combinations(["ann", "bob", HOSTILE], 2),
        *combinations("wxyz", 2),
        ("ann", "x"),
        ("bob", "y"),
    ]
    events = [
        {"u": u, "v": v, "ts": START + 1000 * n, "amount": 10**20 + n}
        for n, (u, v) in enumerate(pairs)
    ]
    app.send(
        [
            *((None, json.dumps(e)) for e in events),
            {"op": "remove_vertex", "u": "z", "ts": START + 60_000},
        ],
        partition=0,
    )
    worker = app.start("--ring-core", 2, "--ring-evidence")
    app.settle()
    worker.stop()
    before = {topic: app.offsets(topic) for topic in app.topics()}

    story = app.run("explain", 2).stdout
    told = [
        "formed at 2023-11-14 22:13:2",
        "took in ring 1",
        "z left",
        f"{app.input}/0/9",
        "ann -- x",
    ]
    assert [part for part in told if part not in story] == [] and "\x1b" not in story
    assert "merged into ring 2" in app.run("explain", 1).stdout
    lines = map(json.loads, app.run("explain", 1, "--output", "jsonl").stdout.splitlines())
    assert {line["source"]: line["record"] for line in lines} == {
        f"{app.input}/0/{n}": events[n] for n in range(3)
    }
    assert "no ring 77" in app.run("explain", 77, code=errors.SettingsError.exit_code).stderr
    assert before == {topic: app.offsets(topic) for topic in app.topics()}

    (deleting,) = app.admin.delete_records([TopicPartition(app.input, 0, 1)]).values()
    deleting.result()
    rows = list(csv.DictReader(io.StringIO(app.run("explain", 1, "--output", "csv").stdout)))
    assert [(row["u"][0], row["problem"][:4]) for row in rows] == [
        ("a", "gone"),
        ("'", ""),
        ("'", ""),
    ]

    app.delete(app.input)
    app.send([{"u": "other", "v": n} for n in range(20)], partition=0)
    as_a_stranger = ["--app-id=unknown", "--ring-topic", app.ring_topic]
    story = app.run("explain", 1, *as_a_stranger).stdout
    assert "its topic was deleted" in story and "other" not in story
