"""What Debezium leaves unsaid, and its other forms, from real databases. `make debezium`."""

import os
from contextlib import ExitStack

import pytest

from devtools import databases, debezium
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.consumer.topics import read
from tests.kafka.harness import App
from tests.oracle import Chains, cores_of

pytestmark = pytest.mark.skipif(
    not os.environ.get("CORESTREAM_TEST_LONG"), reason="`make debezium` runs it"
)

CLOUD = {
    "value.converter": "io.debezium.converters.CloudEventsConverter",
    "value.converter.serializer.type": "json",
    "value.converter.data.serializer.type": "json",
}


def started(stack, broker, folder, topic, *flags):
    (folder := folder / str(len(list(folder.iterdir())))).mkdir()
    app = stack.enter_context(App(broker, folder))
    app.input = topic.format(app.id)
    app.create(partitions=1)
    app.start(*flags)
    return app


def ends_with(app, edges, *dead_letters):
    def reasons():
        return [dict(m.headers())["reason"].decode() for m in app.read(app.dead_letters)]

    expected = cores_of((str(u), str(v)) for u, v in edges)
    app.workers[0].ready()
    eventually(lambda: Chains(app.deltas()).cores() == expected, f"the edges of {app.input}", 120)
    app.check(expected)
    assert len(found := reasons()) == len(dead_letters), found
    assert all(part in reason for part, reason in zip(dead_letters, found, strict=True)), found


def transform(kind, **settings):
    own = {f"transforms.t.{key.replace('_', '.')}": value for key, value in settings.items()}
    return {"transforms": "t", "transforms.t.type": f"io.debezium.transforms.{kind}", **own}


def test_mariadb(broker, tmp_path):
    if not databases.mariadb_program():
        unavailable("MariaDB is not installed")
    columns = "(id int PRIMARY KEY, a int, b int, active boolean)"
    flags = ["--format=debezium", "--edge=a,b", "--where=active = true"]
    with ExitStack() as stack:
        database = stack.enter_context(databases.MariaDb())
        database.sql(
            f"CREATE TABLE one {columns}; CREATE TABLE two {columns};"
            "INSERT INTO one VALUES (1, 1, 2, true), (2, 2, 3, false), (3, 3, 4, true);"
            "INSERT INTO two VALUES (1, 7, 8, true);"
            "CREATE TABLE outbox (id varchar(9) PRIMARY KEY, aggregatetype varchar(99),"
            " aggregateid varchar(9), payload json);"
        )
        plain, cloud = (started(stack, broker, tmp_path, "{}.shop.one", *flags) for _ in range(2))
        routed = started(stack, broker, tmp_path, "{}-all", *flags)
        outbox, cloudy_outbox = (
            started(stack, broker, tmp_path, "{}-out", "--edge=a,b") for _ in range(2)
        )
        connectors = {plain.id: {}, cloud.id: CLOUD}
        connectors[routed.id] = transform(
            "ByLogicalTableRouter", topic_regex=".*", topic_replacement=routed.input
        )
        for app, form in ((outbox, {}), (cloudy_outbox, CLOUD)):
            router = transform("outbox.EventRouter", route_topic_replacement=app.input)
            connectors[app.id] = router | form | {"table.include.list": "shop.outbox"}
        connectors[cloudy_outbox.id] |= {
            "transforms": "h,t",
            "transforms.h.type": "org.apache.kafka.connect.transforms.HeaderFrom$Value",
            "transforms.h.fields": "source,op,transaction",
            "transforms.h.headers": "source,op,transaction",
            "transforms.h.operation": "copy",
            "transforms.t.table.expand.json.payload": "true",
            "header.converter": "org.apache.kafka.connect.json.JsonConverter",
            "header.converter.schemas.enable": "true",
            "value.converter.metadata.source": "header,id:generate,type:generate,"
            "dataSchemaName:generate",
        }
        for app, tables in (
            (plain, "shop.one"),
            (cloud, "shop.one"),
            (routed, "shop.one,shop.two"),
        ):
            connectors[app.id] = connectors[app.id] | {"table.include.list": tables}
        stack.enter_context(debezium.Connect(tmp_path, broker, database, connectors))
        for app in (plain, cloud):
            ends_with(app, [(1, 2), (3, 4)])
        ends_with(routed, [(1, 2), (3, 4), (7, 8)])
        database.sql(
            "ALTER TABLE one MODIFY active BOOLEAN; UPDATE one SET active = true WHERE id = 2;"
            "DELETE FROM one WHERE id = 1; TRUNCATE two; INSERT INTO one VALUES (4, 4, 2, true);"
            """INSERT INTO outbox VALUES ('e1', 'paid', 'k', '{"a":1,"b":2}'),"""
            """ ('e2', 'paid', 'k', '{"a":2,"b":3}');"""
        )
        for app in (plain, cloud):
            ends_with(app, [(2, 3), (3, 4), (4, 2)])
        ends_with(routed, [(2, 3), (3, 4), (4, 2), (7, 8)], "also has rows of")
        for app in (outbox, cloudy_outbox):
            ends_with(app, [(1, 2), (2, 3)])


LONG_VALUES = {
    "text": "string_agg(md5(n::text), '')",
    "bytea": "string_agg(md5(n::text), '')::bytea",
    "int[]": "array_agg(hashtext(n::text))",
    "bigint[]": "array_agg(hashtext(n::text))",
    "text[]": "array_agg(md5(n::text))",
    "uuid[]": "array_agg(md5(n::text)::uuid)",
    "jsonb": "jsonb_agg(md5(n::text))",
}


def test_postgres_placeholders_and_zeros(broker, tmp_path):
    if not databases.postgres_programs():
        unavailable("PostgreSQL is not installed")
    columns = ", ".join(f"c{n} {kind}" for n, kind in enumerate(LONG_VALUES))
    with ExitStack() as stack:
        database = stack.enter_context(databases.Postgres())
        database.sql(
            f"CREATE TABLE t (id int PRIMARY KEY, no int NOT NULL, a int NOT NULL, b int NOT NULL,"
            f" state text NOT NULL DEFAULT 'new', {columns});"
            f"INSERT INTO t SELECT 1, 7, 1, 2, 'on', {', '.join(LONG_VALUES.values())}"
            " FROM generate_series(1, 3000) n;"
            "INSERT INTO t (id, no, a, b) VALUES (2, 0, 3, 4), (3, 9, 5, 6);"
        )
        by_number = started(
            stack, broker, tmp_path, "{}.public.t", "--format=debezium", "--edge=a,b", "--row-id=no"
        )
        stack.enter_context(debezium.Connect(tmp_path, broker, database, {by_number.id: {}}))
        ends_with(by_number, [(1, 2), (3, 4), (5, 6)])
        database.sql(
            "UPDATE t SET b = 8 WHERE id = 1; DELETE FROM t WHERE id = 3;"
            " INSERT INTO t (id, no, a, b) VALUES (4, 4, 9, 1);"
        )
        ends_with(by_number, [(1, 8), (3, 4), (5, 6), (9, 1)], "REPLICA IDENTITY FULL")
        records = [(m.key(), m.value()) for m in by_number.read(by_number.input)]
    for number, kind in enumerate(LONG_VALUES):
        found = read(["--format=debezium", "--edge=a,b", f"--where=c{number} is not null"], records)
        assert (found.edges, len(found.reasons)) == ({"1 2"}, 1), kind
