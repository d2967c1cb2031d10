"""Imports point one way, and released names are still there."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module

import pytest

from consumer.settings import Records
from devtools.worker_process import ROOT
from maintainer import Op

APART = {"kafka", "files", "storage", "mapping"}
RELEASED = {
    "event_clock": "EventClock",
    "files.source": "EdgeFile FileBatch",
    "kafka.clients": "Clients stop_error raise_if_permanent",
    "kafka.publisher": "Publisher Transaction OFFSET_MARK",
    "kafka.time_merge": "TimeMerge",
    "listing": "core_rows edge_rows",
    "live_graph": "LiveGraph",
    "metrics": "Metrics BulkHistogram",
    "records.decoder": "Decoder Decoded Rejection",
    "records.fields": "RecordError InexactIdError parse_op parse_time",
    "records.formats": "Event PlainJson Debezium FORMATS",
    "records.framing": "parse",
    "unit_status": "UnitStatus ROLES",
    "worker.context": "Context Shutdown UnitState POLL",
}


def imports(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                module = node.module.removeprefix("cython.cimports.")
                yield from (f"{module}.{name.name}".split(".") for name in node.names)


def test_imports_point_one_way():
    packages = {path.parent.name for path in ROOT.glob("consumer/*/__init__.py")} - {"released"}
    uses = {
        package: {i[1] for i in imports(f"consumer/{package}") if i[0] == "consumer"} - {package}
        for package in packages
    }
    TopologicalSorter(uses).prepare()  # which fails on a cycle
    assert not [(package, used) for package in APART for used in uses[package] & APART]
    assert not [i for i in imports("maintainer") if i[0] in ("consumer", "confluent_kafka")]
    assert not [i for i in imports("consumer") if i[0] == "maintainer" and i[1].startswith("_")]


@pytest.mark.parametrize("module", RELEASED)
def test_released_names(module):
    found = import_module(f"consumer.{module}")
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []


def test_one_record_at_a_time_as_released():
    from consumer.records.fields import parse_op, parse_time
    from consumer.records.formats import FORMATS
    from consumer.records.framing import parse

    document = parse(b'{"op":"delete","src":1,"dst":"b","ts":1.5}')
    assert FORMATS["json"](Records(ts_unit="s"), None).events(document) == [
        (Op.REMOVE, b"1", b"b", 1500)
    ]
    assert (parse_op("ADD"), parse_time("1970-01-01T00:00:01Z", "ms")) == (Op.INSERT, 1000)
