"""Seeded streams of events, for a maintainer in any mode."""

import random

import numpy as np

from maintainer import CoreMaintainer, Events, Op
from maintainer.values._pairs import edge_ends

WINDOW = 25
MODES = {
    "plain": {},
    "counted": {"counted": True},
    "timed": {"timed": True},
    "rows": {"rows": True},
    "timed rows": {"rows": True, "timed": True},
}

OPS = {"plain": [Op.INSERT, Op.REMOVE], "timed": [Op.INSERT] * 3 + [Op.REMOVE]}
OPS["counted"] = [Op.INSERT] * 2 + [Op.REMOVE] * 3


def name(vertex):
    return f"v{vertex}" if vertex % 3 == 0 else vertex


def records(mode, seed, count, vertices=24):
    """Each is (time, [(op, u, v), ...]). Edges are local, so that rings merge and split."""
    rng = random.Random(seed)

    def edge():
        u = rng.randrange(vertices)
        return name(u), name((u + rng.choice([0, 1, 1, 1, 1, 2, 2, 2, 3])) % vertices)

    for step in range(count):
        time = step // 4 - rng.choice([0, 0, 0, 3, 30])
        if rng.random() < 0.02:
            yield time, [(Op.REMOVE_VERTEX, *[name(rng.randrange(vertices))] * 2)]
        elif "rows" not in mode:
            yield (
                time,
                [
                    (
                        rng.choice(OPS[mode]),
                        *edge(),
                    )
                ],
            )
        elif rng.random() < 0.005:
            yield time, [(Op.TRUNCATE, 0, 0)]
        else:
            key, size = name(rng.randrange(2 * vertices)), rng.choice([0, 1, 1, 1, 2, 4])
            yield time, [(Op.ROW, key, key), *((Op.ROW_EDGE, *edge()) for _ in range(size))]


class Runner:
    def __init__(self, mode, **options):
        self.maintainer, self.clock = CoreMaintainer(**MODES[mode], **options), -100
        self.timed = "timed" in mode

    def apply(self, batch):
        rows, cutoffs = [], []
        for time, events in batch:
            self.clock = max(self.clock, time)
            rows += [(*event, time) for event in events]
            cutoffs += [self.clock - WINDOW] * len(events)
        ops, times = np.array([r[0] for r in rows], np.uint8), np.array([r[3] for r in rows])
        events = Events(ops, edge_ends([row[1:3] for row in rows]), times)
        return self.maintainer.apply(events, np.array(cutoffs) if self.timed else None)


def edges_of(maintainer):
    return set(map(frozenset, maintainer.edges()))
