import pickle
import random

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, Op, Outcome
from tests.maintainer.streams import WINDOW, Runner, edges_of, records
from tests.oracle import Table, difference


@pytest.mark.parametrize("size", [1, 5, 700])
@pytest.mark.parametrize("mode", ["rows", "timed rows"])
def test_the_graph_is_the_edges_of_the_live_rows(mode, size):
    stream = list(records(mode, size, 2100))
    runner, table = Runner(mode), Table(WINDOW if "timed" in mode else None)
    for start in range(0, len(stream), size):
        before, edges = table.cores(), table.edges()
        for time, ((op, key, _), *rest) in stream[start : start + size]:
            table.tick(time)
            if op == Op.ROW:
                table.set(key, [edge for _, *edge in rest], time)
            elif op == Op.TRUNCATE:
                table.rows.clear()
            else:
                table.remove_vertex(key)
        applied = runner.apply(stream[start : start + size])
        runner.maintainer.check()
        assert edges_of(runner.maintainer) == table.edges()
        net = {vertex: (old, new) for vertex, old, new in applied.changes.net()}
        assert net == difference(before, table.cores())
        if (size, mode, op) == (1, "rows", Op.ROW):  # only the difference happens
            assert (applied.outcome == Outcome.APPLIED).sum() == len(edges ^ table.edges())
        if start % 35 == 0:
            runner.maintainer = pickle.loads(pickle.dumps(runner.maintainer))
    runner.apply([(0, [(Op.TRUNCATE, 0, 0)])])
    assert (runner.maintainer.row_count, len(runner.maintainer)) == (0, 0)


def test_two_rows_hold_one_edge_and_a_row_sent_again_changes_nothing():
    maintainer = CoreMaintainer(rows=True)
    assert len(maintainer.set_row(1, [("a", "b")])) == 2
    for key, edges in [(1, [("a", "b")]), ("two", [("b", "a")]), (1, [])]:
        assert not len(maintainer.set_row(key, edges))
    assert (maintainer.row_count, len(maintainer.set_row("two", []))) == (1, 2)


def test_a_row_for_a_plain_edge_is_never_made_older():
    runner = Runner("timed rows")
    runner.apply([(t, [(Op.EDGE_ROW, 9, 9), (Op.ROW_EDGE, 1, 2)]) for t in (100, 90, 0)])
    runner.apply([(100 + WINDOW - 1, [(Op.TICK, 0, 0)])])
    assert runner.maintainer.edge_count == 1


@pytest.mark.parametrize(("rows", "op"), [(True, Op.INSERT), (True, Op.ROW_EDGE), (False, Op.ROW)])
def test_events_of_the_other_mode_are_refused(rows, op):
    events = Events(np.array([op], np.uint8), Ids(np.array([1, 2])), np.zeros(1, np.int64))
    with pytest.raises(ValueError, match="rows"):
        CoreMaintainer(rows=rows).apply(events)


def test_a_vertex_leaves_large_rows_and_the_latest_row_is_still_cited():
    rng, m, rows = random.Random(1), CoreMaintainer(rows=True, evidence=True), {}
    for step in range(3000):
        if rng.random() < 0.03:
            m.remove_vertex(gone := rng.randrange(12))
            rows = {key: (at, [e for e in own if gone not in e]) for key, (at, own) in rows.items()}
        else:
            key, time = rng.randrange(60), rng.randrange(10**9)
            rows[key] = time, [rng.sample(range(12), 2) for _ in range(rng.choice([0, 1, 2, 9]))]
            m.set_row(key, rows[key][1], time)
        latest = {frozenset(e): at for at, own in sorted(rows.values()) for e in own}
        assert {edge: m.link(*edge).time for edge in latest} == latest, step
        assert m.edge_count == len(latest)
    m.check()
