"""The manual's recipes for Maxwell, Canal and AWS DMS, and the warnings for wrong ones.

These records follow the tools' documentation. tests/sources runs Maxwell itself.
"""

import pytest

from tests.consumer.topics import read

EDGE = "--edge=data.a,data.b"


def maxwell(op, row, key, table="t", **more):
    place = {"database": "shop", "table": table}
    return place | key, place | {"type": op, "data": row, **more}


def canal(op, *rows, table="t"):
    return None, {"database": "shop", "table": table, "type": op, "pkNames": ["id"], "data": rows}


def dms(op, row, table="t"):
    metadata = {"operation": op, "schema-name": "shop", "table-name": table}
    return f"shop.{table}".encode(), {"data": row, "metadata": metadata}


def row(number):
    return {"id": number, "a": number, "b": 100 + number}


@pytest.mark.parametrize("column", ["id", "ID"])
def test_maxwells_row_moves_with_its_primary_key(column):
    records = [
        maxwell("insert", {column: 1, "a": 1, "b": 2}, {"pk.id": 1}),
        maxwell("update", {column: 2, "a": 1, "b": 3}, {"pk.id": 2}, old={column: 1, "b": 2}),
        maxwell("delete", {column: 2, "a": 1, "b": 3}, {"pk.id": 2}),
    ]
    flags = [EDGE, "--op-field=type", "--edges=rows"]
    assert read(flags, records[:2])[1:] == ({"1 3"}, [], [])
    assert read(flags, records).edges == set()


FEEDS = {
    "random keys": (
        "type",
        "database,table,data.id",
        [
            maxwell(op, row(n), {"_uuid": f"{op}{n}"})
            for op, n in [("insert", 1), ("insert", 2), ("delete", 1)]
        ],
    ),
    "no keys": (
        "type",
        "database,table,data.id",
        [
            canal("INSERT", row(1), row(2)),
            canal("DELETE", row(1)),
            canal("DELETE", row(2), table="x"),
        ],
    ),
    "name of the table": (
        "metadata.operation",
        "metadata.schema-name,metadata.table-name,data.id",
        [dms("load", row(1)), dms("insert", row(2)), dms("delete", row(1))],
    ),
}


@pytest.mark.parametrize("fault", FEEDS)
def test_keys_that_cannot_name_rows_get_a_warning_whose_advice_works(fault):
    op_field, row_id, records = FEEDS[fault]
    flags = [EDGE, f"--op-field={op_field}", "--edges=rows"]
    (warning,) = read(flags, records).warnings
    assert fault in warning and warning.endswith(f"--row-id {row_id}")
    assert read([*flags, f"--row-id={row_id}"], records)[1:] == ({"102 2"}, [], [])


def test_a_row_id_that_spans_tables_gets_a_warning():
    (warning,) = read([EDGE, "--op-field=type", "--row-id=data.id"], FEEDS["no keys"][2]).warnings
    assert "several tables" in warning


def test_preview_suggests_the_row_id(cli):
    out = cli("preview", [canal("INSERT", row(n))[1] for n in range(30)], EDGE).out
    out += cli("preview", [canal("INSERT", {"id": n, "src": n, "dst": 9})[1] for n in range(9)]).out
    assert "--op-field type --edges rows --row-id database,table,data.id" in out
