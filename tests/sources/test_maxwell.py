"""Topics that real Maxwell wrote from MariaDB's binary log. `make debezium` runs these."""

import itertools
import json
import os
import random
from contextlib import contextmanager

import pytest

from devtools import databases, jvm, jvm_broker
from devtools.maxwell import Maxwell
from devtools.worker_process import eventually
from tests.conftest import long_suite, unavailable
from tests.kafka.harness import App
from tests.oracle import cores_of

pytestmark = [long_suite("debezium"), pytest.mark.xdist_group("sources")]

SEED = int(os.environ.get("CORESTREAM_TEST_SEED", 1))
FIRST_ROWS, STEPS, VERTICES = 40, 300, 40

BY_KEY = ["--op-field", "type", "--edge", "data.a,data.b", "--edges", "rows"]
BY_REF = ["--op-field", "type", "--edge", "data.a,data.b", "--row-id", "database,table,data.ref"]


class Workload:
    """Writes seeded SQL for one table, in which each statement changes exactly one row.

    `id_column` is the column that names a row. Every table counts its ids from 1.
    """

    def __init__(self, table, id_column):
        self.table, self.id_column = table, id_column
        self.rng = random.Random(f"{SEED} {table}")
        self.new_ids, self.live = itertools.count(1), {}

    def change(self):
        kinds = [self.insert, self.insert, self.update_edge, self.update_id, self.delete]
        return self.rng.choice(kinds)() if self.live else self.insert()

    def insert(self):
        row = next(self.new_ids)
        a, b = self.live[row] = self.rng.sample(range(VERTICES), 2)
        return f"INSERT INTO {self.table} VALUES ({row}, {a}, {b});"

    def update_edge(self):
        """Move one end of a row's edge, or both."""
        row = self.rng.choice(list(self.live))
        old_a, old_b = self.live[row]
        new_a, new_b = self.rng.sample([v for v in range(VERTICES) if v not in (old_a, old_b)], 2)
        a, b = self.live[row] = self.rng.choice([(new_a, old_b), (old_a, new_b), (new_a, new_b)])
        return f"UPDATE {self.table} SET a = {a}, b = {b} WHERE {self.id_column} = {row};"

    def update_id(self):
        old, new = self.rng.choice(list(self.live)), next(self.new_ids)
        self.live[new] = self.live.pop(old)
        return f"UPDATE {self.table} SET {self.id_column} = {new} WHERE {self.id_column} = {old};"

    def delete(self):
        row = self.rng.choice(list(self.live))
        del self.live[row]
        return f"DELETE FROM {self.table} WHERE {self.id_column} = {row};"


@contextmanager
def written_by_maxwell(broker, folder, tables, id_column, constraint="PRIMARY KEY"):
    """Yield an application whose input Maxwell has filled, and the cores of the final rows.

    The input has a bootstrap of each table's first rows, and then the tables' changes, interleaved.
    """
    if not databases.mariadb_program():
        unavailable("MariaDB is not installed")
    if not (jvm_broker.available() and jvm.can_compile()):
        unavailable("Maxwell needs JDK 17 and Maven")
    workloads = [Workload(table, id_column) for table in tables]
    with App(broker, folder) as app:
        app.create(partitions=1)
        with databases.MariaDb() as database:
            for load in workloads:
                columns = f"{id_column} int {constraint}, a int, b int"
                database.sql(f"CREATE TABLE {load.table} ({columns})")
                database.sql("".join(load.insert() for _ in range(FIRST_ROWS)))
            with Maxwell(folder, broker, database, app.input) as maxwell:
                for table in tables:
                    maxwell.bootstrap(table)
                wait_for_records(app, maxwell, len(tables), "bootstrap-complete")
                database.sql("".join(load.change() for _ in range(STEPS) for load in workloads))
                wait_for_records(app, maxwell, STEPS * len(tables), "insert", "update", "delete")
            edges = [row for table in tables for row in database.sql(f"SELECT a, b FROM {table}")]
        yield app, cores_of(edges)


def wait_for_records(app, maxwell, count, *types):
    """Wait until the input has `count` records of the test's tables that have one of `types`."""

    def have_arrived():
        maxwell.running_log()  # which fails if Maxwell has exited
        values = (json.loads(message.value()) for message in app.read(app.input))
        return sum(v["database"] == "shop" and v["type"] in types for v in values) == count

    eventually(have_arrived, f"{count} records of the types {types}")


def check_worker(app, flags, expected):
    """Run a worker, which must end with the expected cores and reject no change of the tables."""
    app.start(*flags).ready()
    app.check(expected)
    # Whatever its filter, Maxwell also sends the row that asked for a bootstrap. That has no edge.
    rejected = [json.loads(message.value()) for message in app.read(app.dead_letters)]
    assert [value for value in rejected if value["database"] != "maxwell"] == []


@pytest.fixture(scope="module")
def without_primary_key(broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maxwell")
    with written_by_maxwell(broker, folder, ["links"], "ref", "UNIQUE") as written:
        yield written


@pytest.mark.parametrize("primary_key", ["id", "ID"])
def test_the_kafka_key_names_the_row(broker, tmp_path, primary_key):
    """Maxwell calls either column `pk.id` in its key, but keeps the case in `data` and `old`."""
    with written_by_maxwell(broker, tmp_path, ["links"], primary_key) as (app, expected):
        check_worker(app, BY_KEY, expected)


def test_row_id_names_a_row_without_a_primary_key(without_primary_key):
    app, expected = without_primary_key
    check_worker(app, BY_REF, expected)


def test_random_keys_bring_a_warning_that_suggests_row_id(without_primary_key, broker, tmp_path):
    """Without a primary key, each record has a new `_uuid` for its key, so no row is replaced."""
    written, _ = without_primary_key
    with App(broker, tmp_path) as app:
        app.input = written.input
        worker = app.start(*BY_KEY).ready()
        app.settle()
        worker.stop()
        lines = [json.loads(line) for line in worker.log.splitlines()]
        warnings = [line["message"] for line in lines if line["level"] == "warning"]
        assert any("--row-id" in warning for warning in warnings), warnings


def test_two_tables_with_the_same_ids_share_a_topic(broker, tmp_path):
    with written_by_maxwell(broker, tmp_path, ["calls", "payments"], "id") as (app, expected):
        check_worker(app, BY_KEY, expected)
