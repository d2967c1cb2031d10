import pickle
import random
from itertools import combinations, pairwise

import numpy as np
import pytest

from maintainer import CoreMaintainer, Op, Outcome
from tests.maintainer.streams import MODES, Runner, records
from tests.oracle import RingFold, rings_of


def as_record(change):
    return {**change._asdict(), "seq": 0}


def order(vertex):
    return isinstance(vertex, str), vertex


def require_the_largest_kept_its_id(before, changes):
    for change in changes:
        if change.event == "merged":
            assert (len(before[change.other]), -change.other) > (len(change.left), -change.ring)
        if change.event == "formed" and change.other:
            (heir,) = (c for c in changes if c.ring == change.other)
            assert (-heir.size, order(heir.members[0])) < (-change.size, order(change.joined[0]))


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("mode", MODES)
def test_rings_are_igraphs_components_after_every_event(mode, k):
    runner, fold, edges, seen = Runner(mode, ring_core=k), RingFold(), set(), set()
    for record in records(mode, k, 900):
        applied = runner.apply([record])
        changes = list(zip(applied.rings.event.tolist(), applied.rings, strict=True))
        ends = applied.events.ends.to_array().reshape(-1, 2).tolist()
        for at in np.flatnonzero(applied.outcome == Outcome.APPLIED).tolist():
            if applied.events.op[at] == Op.REMOVE_VERTEX:
                edges = {edge for edge in edges if ends[at][0] not in edge}
            else:
                edges ^= {frozenset(ends[at])}
            own, expected = [change for event, change in changes if event == at], rings_of(edges, k)
            require_the_largest_kept_its_id(fold.live, own)
            for change in own:
                fold.add(as_record(change))
                seen.add((change.event, change.other is not None))
                assert change.edges == expected.get(frozenset(change.members), 0)
            assert fold.rings() == set(expected)
        runner.maintainer.check()
        assert {r.id: r.size for r in runner.maintainer.rings()} == {
            ring: len(members) for ring, members in fold.live.items()
        }
    assert len(seen) == 5 or k == 3, "the stream must form, change, split, merge and dissolve"


@pytest.mark.parametrize("mode", MODES)
def test_records_do_not_depend_on_batches_or_on_being_stored(mode):
    stream = list(records(mode, 7, 1500))

    def history(rng):
        runner, told, seq = Runner(mode, ring_core=2), [], 0
        cuts = sorted(rng.sample(range(1, len(stream)), rng.choice([3, 200]))) if rng else []
        for start, stop in pairwise([0, *cuts, len(stream)]):
            applied = runner.apply(stream[start:stop])
            told += zip((applied.rings.event + seq).tolist(), applied.rings, strict=True)
            seq += len(applied.events)
            if rng and rng.random() < 0.5:
                runner.maintainer = pickle.loads(pickle.dumps(runner.maintainer))
        return told, [(r.id, r.size, r.edges, r.time) for r in runner.maintainer.rings()]

    whole = history(None)
    assert len(whole[0]) > 200
    for seed in range(4):
        assert history(random.Random(seed)) == whole


@pytest.mark.parametrize("k", [1, 2])
def test_deep_and_sparse_graphs_under_churn(k):
    """A grid with holes has long paths, so searches outlast their first budgets."""
    side, rng = 40, random.Random(k)
    grid = [(v, v + step) for v in range(side * side) for step in (1, side) if (v + 1) % side]
    live = set(rng.sample(grid, len(grid) * 6 // 10))
    maintainer = CoreMaintainer.from_edges(sorted(live), ring_core=k)
    fold = RingFold(map(as_record, maintainer.ring_changes))
    for step in range(4000):
        edge = rng.choice(grid)
        if (edge in live) == (rng.random() < 0.45):
            (maintainer.remove_edge if edge in live else maintainer.insert_edge)(*edge)
            live ^= {edge}
            for change in maintainer.ring_changes:
                fold.add(as_record(change))
        if step % 100 == 0:
            maintainer.check()
            assert fold.rings() == set(rings_of(live, k))


def test_a_removal_in_a_large_ring_reads_little_and_a_split_reads_its_smaller_side():
    size, rng = 100_000, np.random.default_rng(1)
    band = np.array([(v, (v + step) % size) for step in (1, 2, 3) for v in range(size)])
    shapes = {"deep": band, "shallow": rng.integers(0, size, (4 * size, 2))}
    for edges in shapes.values():
        maintainer = CoreMaintainer.from_edges(edges, ring_core=2)
        maintainer.remove_edges(rng.permutation(edges)[:20_000])
        assert maintainer.stats.searched < 20 * 20_000

    clique = list(combinations(range(-20, 0), 2))
    for first in (clique, band.tolist()):  # so that the root is on either side
        maintainer = CoreMaintainer(ring_core=2)
        maintainer.insert_edges(first)
        maintainer.insert_edges([(-1, 0), *band.tolist(), *clique])
        maintainer.remove_edge(-1, 0)
        assert sorted(ring.size for ring in maintainer.rings()) == [20, size]
        assert maintainer.stats.searched < 10 * len(clique) * 2


def test_changing_k_ends_the_old_rings_and_never_uses_their_ids_again():
    edges = [*combinations("abcd", 2), *combinations("xyz", 2), ("d", "p")]
    maintainer = CoreMaintainer.from_edges(edges)
    told = [(c.ring, c.event, c.size) for k in (2, 2, 3, 0, 1) for c in maintainer.track_rings(k)]
    assert told == [
        *[(1, "formed", 4), (2, "formed", 3)],
        *[(1, "dissolved", 0), (2, "dissolved", 0), (3, "formed", 4)],
        (3, "dissolved", 0),
        *[(4, "formed", 5), (5, "formed", 3)],
    ]


def test_queries():
    edges = [*combinations(range(6), 2), *((i, i + 1) for i in range(5, 30)), (30, 0), ("x", "y")]
    maintainer = CoreMaintainer.from_edges(edges, ring_core=2)
    (ring,) = maintainer.rings()
    assert (ring.size, ring.edges) == (31, 41)
    assert [maintainer.ring_of(v) for v in (7, "x", "nobody")] == [ring, None, None]
    members, found, cursor = {}, [], 0
    while cursor is not None:
        page = maintainer.ring(ring.id, cursor=cursor, limit=4)
        members, found, cursor = members | page.cores, found + page.edges, page.cursor
    assert members == {v: 5 if v < 6 else 2 for v in range(31)}
    assert sorted(map(sorted, found)) == sorted(map(sorted, edges[:-1]))
    densest = maintainer.densest_part(ring.id, 6)
    assert (set(densest.cores), len(densest.edges)) == (set(range(6)), 15)
    with pytest.raises(KeyError):
        maintainer.ring(ring.id + 1)
