"""`replay` and `cores` against the oracle, option by option."""

import json
import random
import time
from bisect import bisect_right
from importlib.resources import files

import jsonschema
import pytest

from tests.oracle import Chains, Model, difference, rows_of, shared_graph

SCHEMA = json.loads((files("consumer") / "schemas/output.schema.json").read_text())
DAY = 86_400_000


def stream(count=1500, seed=0, vertices=14):
    rng, events = random.Random(seed), []
    for step in range(count):
        op = rng.choices(["insert", "remove", "remove_vertex"], [20, 12, 1])[0]
        event = {
            "op": op,
            "u": rng.randrange(vertices),
            "ts": 100 * step - rng.choice([0, 0, 900, 9000]),
        }
        events.append(
            event if op == "remove_vertex" else {**event, "v": str(rng.randrange(vertices))}
        )
    return events


@pytest.mark.parametrize("edges", ["set", "counted"])
def test_each_event_gives_its_exact_v_star(cli, edges):
    events, model = stream(), Model(counted=edges == "counted")
    deltas = cli("replay", events, "--edges", edges, "--batch-size", 100).records()
    for seq, event in enumerate(events, 1):
        own = [delta for delta in deltas if delta["seq"] == seq]
        expected = difference(model.cores(), model.feed([event]).cores())
        assert {d["vertex"]: (d["old"], d["core"]) for d in own} == expected
        for delta in own:
            assert [delta[f] for f in ("op", "u", "v", "ts")] == [
                event["op"],
                str(event["u"]),
                event.get("v"),
                event["ts"],
            ]


@pytest.mark.parametrize("batch_size", [1, 7, 10_000])
@pytest.mark.parametrize("edges", ["set", "counted"])
def test_windows_with_late_events(cli, edges, batch_size):
    flags = ["--window", "5s", "--edges", edges, "--batch-size", batch_size]
    for count in (50, 333, 600):
        events = stream(count)
        expected = Model(edges == "counted", 5000).feed(events).cores()
        deltas = cli("replay", events, *flags).records()
        assert Chains(deltas).cores() == cli("cores", events, *flags).cores() == expected
    jsonschema.validate(deltas, {"items": SCHEMA})
    assert {delta["op"] for delta in deltas} == {"insert", "remove", "remove_vertex", "expire"}


def test_an_edge_expires_exactly_a_window_after_it_was_last_seen(cli):
    events = [{"u": 1, "v": 2, "ts": t} for t in (0, 500)] + [{"u": 3, "v": 3, "ts": 1499}]
    assert cli("cores", events, "--window", "1s").cores() == {"1": 1, "2": 1}
    last = cli("replay", [*events, {"u": 3, "v": 3, "ts": 1500}], "--window", "1s").records()[-1]
    assert (last["op"], last["ts"], last["seq"], last["core"]) == ("expire", 1500, 4, 0)


@pytest.mark.parametrize("place", [0, 1, 200, 400])
@pytest.mark.parametrize("absurd", [3000 * DAY, 90_000 * DAY], ids=["past", "future"])
def test_one_absurd_timestamp_does_not_empty_the_graph(cli, place, absurd):
    events = stream(400)
    expected = Model(window=5000).feed(events).cores()
    events.insert(place, {"u": "x", "v": "x", "ts": absurd})
    assert cli("cores", events, "--window", "5s", "--skip-bad").cores() == expected


def test_a_timestamp_just_ahead_does_not_empty_a_backlog(cli):
    now = int(time.time() * 1000)
    events = [{"u": 0, "v": i, "ts": now - 2 * DAY + i} for i in range(1, 10)]
    events.insert(5, {"u": 0, "v": 10, "ts": now + 1_800_000})
    assert len(cli("cores", events, "--window", "1h").cores()) == 11


def test_two_events_confirm_a_long_leap(cli):
    events = [{"u": i, "v": -i, "ts": day * DAY} for i, day in enumerate([0, 0, 900, 900], 1)]
    assert set(cli("cores", events, "--window", "1d").cores()) == {"3", "-3", "4", "-4"}


def test_college_messages_under_a_week_at_many_points(cli):
    rows = [(u, v, int(t) * 1000) for u, v, t in rows_of("CollegeMsg.txt.gz")]
    file = shared_graph("CollegeMsg.txt.gz")
    deltas = cli("replay", file, "--window", "7d", "--columns", "u,v,ts").records()
    times, chains, model, applied = [row[2] for row in rows], Chains(), Model(window=7 * DAY), 0
    deltas.reverse()
    for moment in times[::600] + times[-1:]:
        for u, v, ts in rows[applied : (applied := bisect_right(times, moment))]:
            model.apply("insert", u, v, ts)
        while deltas and deltas[-1]["ts"] <= moment:
            chains.add(deltas.pop())
        assert chains.cores() == model.cores()
    assert not deltas


def test_graphs_are_independent(cli):
    streams = {name: stream(300, seed) for seed, name in enumerate(["a", "a b", 7])}
    events = [
        {**e, "org": {"id": name}}
        for step in range(300)
        for name, s in streams.items()
        for e in [s[step]]
    ]
    expected = {
        (str(n), v): core for n, s in streams.items() for v, core in Model().feed(s).cores().items()
    }
    deltas = cli("replay", events, "--graph-field", "org.id").records()
    assert (
        Chains(deltas).cores()
        == cli("cores", events, "--graph-field", "org.id").cores()
        == expected
    )


def test_net_changes_come_once_a_batch(cli):
    events, model = stream(), Model()
    deltas = cli("replay", events, "--emit", "net", "--batch-size", 100).records()
    Chains(deltas)
    for start in range(0, len(events), 100):
        expected = difference(model.cores(), model.feed(events[start : start + 100]).cores())
        own = [
            (d["vertex"], (d["old"], d["core"])) for d in deltas if start < d["seq"] <= start + 100
        ]
        assert sorted(own) == sorted(expected.items())


def test_min_core_and_tombstones_only_filter_and_follow(cli):
    events = stream()
    everything = cli("replay", events).records()
    expected = []
    for delta in everything:
        expected += [delta] * (max(delta["old"], delta["core"]) >= 4)
        expected += [{"vertex": delta["vertex"], "tombstone": True}] * (delta["core"] == 0)
    assert cli("replay", events, "--min-core", 4, "--tombstones").records() == expected
    final = Chains(everything).cores()
    top = max(final.values())
    assert cli("cores", events, "--min-core", top).cores() == {
        v: c for v, c in final.items() if c == top
    }


def test_one_fast_clock_in_a_backfill_does_not_pass_in_silence(cli):
    times = [0, 1, 2, 86_400_000, 3, 4, 5]
    events = [{"u": 0, "v": n + 1, "ts": 1_700_000_000_000 + ts} for n, ts in enumerate(times)]
    assert "clock seems fast" in cli("cores", events, "--window", "1h").err
