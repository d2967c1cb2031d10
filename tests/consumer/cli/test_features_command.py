import csv
import io
import json
from importlib.resources import files

import jsonschema

SCHEMA = json.loads((files("consumer") / "schemas" / "feature.schema.json").read_text())
FLAGS = ["--edge", "user:u,card:c", "--edge", "user:u,ip:ip", "--feature-id", "tx"]
PAYMENTS = [
    {"tx": "a", "u": 1, "c": 7, "ip": "lan", "ts": 5000},
    {"tx": 2, "u": 2, "c": 7, "ts": 6000},
    {"tx": "no edge", "u": 3, "ts": 6000},
    {"u": 2, "c": 7, "ts": 7000},
    {"tx": "=late", "u": 9, "c": 7, "ts": 1},
]


def test_each_record_with_an_edge_gets_one_line(cli):
    flags = [*FLAGS, "--ignore", "ip:lan", "--window", "5s", "--ring-core", 1]
    records = cli("features", PAYMENTS, *flags).records()
    for record in records:
        jsonschema.validate(record, SCHEMA)
    assert [(r["source"], r["id"], r["seq"], r["ts"], r["late"]) for r in records] == [
        ("input:1", "a", 2, 5000, False),
        ("input:2", "2", 3, 6000, False),
        ("input:4", None, 4, 7000, False),
        ("input:5", "=late", 5, 1, True),
    ]
    assert [tuple(vertex.values()) for vertex in records[0]["vertices"]] == [
        ("user:1", 1, 1, False, "1", 2),
        ("card:7", 1, 1, False, "1", 2),
        ("ip:lan", 0, 0, False, None, 0),
    ]


def test_csv_has_a_row_for_each_record_and_vertex(cli):
    result = cli("features", PAYMENTS, *FLAGS, "--output", "csv")
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert [row["id"] for row in rows] == [*"aaa22", "", "", "'=late", "'=late"]
    assert ",".join(rows[4].values()) == "input:2,2,3,6000,false,card:7,1,2,false,,0"


def test_a_plain_edge_list_has_no_ids_and_graphs_are_named(cli):
    assert "id" not in cli("features", b"1 2\n2 3\n").records()[1]
    (record,) = cli("features", [{"g": "a", "u": 1, "v": 2}], "--graph-field", "g").records()
    assert [(vertex["graph"], vertex["vertex"]) for vertex in record["vertices"]] == [
        ("a", "1"),
        ("a", "2"),
    ]


def test_a_record_with_too_many_vertices_for_kafka_says_so(cli):
    huge = [{"u": 0, "c": [f"{n:0100}" for n in range(9000)]}]
    result = cli("features", huge, *FLAGS[:2])
    (record,) = result.records()
    assert len(result.out) < 900_000
    assert len(record["vertices"]) + record["omitted"] == 9001
    assert cli("features", huge, *FLAGS[:2], "--output", "csv").code == 2


def test_without_a_file_or_a_topic_it_asks_for_one(cli):
    result = cli("features")
    assert (result.code, "--input-topic" in result.err) == (2, True)
