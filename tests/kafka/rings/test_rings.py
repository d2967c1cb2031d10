"""Rings and rows in a real worker."""

import json
import random
import subprocess
import sys
import time
from importlib.resources import files
from itertools import combinations

import jsonschema
import orjson
import pytest

from devtools.worker_process import ROOT, eventually
from tests.kafka.harness import churn
from tests.oracle import Model, RingFold, Table

SCHEMA = json.loads((files("consumer") / "schemas/ring.schema.json").read_text())


def villages(count, seed=0):
    """Groups of ten that are seldom linked, so that rings form, merge, split and dissolve."""
    rng, events = random.Random(seed), churn(count, seed, 10, ("insert", "remove"))
    for at, event in enumerate(events):
        home = 10 * rng.randrange(8)
        event.update(u=event["u"] + home, v=event["v"] + home, ts=1_700_000_000_000 + at)
        if rng.random() < 0.05:
            event.update(u=home, v=(home + 10) % 80)
    return events


def by_ring(records):
    return sorted(records, key=lambda record: record["ring"])


def test_ring_ids_last_through_a_restart_a_lost_disk_and_a_takeover(app):
    app.create(partitions=1)
    app.flags += ["--ring-core", 3, "--snapshot-interval", "1s", "--image-min-bytes", 16 << 10]
    events, worker = villages(8000), app.start()
    for step, state in enumerate(["state", "new disk", "standby", None]):
        app.send(events[2000 * step : 2000 * (step + 1)])
        app.settle()
        standby = state == "standby" and app.start(state=state).ready()
        worker = (worker.kill() or standby or app.start(state=state)) if state else worker
    app.check_rings(model := Model().feed(events), 3)

    (file := app.folder / "events").write_bytes(b"\n".join(map(orjson.dumps, events)))
    command = [sys.executable, "-m", "consumer", "rings", file, "--ring-core", "3"]
    in_one_go = [*map(json.loads, subprocess.check_output(command).splitlines())]
    records = app.ring_records()
    assert by_ring(records) == by_ring(in_one_go)
    assert {r["event"] for r in records} == {"formed", "changed", "merged", "dissolved"}
    for record in records[::10]:
        jsonschema.validate(record, SCHEMA)
    assert all(m.key().decode() == json.loads(m.value())["ring"] for m in app.read(app.ring_topic))
    assert worker.metric("rings") == len(model.rings(3))


def test_turning_rings_on_and_changing_k(app):
    app.send(events := villages(1500))
    for k in (0, 3, 4):
        worker = app.start(*["--ring-core", k] * bool(k)).ready()
        app.send(more := villages(20, seed=k))
        events += more
        app.check_rings(Model().feed(events), k) if k else app.settle()
        worker.stop()


def test_a_giant_ring_and_its_routes(app):
    """A cycle joins the 2-core all at once."""
    cycle = [{"u": f"{n:0>200}", "v": f"{(n + 1) % 12_000:0>200}"} for n in range(12_000)]
    app.send(events := cycle + [{"u": u, "v": v} for u, v in combinations("abc", 2)])
    worker = app.start("--ring-core", 2)
    app.check_rings(Model().feed(events), 2)
    assert 500 < max(len(record["joined"]) for record in app.ring_records()) <= 1000

    first = worker.query("/v1/rings?limit=1")
    second = worker.query(f"/v1/rings?limit=1&cursor={first['next_cursor']}")
    (giant,), (small,) = first["rings"], second["rings"]
    assert (giant["size"], small["size"], second["next_cursor"]) == (12_000, 3, None)
    assert worker.query("/v1/vertices/a")["ring"] == small["ring"]
    assert worker.query("/v1/vertices/nobody")["ring"] is None
    members, edges, cursor = [], [], 0
    while cursor is not None:
        page = worker.query(f"/v1/rings/{giant['ring']}?limit=5000&cursor={cursor}")
        members += [member["vertex"] for member in page["members"]]
        edges, cursor = edges + page["edges"], page["next_cursor"]
    assert sorted(members) == [event["u"] for event in cycle]
    assert sorted(map(sorted, edges)) == sorted(sorted(event.values()) for event in cycle)
    assert [worker.get(f"/v1/rings/{name}")[0] for name in ("999", "x")] == [404, 404]

    app.send(cut := [{"op": "remove", **cycle[0]}])
    app.check_rings(Model().feed(events + cut), 2)


def test_shards_never_share_a_ring_id(app):
    tenants = [f"t{n}" for n in range(12)]
    app.send({"tenant": t, "u": u, "v": v} for t in tenants for u, v in combinations("abc", 2))
    app.start("--ring-core", 2, "--graph-field", "tenant", "--shard-by-partition")
    app.settle()
    records = app.ring_records()
    assert sorted(record["graph"] for record in records) == sorted(tenants)
    assert len(RingFold(records).live) == 12


def test_a_seeded_graph_has_its_rings(app):
    events = [event for event in villages(400) if event["op"] == "insert"]
    (file := app.folder / "seed").write_text("".join(f"{e['u']} {e['v']}\n" for e in events))
    app.run("seed", file, "--create-topics")
    app.start("--ring-core", 3)
    app.send(more := villages(300, seed=1))
    app.check_rings(Model().feed(events + more), 3)


def test_the_example_job_and_tail_read_rings(app):
    app.send([{"u": u, "v": v} for u, v in [*combinations("abcd", 2), ("d", "e")]])
    app.start("--ring-core", 3).ready()
    alert = [sys.executable, ROOT / "examples/alert.py", app.address, app.ring_topic]
    for command, expected in [
        (alert, "ring 1 formed with 4 members\n  members (4): a, b, c, d\n  http://"),
        (app.command("tail", "--rings"), '"members":["a","b","c","d"]'),
    ]:
        printed = app.folder / "printed"
        with printed.open("w") as out, subprocess.Popen(command, stdout=out) as job:
            try:
                eventually(lambda printed=printed: printed.read_text().endswith("\n"))
            finally:
                job.kill()
        assert expected in printed.read_text()


def test_rows_last_through_a_restart_a_lost_disk_and_a_takeover(app):
    rng, table = random.Random(3), Table()
    app.flags += ["--edges", "rows", "--ring-core", 3, "--image-min-bytes", 16 << 10]
    worker = app.start("--snapshot-interval", "1s")
    for state in ("state", "new disk", "standby", None):
        for key in (rng.choice(["", "name "]) + str(rng.randrange(150)) for _ in range(3)):
            table.set(key, [("hub", key)])
            app.send([(key, orjson.dumps({"u": "hub", "v": key}))])
        changes = [(str(rng.randrange(150)), rng.sample(range(50), 2)) for _ in range(2000)]
        for key, (u, v) in changes:
            table.set(key, [(str(u), str(v))] * (u > 9))
        app.send((k, orjson.dumps({"u": u, "v": v}) if u > 9 else None) for k, (u, v) in changes)
        app.check_rings(table, 3)
        standby = state == "standby" and app.start(state=state).ready()
        worker = (worker.kill() or standby or app.start(state=state)) if state else worker
    assert worker.metric("rows") == sum(bool(edges) for edges, _ in table.rows.values())


def test_keys_that_are_not_rows_get_a_warning(app):
    creates = ({"op": "c", "after": {"id": n, "u": n, "v": n + 1}} for n in range(500))
    app.send(("acme", orjson.dumps(change)) for change in creates)
    worker = app.start("--format", "debezium")
    eventually(lambda: "--row-id" in worker.log)


@pytest.mark.parametrize("start", ["latest", "a time"])
def test_start_from(app, start):
    app.send(churn(100))
    time.sleep(0.1)
    flag = f"--start-from={start if start == 'latest' else int(time.time() * 1000)}"
    worker = app.start(flag).ready()
    app.send(events := churn(100, seed=1))
    app.check(Model().feed(events).cores())
    worker.stop()
    app.send(more := churn(100, seed=2))
    app.start(flag, state="new disk")
    app.check(Model().feed(events + more).cores())


def test_records_without_events_do_not_hold_up_an_idle_window(app):
    app.send([{"u": 1, "v": 2, "paid": True}])
    worker = app.start("--window", "2s", "--window-idle", "1s", "--where", "paid = true")

    def expired():
        app.send([{"u": 3, "v": 4, "paid": False}])
        return worker.metric("deltas_total") == 4

    eventually(expired, "the edge to expire")


def test_preview_reads_a_topic_and_leaves_no_trace(app):
    rows = [{"user": {"id": n}, "device_id": f"d{n % 7}", "at": "2026-03-01"} for n in range(50)]
    app.send([*((None, orjson.dumps(row)) for row in rows), (None, b"oops")])
    shown = app.run("preview").stdout
    assert "--edge user:user.id,device:device_id" in shown and "--ts-field at" in shown
    assert "not valid JSON" in shown
    assert app.topics() == [app.input]
    assert not [g for g in app.admin.list_consumer_groups().result().valid if app.id in g.group_id]
