"""Forms, keys, headers and `produce`, with real workers."""

import json
import random
from urllib.parse import quote

import pytest
from confluent_kafka import Producer

from devtools.worker_process import eventually
from tests.oracle import cores_of

START = 1_700_000_000


def test_keys_headers_and_forms_reach_the_topic_the_routes_and_the_pages(app):
    app.create()
    producer = Producer(app.config)
    for number, user in enumerate(["ann", "bob", "cy"]):
        headers = {
            "other": "x",
            "client": f"10.0.0.{number % 2}:{number + 80}".ljust(3000 * number),
        }
        email = ["Ann@X.org", " ann@x.org", "cy@x.org"][number]
        producer.produce(app.input, json.dumps({"email": email}), user, headers=headers)
    producer.produce(app.input, json.dumps({"email": "di@x.org"}), "di")
    assert producer.flush(60) == 0
    flags = ["--edge=user:@key,ip:@header.client", "--edge=user:@key,email:email"]
    flags += [
        "--normalize=ip:ip",
        "--normalize=email:lower",
        "--ignore=CY@x.org",
        "--ignore=nobody",
    ]
    worker = app.start(*flags)
    edges = [("ann", "ip:10.0.0.0"), ("bob", "ip:10.0.0.1"), ("cy", "ip:10.0.0.0")]
    edges += [("ann", "email:ann@x.org"), ("bob", "email:ann@x.org"), ("di", "email:di@x.org")]
    app.check(cores_of([(f"user:{user}", other) for user, other in edges]))

    answer = worker.query(f"/v1/vertices/{quote('email:ANN@x.org ')}")
    assert (answer["vertex"], answer["degree"]) == ("email:ann@x.org", 2)
    for search in ("ANN@X.org", "10.0.0.0:1", "bob "):
        assert "user:" in worker.get(f"/vertex?id={quote(search)}")[1].partition("<main")[2]
    assert worker.get(f"/vertex?id={quote('10.0.0.0/8')}")[0] == 200
    assert "1 of its 2 entries have matched no id" in worker.get("/")[1]
    assert "ip:10.0.0.1" in app.run("preview", *flags).stdout


@pytest.mark.parametrize("is_mapped", [True, False])
def test_a_sorted_table_loses_no_row_on_its_way_through_a_running_worker(app, is_mapped):
    rng, count = random.Random(1), 60_000
    rows = [(rng.randrange(300), 300 + rng.randrange(300), 1 + n % 7) for n in range(count)]
    lines = (f"{u},{v},{amount},{START + 60 * n}\n" for n, (u, v, amount) in enumerate(rows))
    (file := app.folder / "payments.csv").write_text("payer,payee,amount,made\n" + "".join(lines))
    mapping = ["--edge=user:payer,user:payee", "--where=amount > 1", "--ts-field=made"]
    others = ["--window=6h", "--create-topics"]
    worker = app.start(*mapping * is_mapped, *others).becomes("active")
    app.run("produce", file, *mapping, *others)

    kept = [n for n in range(count) if rows[n][2] > 1]
    eventually(lambda: worker.metric("source_records_total") == len(kept))
    live = [rows[n][:2] for n in kept if n > kept[-1] - 360]
    app.check(cores_of([(f"user:{u}", f"user:{v}") for u, v in live]))
    assert worker.metric("events_total", outcome="late") == 0
