"""The ring history's file stays within its limit, and goes on whatever it is given."""

import json
from contextlib import closing

from consumer.worker.history.index import Change, Index, Subject, connect, files_of
from consumer.worker.history.lookup import Lookup
from maintainer import IgnoreList

SUBJECT = Subject("app", "rings", "id")


def grow(index, ring, size, ends=False):
    """Store the records of a path that gains 20 members at a time."""
    names = [f"member:{ring}-{n:020}" for n in range(size)]
    for start in range(0, size + 20 * ends, 20):
        joined, has_ended = names[start : start + 20], start >= size
        record = {"ring": str(ring), "seq": ring, "ts": 1, "joined": joined, "unlinked": []}
        record |= {
            "event": "dissolved" if has_ended else "changed" if start else "formed",
            "size": 0 if has_ended else start + 20,
            "edges": 0 if has_ended else start + 19,
            "left": names * has_ended,
            "linked": [
                [names[n - 1], names[n], 1, None] for n in range(start or 1, start + len(joined))
            ],
        }
        index.add([Change(record, json.dumps(record).encode(), 1)], {0: 1}, IgnoreList())
        index.forget(0)


def test_a_ring_that_is_too_large_is_left_out_and_the_rest_go_on(tmp_path, caplog):
    with closing(Index(tmp_path / "index", SUBJECT, 1 << 20)) as index:
        grow(index, 1, 20_000)
        for ring in range(2, 14):  # each fits, but not all of them do
            grow(index, ring, 600)
        grow(index, 99, 40, ends=True)
    assert "Ring 1 is too large for --ring-history-bytes" in caplog.text
    with closing(connect(tmp_path / "index")) as database:
        lookup = Lookup(database, 0)
        assert (lookup.ring("1")["size"], lookup.ring("1")["is_left_out"]) == (20_000, True)
        assert len(lookup.links("99", lookup.ring("99")["peak_step"])) == 39
        assert "--ring-history-bytes" in lookup.loss()


def test_a_lower_limit_frees_the_disk(tmp_path):
    def size():
        return sum(file.stat().st_size for file in files_of(tmp_path / "index") if file.exists())

    with closing(Index(tmp_path / "index", SUBJECT, 1 << 30)) as index:
        for ring in range(1, 200):
            grow(index, ring, 100, ends=True)
    assert size() > 4 << 20
    with closing(Index(tmp_path / "index", SUBJECT, 1 << 20)):
        assert size() < 1 << 20
    with closing(connect(tmp_path / "index")) as database:
        assert Lookup(database, 0).ended(None, 0, 1).rows[0]["ring"] == "199"
