"""A worker with --together: its links, `explain`, its metrics, and flags that cannot change."""

import csv
import io

import orjson

from devtools.worker_process import eventually

FLAGS = ["--together=user:who,url:url", "--within=30s", "--ring-core", 2, "--ring-links"]


def test_from_shares_to_both_records_of_each_link(app):
    app.create(partitions=1)
    shares = [
        {"who": who, "url": "news", "ts": 1_700_000_000_000 + 1000 * at}
        for at, who in enumerate(["ann", "bob", "cy", "di"])
    ]
    app.send((None, orjson.dumps(share)) for share in shares)
    worker = app.start(*FLAGS, "--max-crowd=2", "--feature-topic", app.feature_topic).ready()
    app.settle()
    links = [link for record in app.ring_records() for link in record["linked"]]
    assert len(links) == 5
    for u, v, time, later, earlier in links:
        first, second = (shares[int(source.split("/")[-1])] for source in (earlier, later))
        assert (u, v, time) == (f"user:{first['who']}", f"user:{second['who']}", second["ts"])
    features = [orjson.loads(message.value()) for message in app.read(app.feature_topic)]
    found = {own["vertex"]: own["core"] for record in features for own in record["vertices"]}
    assert found == {"user:ann": 0, "user:bob": 1, "user:cy": 2, "user:di": 2}
    eventually(
        lambda: (worker.metric("meetings_total"), worker.metric("crowd_cuts_total")) == (5, 1)
    )
    for page in ("/ring?id=1", "/ring?id=1&step=1"):
        eventually(lambda page=page: f"and <bdi>{app.input}/0/0" in worker.get(page)[1])

    told = app.run("explain", 1).stdout.splitlines()
    at = next(at for at, line in enumerate(told) if "user:ann -- user:bob acted" in line)
    assert '"who":"ann"' in told[at + 1] and '"who":"bob"' in told[at + 2]
    rows = list(csv.DictReader(io.StringIO(app.run("explain", 1, "--output=csv").stdout)))
    assert [orjson.loads(rows[0][name]) for name in ("earlier_record", "record")] == shares[:2]
    assert len(app.run("explain", 1, "--output=jsonl").stdout.splitlines()) == 4

    worker.kill()
    changed = app.start(*FLAGS, "--max-crowd=2", "--min-count=2")
    assert changed.exit_code() == 17 and "--min-count is 2, but was 1" in changed.log
