"""Today's worker takes over from each release, as installed from git."""

import json
import os

import pytest
from confluent_kafka import Producer

from consumer.values import errors
from devtools import release
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import churn
from tests.oracle import Model

pytestmark = pytest.mark.skipif(
    not os.environ.get("CORESTREAM_TEST_LONG"), reason="`make upgrade` runs it"
)
FLAGS = ["--window", "1h", "--edges", "counted", "--image-min-bytes", 16384, "--batch-size", 500]


@pytest.fixture(scope="session", params=release.RELEASES)
def old(request):
    if not release.is_in_history(request.param):
        unavailable(f"commit {request.param} is not in this clone's history")
    return release.installed(request.param)


def events(part):
    """Two hours' worth, so that edges written by the release expire after the upgrade."""
    start = 10**12 + 2400_000 * part
    return [
        {**event, "v": f"v{event['v']}" if event["v"] % 2 else event["v"], "ts": start + 800 * i}
        for i, event in enumerate(churn(3000, part))
    ]


@pytest.mark.parametrize("disk", ["kept", "lost", "standby"])
def test_state_written_by_a_release_is_carried_on(app, old, disk):
    app.flags, model = FLAGS, Model(counted=True, window=3600_000)
    app.create(partitions=1)
    worker = app.start(program=old).becomes("active")
    heir = app.start(state="new").ready() if disk == "standby" else None
    app.send(events(0))
    app.check(model.feed(events(0)).cores())
    eventually(lambda: worker.metric("journal_images_total"))
    worker.stop()

    heir = heir or app.start(state="state" if disk == "kept" else "new")
    for part in (1, 2):
        app.send(events(part))
        app.check(model.feed(events(part)).cores())
    assert {"kept": "Loaded snapshot", "lost": "base image"}.get(disk, "") in heir.log
    heir.stop()

    if disk == "kept":
        stored = {path: path.read_bytes() for path in app.folder.glob("state/*.snapshot")}
        for state in ("state", "empty"):
            app.start(program=old, state=state).stops_with(errors.NewerStateError, "Upgrade")
        assert stored == {path: path.read_bytes() for path in app.folder.glob("state/*.snapshot")}
        app.start()
        app.send(events(3))
        app.check(model.feed(events(3)).cores())


@pytest.mark.parametrize("old", ["43cc9dd"], indirect=True)
def test_a_releases_rows_are_found_and_it_gains_a_source(app, old):
    """It took these two keys for JSON, and its row ids span its graphs."""
    keys = [(0x090931).to_bytes(8), (0x0A0932).to_bytes(8), b"plain", b'{"id":4}']
    app.create(partitions=1)
    app.send((key, json.dumps({"u": n, "v": n + 10})) for n, key in enumerate(keys))
    worker = app.start("--edges", "rows", program=old)
    app.settle()
    worker.stop()

    app.create(other := f"{app.id}-more", 1)
    tables = f'[[source]]\ntopic = "{app.input}"\nedges = "rows"\n[[source]]\ntopic = "{other}"\n'
    (config := app.folder / "corestream.toml").write_text(tables)
    app.send([(keys[0], None), (keys[1], json.dumps({"u": 1, "v": 21})), (keys[3], None)])
    producer = Producer(app.config)
    producer.produce(other, json.dumps({"u": 30, "v": 31}))
    producer.flush(30)
    app.start("--config", config)
    app.settle(other)
    app.check(dict.fromkeys(["1", "21", "2", "12", "30", "31"], 1))


@pytest.mark.parametrize("old", ["43cc9dd"], indirect=True)
def test_row_ids_that_span_graphs_stay_so_with_a_warning(app, old):
    app.flags = ["--row-id", "id", "--graph-field", "tenant"]
    app.send([{"tenant": "a", "id": 1, "u": 1, "v": 2}])
    worker = app.start(program=old)
    app.settle()
    worker.stop()
    app.send([{"tenant": "a", "id": 1, "u": 3, "v": 4}])
    worker = app.start()
    app.check({("a", "3"): 1, ("a", "4"): 1})
    assert "before --row-id was scoped" in worker.log
