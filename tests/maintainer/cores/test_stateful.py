"""Every single V* against the oracle, with check() after every step."""

import itertools

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from maintainer import CoreMaintainer, Events, GraphImage, Ids, Op, Outcome
from tests.oracle import Model, cores_of, difference

IDS = st.sampled_from([*range(7), -1, 2**63 - 1, -(2**63), "0", "", "é", "a-long-string-id"])
PAIRS = st.tuples(IDS, IDS)


def as_dict(changes):
    result = {vertex: (old, new) for vertex, old, new in changes}
    assert len(result) == len(changes)
    return result


class Updates(RuleBasedStateMachine):
    @initialize(label_bits=st.sampled_from([6, 62]))
    def start(self, label_bits):
        self.maintainer = CoreMaintainer._with_label_bits(label_bits)
        self.model = Model()
        self.fresh = itertools.count(1000)

    def expected(self, op, u, v=None):
        before = self.model.cores()
        self.model.apply(op, u, v)
        return difference(before, self.model.cores())

    @rule(pair=PAIRS)
    def insert(self, pair):
        assert as_dict(self.maintainer.insert_edge(*pair)) == self.expected("insert", *pair)

    @rule(pair=PAIRS)
    def remove(self, pair):
        assert as_dict(self.maintainer.remove_edge(*pair)) == self.expected("remove", *pair)

    @rule(vertex=IDS)
    def remove_vertex(self, vertex):
        changes = self.maintainer.remove_vertex(vertex)
        assert as_dict(changes) == self.expected("remove_vertex", vertex)

    @rule(vertex=IDS)
    def pass_by(self, vertex):
        """A never-seen id comes and goes, so that its memory is reused."""
        visitor = next(self.fresh)
        self.insert((vertex, visitor))
        self.remove((visitor, vertex))

    @rule(op=st.sampled_from(["insert", "insert", "remove"]), pairs=st.lists(PAIRS, max_size=25))
    def batch(self, op, pairs):
        changes = getattr(self.maintainer, f"{op}_edges")(pairs)
        for index, pair in enumerate(pairs):
            assert as_dict(changes.take(changes.event == index)) == self.expected(op, *pair)

    @rule()
    def reload(self):
        stored = b"".join(self.maintainer.image().encode())
        self.maintainer = CoreMaintainer.from_image(GraphImage.decode(stored))

    @invariant()
    def holds(self):
        self.maintainer.check()
        assert self.maintainer.core_numbers() == self.model.cores()
        assert self.maintainer.edge_count == len(self.model.edges)


TestUpdates = Updates.TestCase
TestUpdates.settings = settings(max_examples=60, stateful_step_count=40)

NAMES = {Op.INSERT: "insert", Op.REMOVE: "remove", Op.REMOVE_VERTEX: "remove_vertex"}
SMALL = st.integers(0, 5)
EVENT = st.tuples(st.sampled_from([Op.INSERT] * 5 + [*NAMES]), SMALL, SMALL, st.integers(-12, 3))


class Ledgers(RuleBasedStateMachine):
    @initialize(counted=st.booleans())
    def start(self, counted):
        self.maintainer = CoreMaintainer(counted=counted, timed=True)
        self.model = Model(counted, window=10)
        self.clock = 0

    @rule(events=st.lists(EVENT, min_size=1, max_size=20))
    def apply(self, events):
        times, cutoffs, late = [], [], 0
        before = self.model.cores()
        for op, u, v, ahead in events:
            times.append(self.clock + ahead)
            self.model.apply(NAMES[op], u, v, times[-1])
            self.clock = self.model.clock
            cutoffs.append(self.clock - 10)
            late += op == Op.INSERT and times[-1] <= cutoffs[-1]
        ops = np.array([event[0] for event in events], np.uint8)
        ends = Ids(np.array([event[1:3] for event in events]).ravel())
        applied = self.maintainer.apply(Events(ops, ends, np.array(times)), np.array(cutoffs))
        assert as_dict(applied.changes.net()) == difference(before, self.model.cores())
        assert (applied.outcome == Outcome.LATE).sum() == late
        assert (applied.events.op[applied.events.op != Op.EXPIRE] == ops).all()

    reload = Updates.reload

    @invariant()
    def holds(self):
        self.maintainer.check()
        assert self.maintainer.core_numbers() == self.model.cores()


TestLedgers = Ledgers.TestCase
TestLedgers.settings = settings(max_examples=60, stateful_step_count=20)


def test_every_change_is_right_while_labels_run_out_and_tables_grow():
    rng = np.random.default_rng(7)
    maintainer, edges, cores = CoreMaintainer._with_label_bits(7), set(), {}
    for step in range(4000):
        edge = tuple(sorted(rng.choice(10 + step // 40, 2, replace=False).tolist()))
        if step % 3 == 0 and edges:
            edge = sorted(edges)[rng.integers(len(edges))]
        changes = (maintainer.remove_edge if edge in edges else maintainer.insert_edge)(*edge)
        edges ^= {edge}
        before, cores = cores, cores_of(edges)
        assert as_dict(changes) == difference(before, cores)
        maintainer.check()
    assert maintainer.stats.relabelled > 1000
