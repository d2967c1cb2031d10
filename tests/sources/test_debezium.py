"""Topics that real Debezium wrote. `make debezium` runs the workload long."""

import json
import os
import random
from contextlib import ExitStack

import pytest

from devtools import databases, debezium
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import App
from tests.oracle import GRAPHS, Chains, RingFold, cores_of, rings_of

pytestmark = pytest.mark.xdist_group("sources")

STEPS = 3000 if os.environ.get("CORESTREAM_TEST_LONG") else 300
SEED = int(os.environ.get("CORESTREAM_TEST_SEED", 1))
TABLE = """CREATE TABLE transfers (
    id serial PRIMARY KEY, payer numeric(12), payee bigint, amount numeric(9, 2),
    note text, at timestamp DEFAULT now());
"""
FLAGS = ["--format=debezium", "--u-field=payer", "--v-field=payee", "--where=amount >= 10.5"]
FLAGS += ["--ts-field=at", "--window=1d", "--ring-core", 3]
BARE = {"key.converter.schemas.enable": "false", "value.converter.schemas.enable": "false"}
BARE |= {f"{s}.converter": "org.apache.kafka.connect.json.JsonConverter" for s in ("key", "value")}
BARE |= {"decimal.handling.mode": "string"}
FLAT = {
    "transforms": "flat",
    "transforms.flat.type": "io.debezium.transforms.ExtractNewRecordState",
}


def workload(rng, steps):
    def end():
        return rng.choice(["NULL", *range(45)])

    def statement():
        some = f"WHERE id = (SELECT id FROM transfers ORDER BY md5(id || '{rng.random()}') LIMIT 1)"
        amount = rng.randrange(5000) / 100
        insert = f"INSERT INTO transfers (payer, payee, amount) VALUES ({end()}, {end()}, {amount})"
        return rng.choice(
            [
                *[insert] * 3,
                f"UPDATE transfers SET payee = {end()} {some}",
                f"UPDATE transfers SET amount = {amount}, at = now() {some}",
                f"UPDATE transfers SET note = 'seen' {some}",
                f"UPDATE transfers SET id = nextval('transfers_id_seq') {some}",
                f"DELETE FROM transfers {some}",
            ]
        )

    return "".join(f"{statement()};\n" for _ in range(steps))


def mark(database, apps, vertex):
    """An edge of its own, which shows when every topic's worker has come this far."""
    database.sql(f"INSERT INTO transfers (payer, payee, amount) VALUES ({vertex}, {-vertex}, 99)")
    for app in apps:
        eventually(
            lambda app=app: app.workers[-1].get(f"/v1/vertices/{vertex}")[1].count('"core":1'),
            f"vertex {vertex} in {app.id}",
            240,
        )


def agreed_edges(database, apps):
    """Wait until every form of the topic has given the cores of the table's rows."""
    edges = database.sql(
        "SELECT payer, payee FROM transfers WHERE amount >= 10.5 AND payer + payee IS NOT NULL"
    )
    for app in apps:
        eventually(lambda app=app: Chains(app.deltas()).cores() == cores_of(edges), app.id, 120)
    return edges


def test_a_table_through_a_crash_and_a_second_snapshot(broker, registry, tmp_path):
    if not databases.postgres_programs():
        unavailable("PostgreSQL is not installed")
    forms = {
        "wrapped": {},
        "bare": BARE,
        "flat": FLAT | BARE,
        "rewritten": FLAT | {"transforms.flat.delete.tombstone.handling.mode": "rewrite"},
        "avro": debezium.avro_settings(registry),
    }
    rng = random.Random(SEED)
    with ExitStack() as stack:
        database = stack.enter_context(databases.Postgres())
        database.sql(TABLE + workload(rng, STEPS))
        apps = []
        for form in forms:
            (tmp_path / form).mkdir()
            apps.append(app := stack.enter_context(App(broker, tmp_path / form, prefix=form)))
            app.input = f"{app.id}.public.transfers"
            app.create(partitions=3)
            app.start(*FLAGS, "--schema-registry", registry.url)
        connectors = {app.id: form for app, form in zip(apps, forms.values(), strict=True)}
        connect = stack.enter_context(debezium.Connect(tmp_path, broker, database, connectors))
        mark(database, apps, 1000)
        mark(database, apps, 1001)  # which no snapshot holds
        # Killed before this, a connector takes a new snapshot, and never sends the deletes between.
        eventually(connect.would_resume, "stored offsets", 120)
        database.sql(workload(rng, STEPS))
        mark(database, apps, 1002)
        connect.kill()  # which makes it send its last changes again
        connect.start()
        database.sql(workload(rng, STEPS))
        mark(database, apps, 1003)
        agreed_edges(database, apps)  # a snapshot would not send a delete that is still unsent
        connect.kill()
        for app in apps:
            app.workers[-1].kill()
            app.start(*FLAGS, "--schema-registry", registry.url, state="new disk")
        connect.start(snapshot="always")
        mark(database, apps, 1004)
        database.sql(workload(rng, STEPS))
        mark(database, apps, 1005)
        edges = agreed_edges(database, apps)
        for app in apps:
            app.check(cores_of(edges))
            assert RingFold(app.ring_records()).rings() == set(rings_of(edges, 3)) != set()
            assert not list(app.read(app.dead_letters))


RECORDED = sorted((GRAPHS.parent / "cases" / "debezium").glob("*.jsonl"))


@pytest.mark.parametrize("topic", RECORDED, ids=lambda path: path.stem)
def test_recorded_topics(app, topic):
    expected = json.loads(topic.with_suffix(".expected.json").read_text())
    records = map(json.loads, topic.read_text().splitlines())
    app.create(partitions=1)
    app.send((record["key"], record["value"]) for record in records)
    app.start("--format=debezium", *expected["flags"])
    app.check(expected["cores"])
