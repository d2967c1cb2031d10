"""--together and --min-count in the file commands, against published figures."""

import random

import pytest

from tests.oracle import RingFold, cores_of, shared_graph

TOGETHER = "--together=account:account_id,url:url_id"
SHARES = [
    {"who": who, "url": url, "ts": 1_700_000_000_000 + 1000 * second}
    for who, url, second in [
        ("ann", "a", 0),
        ("bob", "a", 30),
        ("cy", "a", 61),
        ("ann", "b", 500),
        ("bob", "b", 495),
        ("cy", "b", 510),
    ]
]


def edges(cli, *given):
    result = cli("rings", *given, "--ring-core=1", "--ring-links")
    assert result.code == 0, result.err
    fold = RingFold(result.records())
    return {edge: cited for ring in fold.live for edge, cited in fold.links[ring].items()}


@pytest.mark.parametrize(
    ("within", "count", "figures"),
    [
        ("30s", 1, (2166, 1318, 410, 204, 33)),
        ("30s", 2, (925, 358, 89, 49, 29)),
        ("30s", 5, (475, 136, 30, 37, 25)),
        ("60s", 1, (2906, 1843, 556, 291, 33)),
        ("60s", 2, (1119, 420, 100, 66, 30)),
    ],
)
def test_the_german_shares(cli, within, count, figures):
    shares = shared_graph("german-shares.derived.csv.gz")
    given = shares, TOGETHER, "--within", within, "--min-count", count
    fold = RingFold(cli("rings", *given, "--ring-core=1", "--ring-links").records())
    cores = dict(line.split("\t") for line in cli("cores", *given).out.splitlines())
    assert {vertex: int(core) for vertex, core in cores.items()} == cores_of(fold.edges())
    sizes = [*map(len, fold.rings())]
    found = len(fold.edges()), len(cores), len(sizes), max(sizes), max(map(int, cores.values()))
    assert found == figures


def test_a_link_cites_both_records(cli):
    found = edges(cli, SHARES, "--together=who,url", "--within=30s", "--min-count=2")
    ((edge, (time, later, earlier)),) = found.items()
    assert (edge, time) == ({"ann", "bob"}, SHARES[3]["ts"])
    assert (later[-2:], earlier[-2:]) == (":4", ":5")


def test_windows_ignored_objects_removals_and_graphs(cli):
    def pairs(records, *flags):
        found = edges(cli, records, "--together=user:who,url:url", "--within=30s", *flags)
        return sorted("-".join(sorted(edge)).replace("user:", "") for edge in found)

    assert pairs(SHARES) == ["ann-bob", "ann-cy", "bob-cy"]
    assert pairs(SHARES, "--ignore=url:b") == pairs(SHARES, "--ignore=user:cy") == ["ann-bob"]
    assert pairs(SHARES, "--min-count=2", "--window=5m") == []
    assert pairs(SHARES, "--max-crowd=1") == ["ann-bob", "ann-cy"]
    assert pairs([*SHARES, SHARES[-1] | {"op": "remove"}]) == pairs(SHARES)
    tenants = [share | {"tenant": share["who"] == "cy"} for share in SHARES]
    tenants = [share | {"tenant": str(share["tenant"])} for share in tenants]
    assert pairs(tenants, "--graph-field=tenant") == ["ann-bob"]


def test_a_least_count_of_plain_edges(cli):
    payments = [{"u": 1, "v": 2}, {"u": 2, "v": 3}, {"u": 2, "v": 1}]
    assert cli("cores", payments, "--min-count=2").out.split() == ["1", "1", "2", "1"]


@pytest.mark.parametrize("kind", ["set", "counted"])
@pytest.mark.parametrize(
    ("record", "flags"),
    [
        ({"c": ["p", "q"]}, ["--edge=c,c"]),
        ({"a": "p", "c": ["q", "q"]}, ["--edge=a,c"]),
        ({"a": "p", "c": ["Q", "q"]}, ["--edge=a,c", "--normalize=lower"]),
        ({"a": "p", "b": "q"}, ["--edge=a,b", "--edge=b,a"]),
    ],
)
def test_one_record_never_earns_an_edge(cli, record, flags, kind):
    flags = [*flags, "--min-count=2", "--edges", kind]
    assert cli("cores", [record], *flags).out == ""
    assert cli("cores", [record, record], *flags).out.split() == ["p", "1", "q", "1"]
    removal = record | {"op": "remove"}
    left = cli("cores", [record, record, record, removal], *flags).out
    assert bool(left) == (kind == "counted")


def test_a_file_out_of_order_is_not_taken_for_whole(cli):
    shares = [{"who": n, "url": n // 2, "ts": 1_700_000_000_000 + 20_000 * n} for n in range(200)]
    shuffled = random.Random(1).sample(shares, len(shares))
    result = cli("cores", shuffled, "--together=who,url", "--within=30s")
    assert result.code == 3 and "missed meetings" in result.err and "--sort" in result.err
    assert len(edges(cli, shuffled, "--together=who,url", "--within=30s", "--sort")) == 100


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ([], "needs --within"),
        (["--within=1s", "--edge=who,url"], "either --together or --edge"),
        (["--within=1s", "--edges=counted"], "cannot be taken back"),
        (["--within=1s", "--min-count=1001"], "1000"),
    ],
)
def test_flags_that_do_not_go_together(cli, flags, phrase):
    result = cli("cores", SHARES, "--together=who,url", *flags)
    assert result.code == 2 and phrase in result.err


def test_actions_need_times(cli):
    flags, untimed = ["--together=who,url", "--within=0s"], {"who": 1, "url": 2}
    result = cli("cores", [untimed], *flags)
    assert result.code == 3 and "has no timestamp; name its place" in result.err
    result = cli("cores", [*SHARES, untimed], *flags)
    assert result.code == 3 and "line 7" in result.err and "'ts is not null'" in result.err
    assert cli("cores", [*SHARES, untimed], *flags, "--where=ts is not null").code == 0


@pytest.mark.parametrize("command", [["cores"], ["rings", "--ring-core=1"], ["replay"]])
def test_a_crowd_that_was_cut_is_not_taken_for_whole(cli, command):
    crowd = [{"who": n, "url": "a", "ts": 1_700_000_000_000} for n in range(10)]
    given = *command, crowd, "--together=who,url", "--within=1s"
    assert "--max-crowd cut the meetings of 6 actions" in cli(*given, "--max-crowd=3").err
    assert "--max-crowd" not in cli(*given, "--max-crowd=9").err


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--together=user:who,url:url", "--ring-min-size=url:2"], "so no ring can form"),
        (["--together=user:who,url:url", "--max-degree=url:5"], "see --max-crowd"),
        (["--together=who,who"], "no two actors can meet"),
    ],
)
def test_flags_that_can_have_no_effect_on_actions(cli, flags, phrase):
    assert phrase in cli("rings", SHARES, "--within=30s", "--ring-core=1", *flags).err


def test_preview_shows_pairs_and_crowds(cli):
    shown = cli("preview", SHARES, "--together=who,url", "--within=30s", "--min-count=2").out
    assert all(part in shown for part in ("3 pairs", "1 of them", "3 actors on 'b'"))
    shown = cli("preview", SHARES, "--together=who,url", "--within=30s", "--where=who=di").out
    assert "--ts-field" not in shown


def test_tune_tries_a_least_count_and_a_within(cli, tmp_path):
    rng, start, shares = random.Random(1), 1_700_000_000_000, []
    for url in range(300):
        actors = [(f"u{rng.randrange(400)}", rng.randrange(40)) for _ in range(6)]
        if url % 10 == 0:
            actors += [(f"bot{n}", 3000 + 25 * n) for n in range(url % 30 // 10, 24, 3)]
        shares += [{"who": a, "url": url, "ts": start + 1000 * (5000 * url + t)} for a, t in actors]
    (tmp_path / "bad.txt").write_text("\n".join(f"bot{n}" for n in range(24)))
    given = shares, "--together=who,url", "--sort", "--window=365d", "--ring-core=1"
    flags = cli("tune", *given, "--bad", tmp_path / "bad.txt").out.splitlines()[-1].split()
    assert "--min-count" in flags and flags[-2:] == ["--within", "10m"]
    named = set().union(*RingFold(cli("rings", *given, *flags).records()).rings())
    assert named == {f"bot{n}" for n in range(24)}
