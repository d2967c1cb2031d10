import fnmatch
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from maintainer import CoreMaintainer, IgnoreList


def test_threads_share_a_list_whose_table_has_just_grown():
    edges = np.arange(20_000).reshape(-1, 2)
    for _ in range(5):
        graph, start = CoreMaintainer(ignore=map(str, range(43_691))), threading.Barrier(4)

        def insert(_, graph=graph, start=start):
            start.wait()
            return len(graph.insert_edges(edges))

        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(insert, range(4))) == [0] * 4


@pytest.mark.parametrize(
    ("address", "matches"),
    [
        ("10.0.0.1", True),
        ("::ffff:10.20.0.1", True),
        ("fe80:0000::0001", True),
        ("010.0.0.1", False),
        ("10.0.0.01", False),
        ("fe80::1%eth0", False),
        ("0fe80::1", False),
    ],
)
def test_addresses_are_read_alike_on_every_system(address, matches):
    assert (f"ip:{address}" in IgnoreList(["ip:10.0.0.0/8", "ip:fe80::/10"])) == matches


def test_globs_of_any_shape_match_as_fnmatch_does():
    rng = random.Random(1)
    parts = ["*", "*", "?", "a", "b", "ab@", "é", "abbaabba", "[ab]", "[!a]", "[]a]", "[", "]"]
    globs = ["".join(rng.choices(parts, k=rng.randint(2, 5))) for _ in range(600)]
    for at in range(0, len(globs), 6):
        own = sorted(set(globs[at : at + 6]))
        names = [
            "".join(rng.choices(parts[3:8] + parts[-2:], k=rng.randint(1, 5))) for _ in range(200)
        ]
        matches = [
            [fnmatch.fnmatchcase(name, glob) or name == glob for glob in own] for name in names
        ]
        ignored = IgnoreList(own)
        assert [name in ignored for name in names] == [*map(any, matches)]
        assert ignored.matched().tolist() == [*map(any, zip(*matches, strict=True))]
