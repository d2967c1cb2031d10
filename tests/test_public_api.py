"""Nothing that a release offered is lost."""

import pickle
from importlib import import_module

import pytest

from consumer.settings import Records
from devtools import public_api, release
from devtools.worker_process import ROOT
from maintainer import Op

GOLDEN = ROOT / "tests/golden"
OFFERED = [
    line
    for commit in release.RELEASES[1:]  # the first has no listing
    for line in (GOLDEN / f"api-{commit}.txt").read_text().splitlines()
]
MOVED = {
    "event_clock": "EventClock",
    "files.source": "EdgeFile FileBatch",
    "formats.registry": "Registry",
    "kafka.clients": "Clients stop_error raise_if_permanent",
    "kafka.publisher": "Publisher Transaction OFFSET_MARK",
    "kafka.time_merge": "TimeMerge",
    "listing": "core_rows edge_rows",
    "live_graph": "LiveGraph",
    "mapping.rules": "Rules parse_test Literal",
    "metrics": "Metrics BulkHistogram",
    "records.decoder": "Decoder Decoded Rejection",
    "records.fields": "RecordError InexactIdError parse_op parse_time",
    "records.formats": "Event PlainJson Debezium FORMATS",
    "records.framing": "parse",
    "unit_status": "UnitStatus ROLES",
    "worker.context": "Context Shutdown UnitState POLL",
    "worker.remains": "Remains",
}


def test_all_that_was_offered_still_is():
    for line in OFFERED:
        if line.startswith("module "):
            import_module(line.removeprefix("module "))
    assert {line for line in OFFERED if not line.startswith("module ")} <= set(public_api.listing())
    assert {line.split()[0] for line in OFFERED} > {"flag", "route", "metric", "field", "exit"}


@pytest.mark.parametrize("module", MOVED)
def test_names_in_modules_that_moved(module):
    found = import_module(f"consumer.{module}")
    assert [name for name in MOVED[module].split() if not hasattr(found, name)] == []


def test_one_record_at_a_time_as_released():
    from consumer.records.fields import parse_op, parse_time
    from consumer.records.formats import FORMATS
    from consumer.records.framing import parse

    document = parse(b'{"op":"delete","src":1,"dst":"b","ts":1.5}')
    assert FORMATS["json"](Records(ts_unit="s"), None).events(document) == [
        (Op.REMOVE, b"1", b"b", 1500)
    ]
    assert (parse_op("ADD"), parse_time("1970-01-01T00:00:01Z", "ms")) == (Op.INSERT, 1000)


def test_a_releases_pickles():
    """Of a graph with a triangle and a tail, and of each kind of value that it returns."""
    graph, changes, ring_changes, image, page, ring, stats = pickle.loads(
        (GOLDEN / "v2.pickle").read_bytes()
    )
    cores = {1: 2, 2: 2, "é": 2, 7: 1}
    assert (
        graph.core_numbers()
        == page.to_dict()
        == type(graph).from_image(image).core_numbers()
        == cores
    )
    assert (list(changes), ring.size, stats.promoted > 0) == ([(7, 0, 1)], 3, True)
    assert [(change.event, change.members) for change in ring_changes] == [("formed", [1, 2, "é"])]
    assert graph.insert_edge(7, 2) == [(7, 1, 2)] and graph.ring_of(7).id == ring.id


@pytest.mark.parametrize("version", [3, 4])
def test_pickles_of_versions_3_and_4(version):
    """Of a triangle with evidence, two of whose corners share a hub."""
    graph, rules, applied, link = pickle.loads((GOLDEN / f"v{version}.pickle").read_bytes())
    assert graph.core_numbers() == {"a": 2, "b": 2, "é": 2}
    assert (graph.rules, rules.max_degree, graph.live_edge_count) == (rules, {"shop": 1}, 5)
    assert (graph.link("a", "é"), link.time, link.origin) == (link, 102, 22)
    assert [(change.event, change.size) for change in applied.rings] == [("formed", 3)]
    assert graph.insert_edge("a", "ip:10.1.2.3") == []
