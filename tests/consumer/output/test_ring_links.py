"""Applied in order, a ring's records give exactly its links, at any size."""

import io
import json
import random
from dataclasses import replace
from importlib.resources import files
from itertools import combinations

import fastavro
import jsonschema
import numpy as np
import pytest

from consumer.input.formats.published import EXTENDED_RINGS, Published, avro_schema
from consumer.output._syntax import AvroSyntax
from consumer.output.encoder import RingEncoder
from consumer.settings import GraphRules, SourceRule
from consumer.values.citations import SourceName
from maintainer import CoreMaintainer, Events, Ids, Op
from tests.oracle import RingFold
from tests.world import World

RULES = GraphRules(evidence=True, links=True)
SCHEMA = json.loads((files("consumer") / "schemas" / "ring.schema.json").read_text())


def values_of(applied, rules=RULES, seq=1, syntax=None):
    encoder = RingEncoder(rules, source_names=[SourceName("file", True)], syntax=syntax)
    return [value for batch in encoder.encode(applied, seq) for value in batch.values()]


def events_of(op, pairs, origin=0):
    ends, count = Ids.of([end for pair in pairs for end in pair]), len(pairs)
    origins = origin + np.arange(count)
    return Events(np.full(count, op, np.uint8), ends, origins * 10, origin=origins)


@pytest.mark.parametrize("seed", range(9))
def test_the_links_are_the_models_after_every_event(seed):
    rng, k, fold = random.Random(seed), 1 + seed % 3, RingFold()
    limits, least = ({"": 6}, {"": 4}) if seed >= 3 else ({}, {})
    rules = replace(RULES, max_degree=limits, ring_min_size=least)
    graph = CoreMaintainer.with_rules(rules.for_maintainer(), k)
    world = World(max_degree=limits, min_size=least)
    for seq in range(1, 900):
        group = rng.randrange(4) * 7
        u, v = (str(group + rng.randrange(9)) for _ in "uv")
        op = rng.choices([Op.INSERT, Op.REMOVE, Op.REMOVE_VERTEX], [10 * k, 14, 1])[0]
        if seq % 150 == 0:  # turned off and on again, or with other limits
            limits = {"": rng.randint(4, 9)} if limits else {}
            rules = replace(rules, links=rng.random() < 0.7, max_degree=limits)
            applied = graph.copy().change_rules(rules.for_maintainer())
            graph.change_rules(rules.for_maintainer())
            world.change(max_degree=limits)
        else:
            applied = graph.apply(events_of(op, [(u, v)], seq))
            if op == Op.REMOVE_VERTEX:
                world.remove_vertex(u)
            else:
                world.insert(0, u, v, origin=seq) if op == Op.INSERT else world.remove(0, u, v)
        for record in map(json.loads, values_of(applied, rules, seq)):
            fold.add(record)
            for one, other, time, source in record.get("linked", ()):
                assert (0, time // 10) in world.origins(
                    one, other
                ) and source == f"file:{time // 10}"
        rings = world.rings(k)
        assert fold.rings() == rings
        if rules.links:
            members = set().union(*rings)
            assert fold.edges() == {edge for edge in world.edges() if edge <= members}


@pytest.mark.parametrize("scoped", [False, True])
def test_long_lists_carry_on_in_json_and_in_avro(scoped):
    names = [f"g\x1f{n:0500}" if scoped else n for n in range(150)]
    rules = replace(RULES, scoped=scoped)
    graph = CoreMaintainer.with_rules(replace(rules, links=False).for_maintainer(), 3)
    first = graph.apply(events_of(Op.INSERT, list(combinations(names, 2))))
    steps = [
        graph.change_rules(rules.for_maintainer()),
        graph.apply(events_of(Op.REMOVE, [names[:2]])),
        graph.apply(events_of(Op.INSERT, [names[2:4]])),  # a repeat
    ]
    values = [value for applied in steps for value in values_of(applied, rules, 20_000)]
    records = [*map(json.loads, values)]
    fold = RingFold([*map(json.loads, values_of(first, replace(rules, links=False))), *records])
    assert len(fold.edges()) == 150 * 149 // 2 - 1 and max(map(len, values)) < 1_000_000
    assert (records[-1]["joined"], records[-1]["linked"], len(records[-1]["unlinked"])) == (
        [],
        [],
        1,
    )
    assert {record.get("graph") for record in records} == {"g" if scoped else None}
    jsonschema.validate(records[0], SCHEMA)

    avro = [v for applied in steps for v in values_of(applied, rules, 20_000, AvroSyntax(1))]
    assert [*map(Published("rings").fields, avro)] == records
    new, old = (json.loads(avro_schema(role)) for role in (EXTENDED_RINGS, "rings"))
    assert fastavro.schemaless_reader(io.BytesIO(avro[-1][5:]), new, old)["edges"] == 11_174


@pytest.mark.parametrize("links", [True, False])
def test_only_a_meeting_has_a_fifth_item(links):
    rules = GraphRules((SourceRule(within_ms=10),), evidence=True, links=links)
    ops, times = np.array([Op.ACT, Op.ACT, Op.INSERT], np.uint8), np.array([1, 2, 3])
    events = Events(ops, Ids.of(["a", "x", "b", "x", "b", "c"]), times, origin=times)
    applied = CoreMaintainer.with_rules(rules.for_maintainer(), 1).apply(events)
    records = [*map(json.loads, values_of(applied, rules))]
    assert records[-1]["links"] == [[0, 1, 2, "file:2", "file:1"], [1, 2, 3, "file:3"]]
    jsonschema.validate(records[0], SCHEMA)
    avro = values_of(applied, rules, syntax=AvroSyntax(1))
    assert [*map(Published("rings").fields, avro)] == records
    read = fastavro.schemaless_reader(
        io.BytesIO(avro[0][5:]), json.loads(avro_schema(EXTENDED_RINGS))
    )
    assert read["links"][0]["earlier"] == "file:1"
