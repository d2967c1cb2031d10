import csv
from collections import Counter
from itertools import combinations

from tests.oracle import Model, RingFold, rows_of, shared_graph

TUTORIAL = ["--columns", "u,v,rating,ts", "--where", "rating > 0", "--window", "24h"]


def test_the_tutorial(cli):
    ratings = shared_graph("soc-sign-bitcoinotc.csv.gz")
    with shared_graph("bitcoinotc-labels.csv").open() as lines:
        labels = dict(csv.reader(lines))
    records = cli("rings", ratings, *TUTORIAL, "--ring-core", 5).records()
    members = {member for record in records for member in record["joined"]}
    assert (len(RingFold(records).ended), len(members)) == (3, 31)
    assert Counter(map(labels.get, members)) == {"-1": 30, None: 1}
    assert Counter(labels.values())["-1"] == 180
    summary = cli("rings", ratings, *TUTORIAL, "--summary").out
    assert ["5", "3", "31"] in [line.split()[:3] for line in summary.splitlines()]

    cores = cli("cores", ratings, *TUTORIAL[:4]).cores()
    densest = Counter(labels.get(user) for user in cores if cores[user] == max(cores.values()))
    assert densest["1"] > densest["-1"]


def test_rings_under_a_window_are_the_oracles(cli):
    rows = rows_of("CollegeMsg.txt.gz")[:6000]
    events = [{"u": u, "v": v, "ts": int(ts) * 1000} for u, v, ts in rows]
    records = cli("rings", events, "--window", "3d", "--ring-core", 3).records()
    assert RingFold(records).rings() == Model(window=3 * 86_400_000).feed(events).rings(3) != set()


def test_a_record_of_each_kind(cli):
    def edges(op, *pairs):
        return [{"op": op, "u": u, "v": v} for u, v in pairs]

    events = edges("insert", *combinations("abc", 2), *combinations("wxyz", 2), "aw")
    records = cli("rings", events + edges("remove", "aw", "ab"), "--ring-core", 2).records()
    told = [(r["ring"], r["event"], r["size"], r.get("from") or r.get("into")) for r in records]
    assert sorted(told) == sorted(
        [
            ("1", "formed", 3, None),
            ("2", "formed", 3, None),
            ("2", "changed", 4, None),
            ("1", "merged", 0, "2"),
            ("2", "changed", 7, None),
            ("2", "changed", 4, None),
            ("3", "formed", 3, "2"),
            ("3", "dissolved", 0, None),
        ]
    )


def test_k_is_asked_for(cli):
    result = cli("rings", b"1 2\n")
    assert (result.code, "--ring-core" in result.err) == (2, True)


def test_preview_says_what_becomes_of_each_record(cli):
    rows = [{"u": 1, "v": 2, "n": 5}, {"u": 1, "v": 3, "n": 1}, {"u": "\x1b[2J", "v": True, "n": 9}]
    shown = cli("preview", rows, "--where", "n > 2").out
    assert all(part in shown for part in ("1 -- 2", "n > 2", "line 3", "v is true"))
    assert "\x1b" not in shown


def test_previews_suggestion_works(cli):
    rows = [{"op": "c", "after": {"id": n, "payer": n % 7, "payee": n % 5 + 7}} for n in range(35)]
    flags = cli("preview", rows).out.partition("Suggested flags:\n")[2].splitlines()[0].split()
    assert set(cli("cores", rows, *flags).cores().values()) == {5}
