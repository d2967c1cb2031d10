"""A call that is refused changes nothing, and calls from two threads do not mix."""

import pickle
import sys
import threading

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, IgnoreList, Op, Rules, Source

STRICTER = Rules((Source(timed=True),), max_degree={"": 1}, evidence=True)


def insert_of_text(text, lengths):
    ends = Ids(np.array([0, lengths[0]]), np.array(lengths, np.int32), text)
    return Events(np.array([Op.INSERT], np.uint8), ends, np.array([5]))


CALLS = {
    "too many graces": lambda m: m.change_rules(STRICTER, cutoff=0, graces=[1, 2]),
    "a grace that is text": lambda m: m.change_rules(STRICTER, cutoff=0, graces=["1"]),
    "a cutoff that is too large": lambda m: m.change_rules(STRICTER, cutoff=1 << 70),
    "a cutoff that is a float": lambda m: m.change_rules(STRICTER, cutoff=0.5),
    "another kind of source": lambda m: m.change_rules(Rules(), ignore=IgnoreList(["a"])),
    "a time that is too large": lambda m: m.configure(ignore=["a"], time=1 << 70),
    "a type that is not UTF-8": lambda m: m.configure(max_degree={"\ud800": 1}),
    "an id that is not UTF-8": lambda m: m.apply(insert_of_text(b"a\xff", [1, 1])),
    "an id cut inside a character": lambda m: m.apply(insert_of_text("aé".encode(), [2, 1])),
    "a cutoff that would overflow": lambda m: m.apply(
        insert_of_text(b"xy", [1, 1]), np.array([-(1 << 63)]), extra_windows=[1]
    ),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_refused_call_changes_nothing(call):
    graph = CoreMaintainer.from_edges([("a", "b"), ("b", "c"), ("c", "a")], times=[1, 2, 3])
    before = pickle.dumps(graph)
    with pytest.raises((ValueError, TypeError, OverflowError)):
        CALLS[call](graph)
    assert pickle.dumps(graph) == before
    graph.check()


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


def test_an_insert_cannot_slip_past_a_new_ignore_list(frequent_switches):
    edges = np.stack([np.zeros(300, np.int64), np.arange(1, 301)], axis=1)
    for _ in range(200):
        graph = CoreMaintainer(ignore=["nobody"])
        inserter = threading.Thread(target=graph.insert_edges, args=[edges])
        inserter.start()
        graph.configure(ignore=["0"])
        inserter.join()
        assert len(graph) == 0


def test_a_batch_says_which_edges_it_ignored():
    graph = CoreMaintainer(ignore=["2"])
    events = Events(np.zeros(3, np.uint8), Ids(np.array([1, 2, 3, 4, 2, 5])), np.zeros(3, np.int64))
    applied = graph.apply(events)
    assert (applied.ignored.tolist(), applied.between(1, 3).ignored.tolist()) == ([0, 2], [1])
    assert CoreMaintainer().apply(events).ignored is None
