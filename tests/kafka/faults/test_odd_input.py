"""Logs and records that are unusual, but must not stop the worker."""

import json
import random
import re
import sys
from pathlib import Path

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Model, cores_of


def test_transactional_input_with_aborted_records_and_a_trailing_marker(app):
    app.create()
    producer, model = Producer({**app.config, "transactional.id": app.id + "-source"}), Model()
    producer.init_transactions(60)
    for seed in range(4):
        producer.begin_transaction()
        app.send(events := churn(300, seed), producer)
        if seed % 2:
            producer.abort_transaction(60)
        else:
            producer.commit_transaction(60)
            model.feed(events)
    worker = app.start()
    app.check(model.cores())
    eventually(lambda: worker.metric("input_lag") == 0)
    worker.kill()
    app.expire(app.input)  # past the markers too, which is no gap
    app.send(events := churn(100, seed=9))
    app.start()
    app.check(model.feed(events).cores())


def test_compacted_input(app):
    app.create(partitions=1, cleanup_policy="compact", segment_ms=100, min_cleanable_dirty_ratio=0)
    app.send(events := churn(2000, vertices=15))

    def compacted():
        app.send(events[-1:])
        return len([*app.read(app.input)]) < 1000

    eventually(compacted, "the log cleaner")
    app.start()
    app.check(Model().feed(events).cores())


def test_empty_expired_and_added_partitions_and_deleted_group_offsets(app):
    app.send(churn(50), partition=0)
    app.expire(app.input, [0])
    app.send(one := [{"u": "a", "v": "b"}], partition=1)
    worker = app.start()
    model = Model().feed(one)
    app.check(model.cores())

    app.admin.create_partitions([NewPartitions(app.input, 6)])[app.input].result()
    eventually(lambda: len(app.admin.list_topics(app.input, 30).topics[app.input].partitions) == 6)
    app.send(added := churn(200), partition=5)
    app.check(model.feed(added).cores())
    worker.kill()

    app.admin.delete_consumer_groups([app.id])[app.id].result()
    app.send(last := churn(200, seed=1), partition=5)
    worker = app.start()
    app.check(model.feed(last).cores())
    assert worker.metric("events_total") == 200


def test_bad_records_become_dead_letters(app):
    app.create(partitions=1, max_message_bytes=9 << 20)
    huge = random.Random(0).randbytes(3 << 20)
    bad = [
        (b"\xff\x00", b'{"u":"\xff","v":1}'),
        (None, b""),
        (b"k", b'[{"u":1,"v":9},{"u":1}]'),
        (huge[:900_000], huge),
    ]
    app.send(
        [(b"\x00\xfe", b'{"u":1,"v":2}'), *bad, (b"gone", None), (None, b'\0\0\0\0\7{"u":2,"v":3}')]
    )
    worker = app.start()
    app.check({"1": 1, "2": 1, "3": 1})
    letters = [*app.read(app.dead_letters)]
    assert [(m.key(), m.value()) for m in letters[:3]] == bad[:3]
    headers = [dict(letter.headers()) for letter in letters]
    assert [h["offset"] for h in headers] == [b"1", b"2", b"3", b"4"]
    assert (headers[0]["topic"], headers[0]["partition"]) == (app.input.encode(), b"0")
    assert b"event 2 of the array" in headers[2]["reason"]
    assert headers[3]["truncated-from"] == str(len(huge)).encode()
    assert huge.startswith(letters[3].value())
    assert [worker.metric("events_total", outcome=o) for o in ("rejected", "skipped")] == [4, 1]


def test_one_event_that_changes_250_000_cores(app):
    size = 250_000
    ring = [(i, (i + 1) % size) for i in range(size)]
    path = [
        [{"u": u, "v": v} for u, v in ring[:-1][at : at + 10_000]] for at in range(0, size, 10_000)
    ]
    app.send([(None, json.dumps(part)) for part in path], partition=0)
    app.send([{"u": size - 1, "v": 0}], partition=0)
    app.start()
    app.check(cores_of((str(u), str(v)) for u, v in ring))
    assert sum(delta["seq"] == size for delta in app.deltas()) == size


def test_a_batch_that_changes_too_many_cores_is_split(app):
    """Each toggle of the ring's last edge changes 5,000 cores, five million in all."""
    path = [{"u": i, "v": i + 1} for i in range(4999)]
    toggles = [{"op": op, "u": 0, "v": 4999} for op in ["insert", "remove"] * 500 + ["insert"]]
    app.send([(None, json.dumps(path)), *toggles], partition=0)
    worker = app.start("--emit", "net")
    app.check(dict.fromkeys(map(str, range(5000)), 2))
    assert worker.metric("transactions_total") > 1
    assert worker.metric("recoveries_total") == 0


def peak_megabytes(worker):
    status = Path(f"/proc/{worker.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1000


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_few_bytes_that_stand_for_millions_of_edges(app):
    record = json.dumps({"a": list(range(300)), "b": list(range(300, 600))})
    app.send([(None, record)] * 150)
    worker = app.start("--edge", "a,b", "--emit", "net")
    app.check(dict.fromkeys(map(str, range(600)), 300))
    assert peak_megabytes(worker) < 500


def test_tombstones_for_unknown_keys_do_not_keep_the_window_from_moving(app):
    app.send([(key, json.dumps({"u": key, "v": 0, "ts": 10**12})) for key in "12"], partition=0)
    worker = app.start("--edges", "rows", "--window", "1s", "--window-idle", "500ms")

    def has_expired():
        app.send([("unknown", None)], partition=0)
        return worker.metric("events_total", outcome="expired") == 2

    eventually(has_expired)


def test_a_rejected_record_claims_no_graph_for_its_shard(app):
    app.create(partitions=2)
    worker = app.start("--graph-field", "tenant", "--shard-by-partition").becomes("active", 2)
    app.send([(None, json.dumps([{"tenant": "t", "u": 1, "v": 2}, {"tenant": "t"}]))], partition=0)
    app.settle()
    app.send([{"tenant": "t", "u": 3, "v": 4}], partition=1)
    app.check({("t", "3"): 1, ("t", "4"): 1})
    assert worker.metric("events_total", outcome="rejected") == 1


def test_a_journal_with_a_small_limit_on_records(app):
    app.create(app.journal, 1, retention_ms=-1, max_message_bytes=20_000)
    rng = random.Random(1)
    app.send(events := [{"u": rng.randbytes(50).hex(), "v": i % 7} for i in range(3000)])
    app.start()
    app.check(Model().feed(events).cores())
