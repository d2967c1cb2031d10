"""A plain, slow model of the mapping, against every serializer and wrapper; and then fuzzed."""

import fnmatch
import itertools
import json
import os
import random

import pytest

from consumer.input.registry.schemas import Registry
from consumer.settings import Records
from tests.consumer.input.mapping.writers import Writers, wrapped
from tests.consumer.topics import read, registry_of

ROUNDS = int(os.environ.get("CORESTREAM_TEST_ROUNDS", 12))
JSON_FORMS = ["json", "connect", "outbox", "json schema"]
FORMS = [*JSON_FORMS, "avro", "avro by guid", "avro's json", "protobuf"]
WRITTEN = [
    *itertools.product(FORMS, ["plain", "envelope", "maxwell"]),
    *itertools.product(JSON_FORMS, ["flattened", "cloud event"]),
]
SIDES = ["id", "payer.id", "payee", "cards", "items.x", "items.y"]
SIDES += ["id+payee", "items.x+items.y", "cards+payer.id", "@key.id"]
TESTS = {
    "amount >= 0.7": lambda value: value is not None and value >= 0.7,
    "amount not in (0.7, 2)": lambda value: value not in (None, 0.7, 2),
    "active = true": lambda value: value is True,
    "payee is null": lambda value: value is None,
    "payer.id is not null": lambda value: value is not None,
    "payee not like 1*": lambda value: value is not None and not fnmatch.fnmatch(value, "1*"),
    "payee = É": lambda value: value == "É ",
    "items.q > 1": lambda value: value is not None and value > 1,
    "cards in (1, 2, x)": lambda value: value in ("1", "2", "x"),
}


def history(rng):
    """Each change is (op, old row, new row)."""

    def maybe(value):
        return None if rng.random() < 0.15 else value

    def row(number):
        items = [
            {
                "x": maybe(rng.randrange(15)),
                "y": maybe(str(rng.randrange(15))),
                "q": maybe(rng.randrange(4)),
            }
            for _ in range(rng.randrange(4))
        ]
        return {
            "id": number,
            "payer": maybe({"id": maybe(rng.randrange(15))}),
            "payee": maybe(rng.choice([str(rng.randrange(15)), "é", "É ", "007", " ", "a+b"])),
            "amount": maybe(rng.choice([0.1, 0.7, 2.0, 1e6])),
            "active": maybe(rng.random() < 0.7),
            "cards": maybe(rng.sample(["1", "2", "3", "x"], rng.randrange(3))),
            "items": items,
        }

    rows = {}
    for _ in range(25):
        number = rng.randrange(12)
        old = rows.pop(number, None)
        if old is None or rng.random() < 0.7:
            rows[number] = row(number)
        yield "c" if old is None else "u" if number in rows else "d", old, rows.get(number)


def flat_rows(row):
    """One for each way to choose a card and an item."""
    for card, item in itertools.product(row["cards"] or [None], row["items"] or [{}]):
        plain = row | {
            "@key.id": row["id"],
            "payer.id": (row["payer"] or {}).get("id"),
            "cards": card,
        }
        yield plain | {f"items.{name}": item.get(name) for name in "xyq"}


def modelled_id(flat, side, lowers):
    parts = [flat[path] for path in side.split("+")]
    if any(part is None or not str(part).strip() for part in parts):
        return None
    parts = [str(part).strip().lower() if lowers else str(part) for part in parts]
    return "+".join(part.replace("+", "\\+") for part in parts) if parts[1:] else parts[0]


def modelled(row, sides, tests, lowers):
    kept = [flat for flat in flat_rows(row) if all(TESTS[t](flat[t.split()[0]]) for t in tests)]
    pairs = itertools.product(kept, kept) if sides[0] == sides[1] else zip(kept, kept, strict=True)
    ends = (
        (modelled_id(one, sides[0], lowers), modelled_id(other, sides[1], lowers))
        for one, other in pairs
    )
    return {
        " ".join(sorted(map(str, pair)))
        for pair in ends
        if None not in pair and len(set(map(str, pair))) == 2
    }


@pytest.fixture(scope="module")
def writers():
    with registry_of((found := Writers()).answer) as url:
        found.registry = Registry(Records(schema_registry=url))
        yield found


def draw(rng, writers, form, wrapper):
    """Flags, records, and the model's edges."""
    edges, tests = (
        [rng.choices(SIDES, k=2) for _ in range(2)],
        rng.sample(list(TESTS), rng.randrange(3)),
    )
    prefix = "data." if wrapper == "maxwell" else ""
    own_tests = [rng.sample(list(TESTS), rng.randrange(2)) for _ in edges]
    lowers, removes = rng.random() < 0.5, rng.random() < 0.3

    def written(side):
        if side.startswith("@"):
            return side
        return "+".join(prefix + path for path in side.split("+"))

    flags = [
        f"--edge={written(u)},{written(v)}" + "".join(f" if {prefix}{test}" for test in own)
        for (u, v), own in zip(edges, own_tests, strict=True)
    ]
    flags += [f"--where={prefix}{test}" for test in tests]
    flags += ["--normalize=lower"] * lowers + [f"--remove-where={prefix}active = false"] * removes
    flags += {"plain": [], "maxwell": ["--op-field=type"]}.get(wrapper, ["--format=debezium"])
    flags += rng.choice(
        [["--edges=rows"], [f"--row-id={prefix}id"]] if form != "outbox" else [["--edges=rows"]]
    )
    records, rows = [], {}
    for op, old, new in history(rng):
        rows[(new or old)["id"]] = new
        for name, value in wrapped(wrapper, op, old, new):
            key = writers.write(form, "Key", {"id": (new or old)["id"]}, headers := {})
            records.append((key, writers.write(form, name, value, headers), headers))
    live = [row for row in rows.values() if row and not (removes and row["active"] is False)]
    expected = set()
    for row, (sides, own) in itertools.product(live, zip(edges, own_tests, strict=True)):
        expected |= modelled(row, sides, tests + own, lowers)
    return flags, records, expected


@pytest.mark.parametrize(("form", "wrapper"), WRITTEN)
def test_every_form_gives_the_models_graph(writers, form, wrapper):
    rng, sizes = random.Random(f"{form} {wrapper}"), []
    for _ in range(ROUNDS):
        flags, records, expected = draw(rng, writers, form, wrapper)
        found = read(flags, records, registry=writers.registry)
        assert (found.edges, found.reasons) == (expected, []), flags
        sizes.append(len(expected))
    assert max(sizes) > 3


ODD = [None, [], {}, "", [[]], -1, 1.5, 1e400, 10**30, True, "\ud800", "{", '{"a":', "\x1f", "t"]
ODD += [{"scale": 1.5, "value": "AQ=="}, {"scale": 10**9, "value": "AQ=="}, {"$date": 1e300}]
ODD += [{"$numberLong": "1e99"}, {"$binary": 1, "$type": 2}, {"long": {"long": []}}, [2026, 13, 1]]
ODD += [{"year": 1e9, "month": None, "day": []}, [{"__op": "t"}], {"schema": {}, "payload": 1}]
MARKS = ["op", "__op", "__deleted", "specversion", "data", "old", "ts", "before", "payload", "u"]


def mutated(rng, value):
    """Of JSON, its structure; of anything else, the bytes after its framing."""

    def change(node):
        places = (
            list(node)
            if isinstance(node, dict)
            else range(len(node))
            if isinstance(node, list)
            else []
        )
        if not places or rng.random() < 0.15:
            return rng.choice(
                [*ODD, [node, {"__op": "t"}, node], json.dumps(node), {"array": node}]
            )
        place = rng.choice(places)
        if isinstance(node, dict) and rng.random() < 0.3:
            node[rng.choice(MARKS)] = rng.choice([*ODD, "remove_vertex", "d", "u", node[place]])
        else:
            node[place] = change(node[place])
        return node

    if value is None or rng.random() < 0.3:
        return value
    if value[:1] in (b"{", b'"'):
        return json.dumps(change(json.loads(value))).encode()
    at = rng.randrange(min(5, len(value) - 1), len(value))
    patch = rng.choice(
        [b"", b"\0", b"\xff" * 9 + b"\1", b"\xfe\xff\xff\x0f", rng.randbytes(1), value[at:]]
    )
    return value[:at] + patch + value[at + rng.randrange(3) :]


@pytest.mark.parametrize(("form", "wrapper"), WRITTEN)
def test_a_mutated_record_gives_events_that_a_graph_takes_or_a_dead_letter(writers, form, wrapper):
    rng, rejected, accepted = random.Random(f"{form} {wrapper}"), 0, 0
    modes = [[], ["--window=1h"], ["--graph-field=payee"], ["--ts-field=items.q", "--window=9999d"]]
    for _ in range(ROUNDS):
        flags, records, _ = draw(rng, writers, form, wrapper)
        flags = (
            flags
            if rng.random() < 0.6
            else [*flags[:-1], f"--edges={rng.choice(['set', 'counted'])}"]
        )
        records = [
            (mutated(rng, key), mutated(rng, value), headers) for key, value, headers in records * 4
        ]
        found = read(flags + rng.choice(modes), records, registry=writers.registry)
        rejected, accepted = rejected + len(found.reasons), accepted + len(found.edges)
    assert rejected and accepted
