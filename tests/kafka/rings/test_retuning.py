"""Flags that change on an application that has state."""

import re
import signal

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Chains, RingFold
from tests.world import Giver, World

START = 1_700_000_000_000


def feed(app, world, seed, count=400):
    events = [
        e | {"ts": START + 1000 * (count * seed + n)} for n, e in enumerate(churn(count, seed, 90))
    ]
    app.send(events, partition=0)
    for event in events:
        getattr(world, event["op"])(0, str(event["u"]), str(event["v"]), event["ts"])


def agree(app, world, k=2):
    app.settle()
    eventually(lambda: Chains(app.deltas()).cores() == world.cores(), "the model's cores")
    eventually(lambda: RingFold(app.ring_records()).rings() == world.rings(k), "its rings")


def test_each_change_is_published_once_and_a_standby_follows(app):
    app.create(partitions=1)
    world = World([Giver(window=3600_000)], max_degree={"": 9})
    app.flags = ["--ring-core", 2, "--window", "1h"]
    worker = app.start("--max-degree", 9).becomes("active")
    feed(app, world, 0)
    agree(app, world)
    assert "settings" not in {delta["op"] for delta in app.deltas()}
    hubs = worker.query("/v1/hubs")["hubs"]
    assert {hub["vertex"]: hub["live_degree"] for hub in hubs} == {
        v: world.live_degrees()[v] for v in world.hubs
    }
    assert (
        worker.query(f"/v1/vertices/{hubs[0]['vertex']}").items()
        >= {"hub": True, "degree": 0}.items()
    )
    assert worker.metric("hubs") == len(hubs) > 0

    flags = ["--max-degree", 6, "--ring-min-size", 4, "--ignore", "1?"]
    fault = "consumer.kafka.publisher:Publisher._send_outputs after 1 SIGKILL"
    doomed = app.start(*flags, state="b", fault=fault).ready()
    eventually(lambda: "--max-degree is 6, and was 9" in doomed.log)
    worker.stop()
    assert doomed.exit_code() == -signal.SIGKILL  # in the middle of the change
    worker = app.start(*flags, state="c")
    world.change(["1?"], {"": 6}, {"": 4})
    agree(app, world)
    changed = [delta for delta in app.deltas() if delta["op"] == "settings"]
    assert {(d["seq"], d["v"], d["ts"], d["u"] == d["vertex"]) for d in changed} == {
        (401, None, START + 399_000, True)
    }
    feed(app, world, 1)
    agree(app, world)
    worker.stop()

    app.start("--window", "5m").stops_with(errors.SemanticsChangedError, "--accept-window-change")
    app.start("--window", "5m", "--accept-window-change", state="d")
    world.change([], {}, {}, [300_000])
    agree(app, world)
    feed(app, world, 2)
    agree(app, world)


def test_the_ignore_file_is_read_again(app):
    (file := app.folder / "ignore.txt").write_text("# shared by all\n7\n")
    world = World([Giver()], ["7"])
    app.create(partitions=1)
    worker = app.start("--ring-core", 2, "--ignore-file", file)
    feed(app, world, 0)
    agree(app, world)
    file.write_text("8\r\n2*\r\n")
    world.change(["8", "2*"])
    agree(app, world)
    file.write_text("ip:10.0.0.0/99\n")
    eventually(lambda: worker.metric("ignore_file_bad") == 1)
    feed(app, world, 1)
    agree(app, world)
    assert "7" in world.cores() and "last good list" in worker.log
    assert worker.metric("ignored_edges_total") > 0


def test_a_seed_has_the_hubs_above_the_limit_and_cites_no_records(app):
    edges = [("hub", n) for n in range(9)] + [(0, 1), (1, 2), (2, 0), ("test-1", 0)]
    (file := app.folder / "edges.csv").write_text(
        "".join(f"{u},{v}\n" for u, v in [("u", "v"), *edges])
    )
    app.flags = ["--ring-core", 2, "--max-degree", 5, "--ignore", "test-*", "--ring-evidence"]
    app.run("seed", file, "--create-topics", *app.flags)
    app.send([{"u": 3, "v": 0}, {"u": 3, "v": 1}], partition=0)
    app.start()
    app.check(dict.fromkeys("0123", 2))
    assert "settings" not in {delta["op"] for delta in app.deltas()}
    sources = [link[3] for link in app.ring_records()[-1]["links"]]
    assert sources == [None, None, f"{app.input}/0/0", None, f"{app.input}/0/1"]


def test_one_ring_that_holds_everything_is_explained(app):
    app.send({"u": u, "v": shared} for u in range(300) for shared in ("unknown", "0.0.0.0"))
    worker = app.start("--ring-core", 2)
    # It warns once, perhaps before all has arrived.
    eventually(lambda: re.search(r"holds (\d+) of the \1 .*'unknown' \(\d+ neighbours", worker.log))
    eventually(lambda: "holds 302" in worker.ready().get("/")[1])
    assert all(word in worker.get("/")[1] for word in ("0.0.0.0", "--max-degree"))
