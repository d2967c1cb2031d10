"""A frozen graph is the graph at one moment, whatever happens while it is read."""

import random

import numpy as np
import pytest

from maintainer import CoreMaintainer, GraphImage
from maintainer.storage import pieces
from tests.maintainer.streams import MODES, Runner, edges_of, records


def contents(maintainer):
    image = maintainer.image()
    ends = map(frozenset, image.ids.to_array()[image.edges].tolist())
    notes = [
        [0] * len(image.edges) if c is None else c.tolist() for c in (image.seen, image.counts)
    ]
    rings = [(ring.id, ring.size, ring.edges, ring.time) for ring in maintainer.rings()]
    return set(zip(ends, *notes, strict=True)), maintainer.row_count, rings


@pytest.mark.parametrize("mode", MODES)
def test_updates_between_pieces_do_not_show(mode, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 3)
    for seed in range(25):
        rng, stream = random.Random(seed), iter(records(mode, seed, 10**6, vertices=40))
        runner, twin = Runner(mode, ring_core=2), Runner(mode, ring_core=2)
        past = [next(stream) for _ in range(rng.choice([1, 30, 300]))]
        runner.apply(past)
        twin.apply(past)
        loader, meanwhile = CoreMaintainer.loader(), []
        with runner.maintainer.freeze(b"note") as frozen:
            for chunk in frozen.encode():
                loader.feed(chunk[:5])
                loader.feed(chunk[5:])
                meanwhile += (batch := [next(stream) for _ in range(rng.choice([1, 10, 60]))])
                runner.apply(batch)
                runner.maintainer.check()
        runner.maintainer.check()
        loaded = loader.finish()
        loaded.check()
        assert (loader.note, contents(loaded)) == (b"note", contents(twin.maintainer))

        twin.maintainer = loaded
        twin.apply(meanwhile)
        assert contents(twin.maintainer) == contents(runner.maintainer)


def test_a_copy_that_is_given_up_leaves_nothing_behind():
    maintainer = CoreMaintainer.from_edges([(1, 2), (3, 4)])
    with maintainer.freeze() as frozen:
        maintainer.remove_edge(1, 2)
        assert (len(maintainer), maintainer.is_frozen) == (2, True)
    maintainer.check()
    with pytest.raises(ValueError, match="closed"):
        list(frozen.encode())
    assert edges_of(maintainer.copy()) == {frozenset((3, 4))}


def test_a_graph_of_many_pieces_takes_under_four_bytes_an_edge(tmp_path):
    edges = np.random.default_rng(1).integers(0, 100_000, (1_000_000, 2))
    maintainer = CoreMaintainer.from_edges(edges)
    maintainer.save(tmp_path / "graph")
    assert (tmp_path / "graph").stat().st_size < 4 * maintainer.edge_count
    image = GraphImage.load(tmp_path / "graph")
    for loaded in (CoreMaintainer.load(tmp_path / "graph"), CoreMaintainer.from_image(image)):
        assert (loaded.edge_count, loaded.core_numbers()) == (
            maintainer.edge_count,
            maintainer.core_numbers(),
        )
