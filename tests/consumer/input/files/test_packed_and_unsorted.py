"""Workbooks, archives, node-link JSON, and files that are not in the order of their times."""

import io
import json
import random
import tarfile
import zipfile
from datetime import datetime

import networkx
import openpyxl
import pytest

from consumer.input.files import archives, time_order
from tests.oracle import GRAPHS, Model, cores_of

TABLE = b"from,to\nann,bob\nbob,cy\ncy,ann\n"
CORES = dict.fromkeys(["ann", "bob", "cy"], 2)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(mode, **members):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode=mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def test_a_workbook(cli):
    rows = [["Payments"], [], ["from", "to", "date"], [7, "007", datetime(2026, 3, 1, 12)]]
    rows += [[7.0, 'a,"b" ', datetime(2026, 3, 1, 13)], ["#1", 7, datetime(2026, 3, 1, 13)]]
    assert cli("cores", workbook(Data=rows)).cores() == dict.fromkeys(
        ["7", "007", 'a,"b" ', "#1"], 1
    )
    assert "007" not in cli("cores", workbook(Data=rows), "--window", "1h").cores()
    both = workbook(Notes=[["read me"]], Data=rows)
    assert (cli("cores", both).code, "--sheet" in cli("cores", both).err) == (3, True)
    assert len(cli("cores", both, "--sheet", "data").cores()) == 4


@pytest.mark.parametrize(
    "archive",
    [
        zipped(**{"d/edges.csv": TABLE, "__MACOSX/d/._edges.csv": b"\0", "README.txt": b"hello"}),
        zipped(**{"book.xlsx": workbook(Data=[row.split(",") for row in TABLE.decode().split()])}),
        *(
            tarred(mode, **{"./out.edges": TABLE, "meta.edges": b"a: b"})
            for mode in ("w", "w:gz", "w:bz2", "w:xz")
        ),
    ],
    ids=range(6),
)
def test_an_archive_of_one_table(cli, archive):
    assert cli("cores", archive).cores() == CORES
    assert (
        cli(
            "cores", archive[: len(archive) // 20 if len(archive) > 5000 else len(archive) // 2]
        ).code
        == 3
    )


def test_an_archive_of_two_tables_or_too_many_bytes_is_refused(cli):
    assert "'b.csv'" in cli("cores", zipped(**{"a.csv": TABLE, "b.csv": TABLE})).err
    assert cli("cores", zipped(**{"citations.csv": TABLE, "authors.csv": TABLE})).code == 3
    assert cli("cores", zipped(**{"license_plates.csv": TABLE, "LICENSE": b"MIT"})).cores()
    huge = tarfile.TarInfo("edges.csv")
    huge.size = archives.MAX_UNPACKED_BYTES + 1
    assert "limit of 4,096 MiB" in cli("cores", huge.tobuf() + TABLE).err


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("indent", [None, 2])
def test_node_link_json(cli, key, indent):
    graph = networkx.les_miserables_graph()
    data = json.dumps(networkx.node_link_data(graph, edges=key), indent=indent).encode()
    assert cli("cores", data).cores() == cores_of(graph.edges)
    heavy = [(u, v) for u, v, weight in graph.edges(data="weight") if weight > 2]
    assert cli("cores", data, "--where", "weight > 2").cores() == cores_of(heavy)


@pytest.mark.parametrize(
    ("ids", "cores"), [("abc", {"a": 1, "b": 1}), ("123", None), ([1, 2, 5], None)]
)
def test_links_name_places_only_if_they_cannot_name_ids(cli, ids, cores):
    graph = {"nodes": [{"id": name} for name in ids], "links": [{"source": 0, "target": 1}]}
    result = cli("cores", [graph])
    assert result.cores() == cores if cores else result.code == 3


def test_links_by_their_nodes_places(cli):
    links = [{"source": n, "target": (n + 1) % 3} for n in range(3)]
    assert (
        cli("cores", [{"nodes": [{"name": name} for name in CORES], "links": links}]).cores()
        == CORES
    )


def timed_events():
    rng = random.Random(1)
    ops = ["insert", "insert", "remove"]
    return [
        {
            "op": rng.choice(ops),
            "u": rng.randrange(12),
            "v": rng.randrange(12),
            "ts": 10**12 + n // 3 * 1000,
        }
        for n in range(3000)
    ]


def test_a_newest_first_file_is_read_oldest_first(cli):
    events = timed_events()
    assert (
        cli("replay", events[::-1], "--window", "20s").records()
        == cli("replay", events, "--window", "20s").records()
    )


def test_late_rows_are_counted_and_sort_cures_them(cli, monkeypatch):
    monkeypatch.setattr(time_order, "RUN_BYTES", 30_000)
    monkeypatch.setattr(time_order, "_CHUNK_BYTES", 3000)
    shuffled = random.Random(2).sample(timed_events(), 3000)
    flags = ["--window", "20s", "--batch-size", 100]
    result = cli("cores", shuffled, *flags)
    assert (result.code, "--sort" in result.err, " of 3,000 events" in result.err) == (
        3,
        True,
        True,
    )
    assert cli("cores", shuffled, *flags, "--skip-bad").code == 0
    ordered = sorted(shuffled, key=lambda event: event["ts"])
    assert (
        cli("cores", shuffled, *flags, "--sort").cores()
        == Model(window=20_000).feed(ordered).cores()
    )
    assert (
        cli("replay", shuffled, *flags, "--sort").records()
        == cli("replay", ordered, *flags).records()
    )


@pytest.mark.parametrize(
    ("table", "edges"),
    [
        (
            "REF,HOLDER_ID,OTHER_NO,start,end\n1,11,12,1,1\n2,12,13,2,2\n3,13,11,2,3",
            [("11", "12"), ("12", "13"), ("13", "11")],
        ),
        ("payment_id,customer_id,amount\nT1,C1,2\nT2,C2,7\nT3,C1,9", None),
        ("src_ip,dst_ip,src_user,dst_user\na,b,p,q\nb,c,p,r\na,c,s,q", None),
        (
            "buyer,seller,from,to\na,b,2024-01-01,2024-01-02\nc,d,2024-01-02,2024-01-03",
            ["ab", "cd"],
        ),
        ("SOURCE_FORUM,TARGET_FORUM,POST_ID,MOOD\na,b,p1,1\nc,d,p2,1", ["ab", "cd"]),
        ("from_id,to_id,from_name,to_name\na,b,Ann,Bob\nb,c,Bob,Cy", ["ab", "bc"]),
        ('u,v\n"ann ",bob\nann, "bob" ', [("ann ", "bob"), ("ann", "bob")]),
    ],
)
def test_a_guess_is_checked_against_the_values(cli, table, edges):
    result = cli("cores", table.encode())
    assert (
        result.cores() == cores_of(edges)
        if edges
        else (result.code, "--u-field" in result.err) == (3, True)
    )


def test_missing_words_and_a_tables_own_op_column(cli):
    table = b"a,b,op\nx,y,transfer\nx,-,refund\n"
    assert cli("cores", table, "--edge", "a,b", "--missing", "-").cores() == {"x": 1, "y": 1}


CASES = GRAPHS.parent / "cases" / "columns"


@pytest.mark.parametrize("path", sorted(CASES.glob("*.?sv")), ids=lambda path: path.name)
def test_recorded_columns(cli, path):
    expected, result = (
        json.loads((CASES / "expected.json").read_text())[path.name],
        cli("cores", path),
    )
    has_asked = "ask" in expected["outcome"] and result.code == 3 and "--u-field" in result.err
    assert has_asked or result.cores() == expected["cores"]


@pytest.mark.parametrize(("other", "expected"), [("12,5", {"c": 1, "d": 1}), ("12.5", {})])
def test_a_point_groups_thousands_beside_decimal_commas(cli, other, expected):
    table = f"from;to;amount\na;b;{other}\nc;d;1.300\n".encode()
    assert cli("cores", table, "--where=amount > 100").cores() == expected
