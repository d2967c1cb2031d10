"""--together against QUT's coordination-network-toolkit, which is run on the same records."""

import random
import sqlite3

import pytest

from benchmarks.together import qut_database, qut_network
from tests.consumer.tools.test_acting_together import TOGETHER, edges


@pytest.mark.parametrize("in_order", [True, False])
def test_quts_toolkit_finds_the_same_edges(cli, tmp_path, capsys, in_order):
    rng, path = random.Random(1), tmp_path / "shares.csv"
    rows = [
        (f"u{rng.randrange(300)}", f"m{step // 40 + rng.randrange(6)}", 1_600_000_000 + step // 2)
        for step in range(3000)
    ]
    if not in_order:  # and without repeats, since an object only remembers an actor's latest action
        rows = {row[:2]: row for row in rows}.values()
        rows = sorted(rows, key=lambda row: row[2] + rng.randrange(50))
    lines = ["account_id,url_id,timestamp", *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines))
    qut_database(path, tmp_path / "qut.db")
    qut_network(tmp_path / "qut.db", seconds=10)
    capsys.readouterr()  # the toolkit's progress
    with sqlite3.connect(tmp_path / "qut.db") as database:
        pairs = database.execute("SELECT user_1, user_2 FROM co_retweet_network")
        expected = {frozenset((f"account:{u}", f"account:{v}")) for u, v in pairs if u != v}
    assert edges(cli, path, TOGETHER, "--within=10s").keys() == expected
    assert len(expected) > 3000
