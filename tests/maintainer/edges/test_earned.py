"""What a graph keeps for edges that have to be earned. test_which_edges_count has the model."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from maintainer import (
    CoreMaintainer,
    DamagedFileError,
    Events,
    GraphImage,
    Ids,
    Op,
    Outcome,
    Rules,
    Source,
    Together,
)
from maintainer.storage.pieces import SightingsPiece
from tests.maintainer.streams import edges_of


def actions(actors, objects, times):
    ends = np.stack(np.broadcast_arrays(actors, objects), axis=1).ravel()
    times = np.broadcast_to(times, len(ends) // 2).copy()
    return Events(np.full(len(times), Op.ACT, np.uint8), Ids(ends), times)


def sightings(maintainer):
    return sum(len(p.ends) for p in maintainer.freeze().pieces() if isinstance(p, SightingsPiece))


def test_an_edge_keeps_no_more_times_than_its_least_count():
    m = CoreMaintainer(timed=True, min_count=3)
    m.apply(Events(np.zeros(5000, np.uint8), Ids(np.tile([1, 2], 5000)), np.arange(5000)))
    assert sightings(m) == 3
    tick = Events(np.array([Op.TICK], np.uint8), Ids.of([0, 0]), np.array([0]))
    assert not m.apply(tick, np.array([4996])).changes
    assert len(m.apply(tick, np.array([4997])).changes) == 2


def test_a_crowd_costs_its_size_times_the_limit():
    m = CoreMaintainer(together=Together(1000, max_crowd=5))
    m.apply(actions(np.arange(20_000), -1, 0))
    assert m.stats.meetings == m.edge_count == 5 * 20_000 - 15
    assert m.stats.crowd_cuts == 20_000 - 6
    assert sightings(m) == m.edge_count + 7


def test_actions_and_their_ids_are_forgotten():
    m = CoreMaintainer(together=Together(10, grace=5))
    m.apply(actions(np.arange(9000), -np.arange(9000) - 1, np.arange(9000)))
    assert (sightings(m), len(m.image().ids), m.to_igraph().vcount()) == (15, 30, 0)


def test_an_object_is_no_vertex_even_with_an_actors_id():
    m = CoreMaintainer(together=Together(10), ignore=["9"])
    m.apply(actions([7, 8, 9, 1, 2], [7, 7, 7, 9, 9], 0))
    assert edges_of(m) == {frozenset((7, 8))}
    m.remove_vertex(7)
    m.act(3, 7, time=1)
    assert edges_of(m) == {frozenset((3, 8))}
    assert len(m.apply(actions([4, 9], [7, 7], 2), features=True).features.ids) == 2


def test_an_action_that_may_have_missed_a_meeting_is_late():
    m = CoreMaintainer(together=Together(10, grace=5))
    applied = m.apply(actions([1, 2, 3], 0, [100, 96, 95]))
    assert applied.outcome[applied.events.op == Op.ACT].tolist() == [1, Outcome.LATE]
    assert m.edge_count == 3


def test_meetings_bound_a_batch_even_if_they_change_nothing():
    m = CoreMaintainer(together=Together(10), min_count=2)
    crowd = actions(np.arange(1000), -1, 0)
    assert m.apply(crowd, max_changes=5000, groups=np.arange(1000)).taken == 101


@pytest.mark.parametrize("kind", [{}, {"counted": True}, {"rows": True}])
def test_a_copy_has_the_edges_that_were_not_yet_earned(kind):
    def see(maintainer, key, edges):
        return maintainer.set_row(key, edges) if "rows" in kind else maintainer.insert_edges(edges)

    m = CoreMaintainer(min_count=2, **kind)
    see(m, 0, [(1, 2), (3, 4)])
    see(m, 1, [(1, 2)])
    with m.freeze() as frozen:
        m.remove_vertex(3)
        see(m, 2, [(5, 6), (7, 8)])
        image = GraphImage.of(frozen.pieces())
    assert len(image.edges) == len(image.of_source(0).edges) == 1
    copy = CoreMaintainer.from_image(GraphImage.decode(b"".join(image.encode())))
    see(copy, 3, [(3, 4), (5, 6)])
    copy.check()
    assert edges_of(copy) == {frozenset((1, 2)), frozenset((3, 4))}


def test_a_row_counts_once_for_an_edge_that_it_repeats():
    m = CoreMaintainer(rows=True, min_count=2)
    assert not m.set_row("a", [(1, 2), (2, 1), (1, 2)])
    assert m.set_row("b", [(1, 2)]) and m.set_row("a", [])


def test_a_dropped_source_leaves_nothing_behind():
    m = CoreMaintainer.with_rules(Rules((Source(together=Together(5), min_count=2), Source())))
    m.apply(actions([1, 2, 1, 2, 3], [8, 8, 9, 9, 9], 0))
    assert len(m.change_rules(Rules((None, Source()))).changes) == 2
    m.check()
    assert not len(m.image().ids)


def test_sightings_that_could_not_have_been_kept_are_damage():
    m = CoreMaintainer(together=Together(5), min_count=2)
    m.apply(actions([1, 2, 1, 2], [8, 8, 9, 9], 0))
    pieces = list(m.freeze().pieces())
    for at in [at for at, piece in enumerate(pieces) if isinstance(piece, SightingsPiece)]:
        for damaged in ([pieces[at]] * 2, [replace(pieces[at], ends=pieces[at].ends + 4)]):
            loader = CoreMaintainer.loader()
            with pytest.raises(DamagedFileError):
                loader.add([*pieces[:at], *damaged, *pieces[at + 1 :]])


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: CoreMaintainer(min_count=0),
        lambda: CoreMaintainer(min_count=1001),
        lambda: CoreMaintainer(rows=True, together=Together(1)),
        lambda: Together(-1),
        lambda: Together(1, max_crowd=0),
        lambda: CoreMaintainer().act(1, 2, time=0),
        lambda: CoreMaintainer(together=Together(1)).act(1, 2, time=1 << 62),
    ],
)
def test_refusals(attempt):
    with pytest.raises(ValueError, match=r"integer|action"):
        attempt()


def test_version_4_opens_whole():
    """Ann and Bob have met twice, and each has met Cy once. Two other edges were seen once."""
    m = CoreMaintainer.load(Path(__file__).parents[2] / "golden" / "v4-earned.snapshot")
    assert m.rules.sources[0] == Source(timed=True, min_count=2, together=Together(30, 5))
    assert (m.edge_count, m.link("ann", "bob").origin, m.link("ann", "bob").earlier) == (1, 3, 2)
    ops = np.array([Op.ACT, Op.INSERT, Op.ROW, Op.ROW_EDGE], np.uint8)
    ends = Ids.of(["cy", "a", 1, 2, "s", "s", 3, 4])
    m.apply(Events(ops, ends, np.full(4, 35), np.array([0, 1, 2, 2], np.uint8)))
    assert edges_of(m) == set(map(frozenset, [("ann", "bob"), ("bob", "cy"), (1, 2), (3, 4)]))
