"""`tune`, and the commands that it suggests flags for."""

import json
import random
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from tests.oracle import GRAPHS, RingFold, shared_graph

EDGES = ["--edge=user:user,device:device", "--edge=user:user,ip:ip", "--ts-field=at"]
FARM = [f"user:f{n}" for n in range(24)]


def logins(seed):
    """A week in which a tenth have no device, and two farms each share three things for an hour."""
    rng, hour = random.Random(seed), 3600_000
    found = []
    for _ in range(6000):
        user = rng.randrange(600)
        device = "unknown" if rng.random() < 0.1 else f"d{user // 2}"
        ip = rng.choice([user // 3, user // 3, "carrier"])
        found.append(
            {"user": user, "device": device, "ip": ip, "at": 10**12 + rng.randrange(168 * hour)}
        )
    for number, user in enumerate(FARM * 2):
        farm, at = number % 24 // 12, 10**12 + 50 * hour + rng.randrange(hour)
        found.append(
            {"user": user[5:], "device": f"x{farm}{number // 24}", "ip": f"y{farm}", "at": at}
        )
    return sorted(found, key=lambda login: login["at"])


def suggested(result):
    assert result.code == 0, result.err
    return shlex.split(result.out.partition("Suggested flags:\n")[2].split("\n")[0])


def named(records):
    return {name for record in records for name in record["joined"]}


def labels(tmp_path, ids):
    (tmp_path / "bad.txt").write_text("\n".join(ids))
    return "--bad", tmp_path / "bad.txt"


def test_its_flags_find_the_bad_ids_in_other_input_and_its_figures_are_a_runs(cli, tmp_path):
    result = cli(
        "tune", logins(1), *EDGES, *labels(tmp_path, FARM), "--html", tmp_path / "plot.html"
    )
    flags = suggested(result)
    assert {
        n for n in named(cli("rings", logins(2), *EDGES, *flags).records()) if "user" in n
    } == set(FARM)
    assert "Precision against recall" in (tmp_path / "plot.html").read_text()

    rows = [line.split() for line in result.out.splitlines() if re.match(r" *\d+ +\d+[a-z] ", line)]
    assert "min-size  min-count  rings" in result.out and rows
    for row in rows:
        names = "--ring-core", "--window", "--max-degree", "--ring-min-size", "--min-count"
        given = [f"{flag}={value}" for flag, value in zip(names, row, strict=False) if value != "-"]
        records = cli("rings", logins(1), *EDGES, *given).records()
        rings = {record["ring"] for record in records}
        assert [f"{len(rings):,}", f"{len(named(records)):,}"] == row[5:7]


def test_its_figures_are_a_runs_when_many_edges_expire_at_once(cli, tmp_path):
    rng = random.Random(1)
    hours = [10**12 + 3600_000 * (n // 150) for n in range(3000)]
    records = [{"u": f"a{rng.randrange(90)}", "v": rng.randrange(90), "ts": ts} for ts in hours]
    given = records, "--window=3h", "--max-degree=5", "--ring-core=2", "--min-count=1"
    records = cli("rings", *given).records()
    figures = f"{len({record['ring'] for record in records}):,}", len(named(records))
    shown = cli("tune", *given, *labels(tmp_path, [f"a{n}" for n in range(45)])).out
    assert re.search(r" {} +{} ".format(*figures), shown), shown


def test_given_flags_are_not_tuned_and_no_times_mean_no_window(cli, tmp_path):
    flags = suggested(
        cli(
            "tune",
            logins(1),
            *EDGES[:2],
            "--ring-core",
            3,
            "--ignore",
            "ip:carrier",
            *labels(tmp_path, FARM),
        )
    )
    assert flags and not {"--ring-core", "--window", "--ignore"} & set(flags)


@pytest.mark.parametrize("table", ["", 'window = "none"'])
def test_sources_are_tried_as_one_stream_beside_a_table(cli, tmp_path, table):
    (tmp_path / "logins").write_text("\n".join(map(json.dumps, logins(1))))
    (tmp_path / "table").write_text("id,phone\nlone,555\n")
    edges = {"devices": "user:user,device:device", "ips": "user:user,ip:ip"}
    config = [f'topic = "{name}"\nedge = "{edge}"\nts-field = "at"' for name, edge in edges.items()]
    config.append(f'topic = "table"\nedge = "user:id,phone:phone"\n{table}')
    (tmp_path / "config").write_text("".join(f"[[source]]\n{source}\n" for source in config))
    files = [f"{name}={tmp_path}/logins" for name in edges] + [f"table={tmp_path}/table"]
    given = ["--ring-core=3", "--max-degree=30", "--ring-min-size=user:5", *labels(tmp_path, FARM)]
    result = cli("tune", "--config", tmp_path / "config", *files, *given)
    alone = cli("tune", logins(1), *EDGES, *given)
    assert rows_of(result) == rows_of(alone) and "--window" in suggested(result)
    assert "as late" not in result.out
    assert ("source 3, which has no times" in result.out) == (not table)


def rows_of(result):
    return [line.split() for line in result.out.splitlines() if line.strip()[:2] == "3 "]


def test_late_rows_are_told_of_and_one_from_the_future_changes_nothing(cli, tmp_path):
    given = [*EDGES, "--ring-core=3", "--max-degree=30", *labels(tmp_path, FARM)]
    shuffled = random.Random(1).sample(logins(1), len(logins(1)))
    assert "For a file, pass --sort" in cli("tune", shuffled, *given).out
    refused = cli("tune", shuffled, *given, "--window=1h")
    assert (refused.code, "Pass --sort" in refused.err) == (3, True)
    stray = {"user": 1, "device": "d0", "ip": 0, "at": 4 * 10**12}
    with_a_stray = cli("tune", [*logins(1)[:9], stray, *logins(1)[9:]], *given)
    assert rows_of(with_a_stray) == rows_of(cli("tune", logins(1), *given)) != []


def test_labels_at_random_beat_no_chance(cli, tmp_path):
    result = cli(
        "tune",
        logins(1),
        *EDGES,
        *labels(tmp_path, [f"user:{n}" for n in random.Random(3).sample(range(600), 80)]),
    )
    assert "No setting beats chance" in result.out and not suggested(result)


def test_without_labels_and_with_wrong_ones(cli, tmp_path):
    flags = suggested(cli("tune", logins(1), *EDGES, "--html", tmp_path / "plot.html"))
    assert set(FARM) <= named(cli("rings", logins(1), *EDGES, *flags).records())
    assert "Rings against members" in (tmp_path / "plot.html").read_text()
    result = cli("tune", logins(1), *EDGES, *labels(tmp_path, ["usr:f1", "usr:f2"]))
    assert (result.code, "with their types" in result.err) == (2, True)


def test_preview_names_what_is_shared(cli):
    shown = cli("preview", logins(1), *EDGES).out
    assert all(
        part in shown for part in ("'ip:carrier'", "--ignore device:unknown", "--max-degree")
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_planted_payments(cli, seed):
    script = [sys.executable, shared_graph("../cases/planted.py"), str(seed)]
    payments, bad = (subprocess.check_output(script + more) for more in ([], ["bad"]))
    mapping = suggested(cli("preview", payments))
    flags = ["--window=24h", "--ring-core=4", "--max-degree=30", "--ring-min-size=user:5"]
    found = named(cli("rings", payments, *mapping, *flags).records())
    assert {name for name in found if name.startswith("user:")} == set(bad.decode().split())


def test_hops_transfers(cli):
    def rings(*flags):
        return RingFold(cli("rings", transfers, *flags).records()).rings()

    def score(*flags):
        found = set().union(*rings(*flags))
        return len(found & bad) / len(found & (bad | good)), len(found & bad) / len(bad)

    transfers = shared_graph("hop-transfers.derived.csv.gz")
    files = [GRAPHS / f"hop-{kind}.derived.txt" for kind in ("bad", "good")]
    bad, good = (set(file.read_text().split()) for file in files)
    known = score("--ring-core=1", "--ring-min-size=10", "--max-degree=100")
    assert known == pytest.approx((0.69, 0.79), abs=0.005)
    assert score("--ring-core=2") == pytest.approx((0.61, 0.61), abs=0.005)
    assert score("--ring-core=1", "--ring-min-size=15", "--max-degree=5") == pytest.approx(
        (0.91, 0.39), abs=0.005
    )
    flags = suggested(cli("tune", transfers, "--bad", files[0], "--good", files[1]))
    assert max(map(len, rings(*flags))) <= 1000
    precision, recall = score(*flags)
    assert 1 / precision + 1 / recall < 1 / 0.91 + 1 / 0.39  # a better F1 than that last setting


def test_watching_a_tenth_of_hops_bad_ids(cli):
    flags = "--ring-core=1", "--ring-min-size=10", "--max-degree=100"
    records = cli("rings", shared_graph("hop-transfers.derived.csv.gz"), *flags).records()
    bad, good = (
        (GRAPHS / f"hop-{kind}.derived.txt").read_text().split() for kind in ("bad", "good")
    )
    rings, scores = [*map(set, RingFold(records).rings())], []
    for seed in range(10):
        watched = set(random.Random(seed).sample(bad, len(bad) // 10))
        found = set().union(*(ring for ring in rings if watched & ring))
        hits, misses = len(found & set(bad) - watched), len(found & set(good))
        scores.append((hits / (hits + misses), hits / (len(bad) - len(watched))))
    assert np.mean(scores, axis=0) == pytest.approx((0.81, 0.70), abs=0.015)
