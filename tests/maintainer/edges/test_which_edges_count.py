"""Sources, ignored ids, hubs, rings' sizes and evidence, against a plain model at every event."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, IgnoreList, Op, Rules, Source, Together
from tests.oracle import Chains, RingFold
from tests.world import Giver, World

SOURCES = {
    "set": [("set", 0)],
    "counted": [("counted", 0)],
    "window": [("set", 30)],
    "counted window": [("counted", 30)],
    "rows": [("rows", 0)],
    "windowed rows": [("rows", 30)],
    "three": [("set", 15), ("counted", 40), ("rows", 0)],
    "two tables": [("rows", 25), ("set", 0), ("rows", 0)],
    "earned set": [("set", 0, 2)],
    "earned in a window": [("set", 90, 3)],
    "earned count": [("counted", 0, 2)],
    "earned count in a window": [("counted", 60, 2)],
    "earned by rows": [("rows", 0, 2)],
    "earned by rows in a window": [("rows", 30, 2), ("set", 10)],
    "together": [("actions", 0)],
    "together in a window": [("actions", 20)],
    "together twice": [("actions", 0, 2)],
    "together among others": [("actions", 70, 2), ("set", 15, 2), ("rows", 0)],
}
WITHIN, GRACE = 3, 10
DEGREES = [{}, {"": 4}, {"": 6, "ip": 2}, {"ip": 3}, {"": 1}]
SIZES = [{}, {"": 5}, {"user": 2}, {"user": 2, "": 4}]
IGNORED = [[], ["user:1*"], ["ip:2", "6"]]


def name(number):
    return [number, f"user:{number}", f"ip:{number}"][number % 3]


def steps(kinds, seed, count, vertices=27):
    """Each is a change of settings, as a dict, or else (op, source, time, key, pairs)."""
    rng = random.Random(seed)

    def pair():
        u = rng.randrange(vertices // 2 if earns else vertices)
        far = rng.choice([2, 5]) if rng.random() < 0.2 else u + rng.choice([0, 1, 1, 2, 2, 3])
        return name(u), name(far % vertices)

    for step in range(count):
        source = rng.randrange(len(kinds))
        earns = len(kinds[source]) > 2
        edges, time = kinds[source][0], step // 3 - rng.choice([0, 0, 0, 3, 35])
        if step == 0 or rng.random() < 0.015:
            yield {
                "max_degree": rng.choice(DEGREES),
                "min_size": rng.choice(SIZES),
                "ignore": rng.choice(IGNORED),
                "windows": [window and rng.choice([window, 12, 50]) for _, window, *_ in kinds],
            }
        elif rng.random() < 0.02:
            yield Op.REMOVE_VERTEX, source, time, None, [pair()[:1] * 2]
        elif edges == "actions":
            actor = rng.randrange(vertices)
            yield Op.ACT, source, time, None, [(name(actor), name(actor // 7 + rng.randrange(2)))]
        elif edges != "rows":
            removes = rng.random() < (0.25 if kinds[source][1] else 0.55) / (1 + 2 * earns)
            yield Op.REMOVE if removes else Op.INSERT, source, time, None, [pair()]
        elif rng.random() < 0.006:
            yield Op.TRUNCATE, source, time, 0, []
        else:
            pairs = [pair() for _ in range(rng.choice([0, 1, 1, 2, 4]))]
            yield Op.ROW, source, time, rng.randrange(30), pairs


class Player:
    """A maintainer, and all that it has reported."""

    def __init__(self, kinds, k, max_crowd=100):
        together = {"actions": Together(WITHIN, max_crowd, GRACE)}
        sources = tuple(
            Source(e == "counted", bool(window), e == "rows", *least, together=together.get(e))
            for e, window, *least in kinds
        )
        self.moves_clock = [source.timed or source.together for source in sources]
        self.maintainer = CoreMaintainer.with_rules(Rules(sources, evidence=True), k)
        self.windows, self.clock = [kind[1] for kind in kinds], -1000
        self.ignored, self.seq, self.deltas, self.rings, self.links = IgnoreList(), 0, [], [], []

    def change(self, max_degree, min_size, ignore, windows):
        self.windows, self.ignored = windows, IgnoreList(ignore)
        rules = replace(self.maintainer.rules, max_degree=max_degree, ring_min_size=min_size)
        removed, cutoff = (
            self.maintainer.matching(self.ignored),
            self.clock if any(windows) else None,
        )
        self._note(
            self.maintainer.change_rules(rules, removed=removed, cutoff=cutoff, graces=windows)
        )

    def apply(self, numbered_steps):
        rows = []
        for origin, (op, source, time, key, pairs) in numbered_steps:
            self.clock = max(self.clock, time) if self.moves_clock[source] else self.clock
            events = [(op, *pairs[0])] if key is None else [(op, key, key)]
            events += [(Op.ROW_EDGE, *pair) for pair in pairs if key is not None]
            rows += [(*event, time, source, origin, self.clock) for event in events]
        ops, us, vs, times, sources, origins, cutoffs = zip(*rows, strict=True)
        ends = Ids.of([end for pair in zip(us, vs, strict=True) for end in pair])
        columns = np.array(times), np.array(sources, np.uint8), np.array(origins)
        events = self.ignored.strike(Events(np.array(ops, np.uint8), ends, *columns))[0]
        nows = np.array(cutoffs)
        cutoffs = nows if any(self.windows) else None
        self._note(self.maintainer.apply(events, cutoffs, graces=self.windows, event_times=nows))

    def _note(self, applied):
        seqs = (applied.changes.event + self.seq).tolist()
        for seq, (vertex, old, new) in zip(seqs, applied.changes, strict=True):
            self.deltas.append({"vertex": vertex, "old": old, "core": new, "seq": seq})
        for row, change in enumerate(applied.rings):
            self.rings.append(change._asdict() | {"seq": self.seq + int(applied.rings.event[row])})
            self.links.append([(*link, cited(link)) for link in applied.rings.links(row)])
        self.seq += len(applied.events)

    def published(self):
        deltas = sorted(self.deltas, key=lambda delta: (delta["seq"], str(delta["vertex"])))
        return deltas, self.rings, self.links


def cited(link):
    return (link.origin, link.earlier) if hasattr(link, "earlier") else link.origin


def giver(edges, window, min_count=1, max_crowd=100):
    within = WITHIN if edges == "actions" else None
    return Giver(edges, window, {}, min_count, within, max_crowd, GRACE)


def follow(world, origin, step):
    op, source, time, key, pairs = step
    if op == Op.INSERT:
        world.insert(source, *pairs[0], time, origin)
    elif op == Op.ACT:
        world.act(source, *pairs[0], time, origin)
    elif op == Op.REMOVE:
        world.remove(source, *pairs[0], time)
    elif op == Op.REMOVE_VERTEX:
        world.remove_vertex(pairs[0][0], source, time)
    elif op == Op.TRUNCATE:
        world.truncate(source, time)
    else:
        world.set_row(source, key, pairs, time, origin)


@pytest.mark.parametrize(("at", "title"), list(enumerate(SOURCES)))
def test_after_every_event(at, title):
    kinds, k = SOURCES[title], 1 + at % 3
    player, world = Player(kinds, k), World([giver(*kind) for kind in kinds])
    chains, fold, had_hubs = Chains(), RingFold(), False
    for origin, step in enumerate(steps(kinds, k, 1200)):
        if isinstance(step, dict):
            player.change(**step)
            world.change(**step)
        else:
            player.apply([(origin, step)])
            follow(world, origin, step)
        maintainer = player.maintainer
        while player.deltas:
            chains.add(player.deltas.pop(0))
        while player.rings:
            fold.add(ring := player.rings.pop(0))
            links = player.links.pop(0)
            assert len(links) == ring["edges"]
            assert {end for link in links for end in link[:2]} == set(ring["members"])
        assert chains.cores() == maintainer.core_numbers() == world.cores()
        assert fold.rings() == world.rings(k)
        assert maintainer.hubs() == {hub: world.live_degrees()[hub] for hub in world.hubs}
        assert maintainer.live_edge_count == len(world.live_edges())
        had_hubs |= any(edge <= world.hubs for edge in world.live_edges())
        if origin % 10 == 0:
            maintainer.check()
            for u, v in world.live_edges():
                link = maintainer.link(u, v)
                assert (link.source, cited(link)) in world.origins(u, v)
    assert had_hubs, "no two hubs were ever neighbours"


@pytest.mark.parametrize("max_crowd", [1, 2, 4])
@pytest.mark.parametrize("kind", [("actions", 15), ("actions", 40, 2)])
def test_an_actor_meets_only_the_latest_of_a_crowd(kind, max_crowd):
    player, world = Player([kind], 2, max_crowd), World([giver(*kind, max_crowd=max_crowd)])
    rng = random.Random(max_crowd)
    for origin in range(1500):
        pair = name(rng.randrange(40)), name(rng.randrange(3))
        step = Op.ACT, 0, origin // 5 - rng.choice([0, 0, 0, 1, 2, 12]), None, [pair]
        player.apply([(origin, step)])
        follow(world, origin, step)
        assert set(map(frozenset, player.maintainer.edges())) == world.live_edges()
    assert player.maintainer.stats.crowd_cuts > 100 and world.live_edges()


@pytest.mark.parametrize("kinds", SOURCES.values(), ids=SOURCES)
def test_batch_sizes_and_restarts_change_nothing(kinds):
    def published(size, restarts):
        player, batch = Player(kinds, 2, max_crowd=2), []
        for origin, step in enumerate([*steps(kinds, 7, 2000), *steps(kinds, 7, 1)]):
            if batch and (isinstance(step, dict) or len(batch) == size):
                player.apply(batch)
                batch = []
                if restarts:
                    player.maintainer = pickle.loads(pickle.dumps(player.maintainer))
            if isinstance(step, dict):
                player.change(**step)
            else:
                batch.append((origin, step))
        return player.published()

    assert published(1, False) == published(500, False) == published(23, True)


def test_a_dropped_source_takes_back_only_its_own_edges():
    player = Player([("set", 0), ("set", 0)], 2)
    triangle = [(1, 2), (2, 3), (3, 1)]
    player.apply(enumerate((Op.INSERT, 0, 0, None, [pair]) for pair in triangle))
    player.apply(enumerate((Op.INSERT, 1, 0, None, [pair]) for pair in triangle[:2]))
    applied = player.maintainer.change_rules(Rules((None, Source()), evidence=True))
    assert sorted(applied.changes) == [(1, 2, 1), (2, 2, 1), (3, 2, 1)]
    assert player.maintainer.link(1, 2).source == 1


def test_after_a_bulk_load_the_hubs_are_the_vertices_above_the_limit():
    edges = [("ip:0", n) for n in range(4)] + [(0, 1), (1, 2), (2, 0), (9, "test-1")]
    m = CoreMaintainer.from_edges(edges, max_degree={"ip": 3}, ignore=["test-*"], ring_core=2)
    assert (m.hubs(), m.core_numbers()) == ({"ip:0": 4}, {0: 2, 1: 2, 2: 2})
    assert (m.degree(0), m.live_degree(0), len(m.image().edges)) == (2, 3, 7)


def test_a_ring_cites_its_latest_thousand_links():
    pairs = [(u, v) for u in range(50) for v in range(u)]
    m = CoreMaintainer(ring_core=49, evidence=True)
    times = np.arange(len(pairs))
    ends = Ids(np.array(pairs).ravel())
    rings = m.apply(Events(np.zeros(len(pairs), np.uint8), ends, times, origin=times)).rings
    assert sorted(link.origin for link in rings.links(0)) == list(range(225, 1225))


@pytest.mark.parametrize(
    ("pattern", "matched", "spared"),
    [
        ("device:unknown", ["device:unknown"], ["device:unknown2", "unknown"]),
        ("user:test-*", ["user:test-", "user:test-7"], ["user:tes", "xuser:test-1"]),
        ("*@example.com", ["email:a@example.com"], ["email:a@example.org"]),
        ("user:?[0-3]x*y", ["user:a1xy", "user:b3x--y"], ["user:a4xy"]),
        ("ip:10.0.0.0/8", ["ip:10.255.0.1", "ip:::ffff:10.0.0.1"], ["ip:11.0.0.1", "10.0.0.1"]),
        ("ip:2001:db8::/32", ["ip:2001:DB8:0::1"], ["ip:2001:db9::1", "ip:unknown"]),
        ("192.168.0.0/16", ["192.168.3.4"], ["ip:192.168.3.4", "192.169.0.1"]),
        ("42", [42, "42"], [420, "042"]),
    ],
)
def test_patterns(pattern, matched, spared):
    ignored = IgnoreList([pattern])
    assert [vertex for vertex in matched + spared if vertex in ignored] == matched


def test_no_call_of_one_thread_waits_for_another(tmp_path):
    m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
    with m.freeze() as frozen:
        m.insert_edge(3, 1)
        assert len(m.edges()) == len(m.copy().edges()) == 3
        frozen.save(tmp_path / "before")
    assert CoreMaintainer.load(tmp_path / "before").edge_count == 2
    with pytest.raises(OSError):
        m.save(tmp_path / "no such folder" / "graph")
    m.save(tmp_path / "after")
    assert CoreMaintainer.load(tmp_path / "after").edge_count == 3


@pytest.mark.parametrize("pattern", ["*:10.0.0.0/8", "ip?:fe80::/10"])
def test_a_network_under_a_glob_is_refused_as_it_would_match_nothing(pattern):
    with pytest.raises(ValueError, match="one network for each type"):
        IgnoreList([pattern])
    assert "path:a/8" in IgnoreList(["*:a/8"])
