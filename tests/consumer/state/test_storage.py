"""Stored formats: the golden files of each version, and readers under damaged bytes."""

import random
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import pytest

from consumer.settings import GraphRules, SourceRule
from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import Assembler, Document, Entry, Kind
from consumer.state.replica import Replica
from maintainer import CoreMaintainer, DamagedFileError, GraphImage, Link, NewerFormatError
from tests.oracle import cores_of

GOLDEN = Path(__file__).parents[2] / "golden"
# The golden snapshot holds these, with (1, 2) counted twice. The golden journal entry follows
# it: (7, "old") expires, (1, 2) is removed once, and ("é", 2**40) comes in.
BEFORE = [(1, 2), (2, "é"), ("é", 1), (7, "old")]
AFTER = [*BEFORE[:3], ("é", 2**40)]


def replica_of(image):
    return Replica.of(CoreMaintainer.from_image(image), Checkpoint.decode(image.note))


def golden_entry(version=1):
    assembler = Assembler()
    records = (GOLDEN / f"journal-v{version}.hex").read_text().split()
    return [assembler.add(bytes.fromhex(record), images=True) for record in records][-1]


def test_version_1_opens_whole():
    assert CoreMaintainer.load(GOLDEN / "v1.snapshot").core_numbers() == cores_of(BEFORE)
    replica = replica_of(GraphImage.load(GOLDEN / "v1.snapshot"))
    assert (replica.checkpoint.identity.app_id, replica.checkpoint.offsets) == (
        "golden",
        {(0, 0): 5},
    )
    assert replica.checkpoint.rules == GraphRules((SourceRule("counted", 3_600_000),))
    replica.replay(Entry.decode(golden_entry().data))
    assert replica.graph.maintainer.core_numbers() == cores_of(AFTER)
    assert (replica.position.seq, replica.position.event_time) == (8, 3_600_000)
    image = replica.graph.maintainer.image()
    assert sorted(image.seen.tolist()) == [2000, 3000, 4000, 3_600_000]
    assert image.counts.tolist() == [1, 1, 1, 1]


def test_every_truncation_and_bit_flip_is_noticed():
    data = (GOLDEN / "v1.snapshot").read_bytes()
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]):
            with pytest.raises(DamagedFileError):
                GraphImage.decode(damaged)


def mutations(data, count):
    """Altered bytes under a correct checksum, so that they reach the code behind it."""
    rng = random.Random(5)
    for _ in range(count):
        body = bytearray(data[:-4])
        for _ in range(rng.choice([1, 1, 2, 5])):
            at = rng.randrange(8, len(body))
            patch = rng.choice(
                [b"\0", b"\1", b"\2", b"\x08", b"\x7f", b"\xff", b"\xff" * 8, rng.randbytes(1)]
            )
            body[at : at + rng.choice([len(patch)] * 9 + [0])] = patch
        yield bytes(body) + struct.pack("<I", zlib.crc32(body))


def test_fuzzed_snapshots_give_an_error_or_a_sound_graph():
    loaded = 0
    for data in mutations((GOLDEN / "v1.snapshot").read_bytes(), 15_000):
        with suppress(DamagedFileError, NewerFormatError):
            image = GraphImage.decode(data)
            maintainer = CoreMaintainer.from_image(image)
            maintainer.check()
            assert maintainer.core_numbers() == cores_of(image.ids.to_array()[image.edges].tolist())
            loaded += 1
            replica_of(image)
    assert 0 < loaded < 15_000


def test_fuzzed_rows_and_rings_give_an_error_or_a_sound_graph():
    data, loaded = (GOLDEN / "v2.snapshot").read_bytes(), 0
    for at in range(len(data)):
        with pytest.raises(DamagedFileError):
            GraphImage.decode(data[:at])
    graph = CoreMaintainer.load(GOLDEN / "v2.snapshot")
    for data in mutations(golden_entry(2).data, 3000):
        with suppress(DamagedFileError, NewerFormatError, ValueError):
            entry = Entry.decode(data)
            graph.apply(entry.events, entry.cutoffs)
            loaded += 1
        graph.check()
    assert 0 < loaded < 3000


def test_fuzzed_entries_give_an_error_or_a_sound_graph():
    maintainer, applied = CoreMaintainer.load(GOLDEN / "v1.snapshot"), 0
    for data in mutations(golden_entry().data, 15_000):
        with suppress(DamagedFileError, NewerFormatError):
            maintainer.apply(Entry.decode(data).events)
            maintainer.check()
            applied += 1
    assert 0 < applied < 15_000


def test_only_documents_with_every_part_in_order_are_assembled():
    rng = random.Random(6)
    documents = [Document(kind, n, rng.randbytes(25)) for kind in Kind for n in (1, 2)]
    records = [part for document in documents for part in document.parts(10)]
    assembler, found = Assembler(), []
    for record in rng.choices([*records, None, b"CSJ", b"x" * 30], k=20_000):
        with suppress(DamagedFileError):
            found += filter(None, [assembler.add(record, images=True)])
    assert set(found) == set(documents)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "graph"
    CoreMaintainer.from_edges(BEFORE).save(path)
    monkeypatch.setattr("os.fsync", lambda _: (path / "nothing").touch())
    with pytest.raises(NotADirectoryError):
        CoreMaintainer.from_edges(AFTER).save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert CoreMaintainer.load(path).core_numbers() == cores_of(BEFORE)


def test_version_2_opens_whole():
    """Rows 1 to 4 give a triangle and one of its edges again. Then row 1 goes, and row 5 comes."""
    replica = replica_of(GraphImage.load(GOLDEN / "v2.snapshot"))
    graph = replica.graph.maintainer
    assert graph.core_numbers() == cores_of(BEFORE[:3])
    assert (graph.row_count, [(ring.id, ring.size) for ring in graph.rings()]) == (4, [(1, 3)])
    replica.replay(Entry.decode(golden_entry(2).data))
    assert graph.core_numbers() == cores_of(AFTER)
    assert (graph.row_count, graph.ring_of("é").id) == (4, 1)
    assert (replica.position.entry, replica.position.event_time) == (2, 1_700_000_006_000)


@pytest.mark.parametrize("version", [3, 4])
def test_versions_3_and_4_open_whole(version):
    """Two sources give a triangle, whose corners all use one hub. Both give the edge (1, 2).

    Then the first source takes that edge back and adds another, and the hub loses a neighbour.
    """
    replica = replica_of(GraphImage.load(GOLDEN / f"v{version}.snapshot"))
    graph = replica.graph.maintainer
    assert [source.topic for source in replica.checkpoint.sources] == ["payments", "logins"]
    assert graph.core_numbers() == cores_of(BEFORE[:3])
    assert (graph.hubs(), graph.ring_of(1).id) == ({"device:x": 3}, 1)
    assert (graph.rules.max_degree, graph.rules.ring_min_size) == ({"device": 2}, {"": 3})
    assert graph.link(2, "é") == Link(2, "é", 1_700_000_001_000, 0, 1)
    replica.replay(Entry.decode(golden_entry(version).data))
    assert graph.core_numbers() == cores_of(AFTER)
    assert graph.hubs() == {"device:x": 2}
    assert graph.link(1, 2) == Link(1, 2, 1_700_000_003_000, 1, 3)
    assert graph.link("é", 2**40) == Link("é", 2**40, 1_700_000_101_000, 0, 101)
