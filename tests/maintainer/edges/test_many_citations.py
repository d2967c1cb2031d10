"""Untimed edges' times and origins are packed by their bits, so every kind of value is tried."""

import pickle

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, Op

VALUES = {
    "a stream's": lambda rng, at: (
        1_766_000_000_000 + 1000 * at,
        rng.integers(4, size=len(at)) << 48 | (1 << 30) - 5000 + at,
    ),
    "any": lambda rng, at: (
        rng.integers(-(1 << 62), 1 << 62, len(at)),
        rng.integers(0, (1 << 63) - 1, len(at)),
    ),
    "alike, with rare extremes": lambda rng, at: (
        rng.choice([7, -1, 1 << 61], len(at), p=[0.98, 0.01, 0.01]),
        rng.choice([0, -1, (1 << 63) - 2], len(at), p=[0.98, 0.01, 0.01]),
    ),
}
ENDS = {
    "dense": lambda rng, count: rng.integers(150, size=(count, 2)),
    "hubs": lambda rng, count: rng.integers([3, 4000], size=(count, 2)),
}


@pytest.mark.parametrize("ends_of", ENDS.values(), ids=ENDS)
@pytest.mark.parametrize("values_of", VALUES.values(), ids=VALUES)
def test_each_edge_cites_the_record_that_last_gave_it(values_of, ends_of):
    rng, maintainer, expected = np.random.default_rng(1), CoreMaintainer(evidence=True), {}
    for phase, removals in enumerate([0.1, 0.5, 0.98, 0.1]):
        count = 12_000
        ends = ends_of(rng, count)
        ops = np.where(rng.random(count) < removals, Op.REMOVE, Op.INSERT).astype(np.uint8)
        times, origins = values_of(rng, np.arange(count) + phase * count)
        maintainer.apply(Events(ops, Ids(ends.ravel()), times, origin=origins))
        for op, (u, v), time, origin in zip(ops, ends.tolist(), times, origins, strict=True):
            if op == Op.REMOVE:
                expected.pop(frozenset((u, v)), None)
            elif u != v:
                expected[frozenset((u, v))] = time, None if origin < 0 else origin
        for copy in (maintainer, pickle.loads(pickle.dumps(maintainer))):
            links = {edge: copy.link(*edge) for edge in expected}
            assert {edge: (link.time, link.origin) for edge, link in links.items()} == expected
            assert copy.live_edge_count == len(expected)


def test_an_edge_that_is_older_than_the_evidence_cites_nothing():
    maintainer = CoreMaintainer(evidence=True)
    insert = np.zeros(1, np.uint8)
    maintainer.apply(Events(insert, Ids.of([1, 2]), np.array([5]), origin=np.array([9])))
    assert maintainer.link(1, 2).origin == 9
    maintainer.configure(evidence=False)
    maintainer.configure(evidence=True)
    assert maintainer.link(1, 2).origin is None
