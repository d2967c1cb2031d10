"""The features of each record, against the plain model."""

import random

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, IgnoreList, Op, Rules, Source
from tests.world import Giver, World

K, WINDOW = 2, 40


def records(seed, count=700):
    """Each is a list of events: (op, u, v, time, source). Source 1 is a table."""
    rng = random.Random(seed)

    def pair():
        return [f"{rng.choice(['user', 'ip'])}:{rng.randrange(12)}" for _ in "uv"]

    for time in range(count):
        time -= rng.choice([0, 0, 0, 3, 60])
        pairs, kind = [pair() for _ in range(rng.randint(1, 3))], rng.random()
        if kind < 0.02:
            yield [(Op.REMOVE_VERTEX, pairs[0][0], pairs[0][0], time, 0)]
        elif kind < 0.3:
            key, edges = rng.randrange(8), pairs[1:]
            yield [(Op.ROW, key, key, time, 1), *((Op.ROW_EDGE, *e, time, 1) for e in edges)]
        else:
            yield [(Op.REMOVE if kind < 0.45 else Op.INSERT, *e, time, 0) for e in pairs]


def expected_of(world, record):
    """Play a record in the model, and return its vertices' features and whether it is late."""
    op, key, _, time, _ = record[0]
    ends = [end for _, u, v, *_ in record[op == Op.ROW :] for end in (u, v)]
    if op == Op.ROW:
        old = world.sources[1].items.get(key, [set()])[0]
        world.set_row(1, key, [event[1:3] for event in record[1:]], time)
        ends = ends or sorted(end for edge in old for end in edge)
    for _, u, v, *_ in record if op != Op.ROW else ():
        if op == Op.REMOVE_VERTEX:
            world.remove_vertex(u, time=time)
        else:
            (world.insert if op == Op.INSERT else world.remove)(0, u, v, time)
    return world.features(ends, K), op == Op.INSERT and time <= world.clock - WINDOW


@pytest.mark.parametrize("seed", range(4))
def test_features_are_the_models_whatever_the_batches(seed):
    given, limits = list(records(seed)), {"ip": 6}
    world = World([Giver(window=WINDOW), Giver("rows")], ["ip:3"], limits, {"user": 2})
    rules = Rules((Source(timed=True), Source(rows=True)), limits, {"user": 2})
    graph, clock, seen = CoreMaintainer.with_rules(rules, K), -1000, []
    graph.ignore_from_now(IgnoreList(["ip:3"]))
    size = [1, 7, 100, 700][seed]
    for start in range(0, len(given), size):
        part = given[start : start + size]
        ops, us, vs, times, sources = zip(*(e for record in part for e in record), strict=True)
        ends = Ids.of([end for edge in zip(us, vs, strict=True) for end in edge])
        events = Events(np.array(ops, np.uint8), ends, np.array(times), np.array(sources, np.uint8))
        clocks = np.maximum.accumulate(np.where(events.source == 0, times, clock).clip(clock))
        clock, groups = clocks[-1], np.arange(len(part)).repeat([len(record) for record in part])
        applied = graph.apply(events, clocks - WINDOW, groups=groups, features=True)
        graph.check()
        for number, record in enumerate(part):
            expected, is_late = expected_of(world, record)
            own = applied.between(*groups.searchsorted([number, number + 1]))
            found = own.features
            columns = (found.vertex, found.core, found.degree, found.hub, found.ring_size)
            listed = list(zip(*(column.tolist() for column in columns), strict=True))
            is_a_delete = len(record) == 1 and record[0][0] == Op.ROW
            assert (sorted(listed) if is_a_delete else listed) == expected
            assert found.late.tolist() == [is_late] * bool(expected)
            assert found.reached.tolist() == [len(own.events)] * bool(expected)
            assert ((found.ring > 0) == (found.ring_size > 0)).all()
            seen += listed
    assert any(hub for *_, hub, _ in seen) and any(ring_size for *_, ring_size in seen)


def test_a_record_that_is_longer_than_a_block_is_described_once():
    ends = Ids(np.stack([np.zeros(2000, np.int64), np.arange(1, 2001)], axis=1).ravel())
    events = Events(np.zeros(2000, np.uint8), ends, np.zeros(2000, np.int64))
    found = CoreMaintainer().apply(events, groups=np.zeros(2000, np.int64), features=True).features
    assert (len(found), found.degree.tolist()) == (1, [2000] + [1] * 2000)
