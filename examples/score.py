"""Trains a model on `corestream features`, and then scores a worker's feature topic with it.

    pip install scikit-learn
    python examples/score.py localhost:9092

The payments are made up, and their rings are easy to find, so the scores say nothing of real
fraud. What the example shows is that the live job sees exactly the values of the training data.
It creates topics whose names start with --name, and leaves them for you to look at.
"""

import argparse
import json
import random
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from confluent_kafka import Consumer
from sklearn.linear_model import LogisticRegression

Record = dict[str, Any]

CORESTREAM = [sys.executable, "-m", "consumer"]
# Training and the worker must have the same flags.
GRAPH = ["--edge=user:user,device:device", "--edge=user:user,card:card", "--window=12h"]
GRAPH += ["--max-degree=40", "--ring-core=3", "--feature-id=id"]
START, WEEK = 1_767_571_200_000, 7 * 24 * 3_600_000


def made_up_payments(count: int) -> list[Record]:
    """Return a week of payments in time order. Ten gangs each share a few devices and cards."""
    rng, payments = random.Random(1), list[Record]()
    for _ in range(count):
        user = rng.randrange(count // 8)
        device = "kiosk" if rng.random() < 0.05 else f"home-{user // 2}"
        payments.append({"user": user, "device": device, "card": user, "ts": rng.randrange(WEEK)})
    for gang in range(10):
        for _ in range(80):
            member, device, card = (f"gang-{gang}-{rng.randrange(n)}" for n in (12, 3, 3))
            time = gang * WEEK // 10 + rng.randrange(4 * 3_600_000)
            payments.append(
                {"user": member, "device": device, "card": card, "ts": time, "bad": True}
            )
    payments.sort(key=lambda payment: payment["ts"])
    return [own | {"id": f"tx-{n}", "ts": START + own["ts"]} for n, own in enumerate(payments)]


def inputs_of(record: Record) -> list[int]:
    """Return the model's inputs for one feature record. Training and scoring both call this."""
    names = ("core", "degree", "hub", "ring_size")
    return [int(vertex[name]) for vertex in record["vertices"] for name in names]


def live_records(servers: str, topic: str) -> Iterator[Record]:
    """Yield the committed records of the feature topic, and stop after a minute without any."""
    consumer = Consumer(
        {
            "bootstrap.servers": servers,
            "group.id": f"{topic}-scorer",
            "isolation.level": "read_committed",
            "auto.offset.reset": "earliest",
            "topic.metadata.refresh.interval.ms": 1000,  # as the worker is still creating it
        }
    )
    try:
        consumer.subscribe([topic])
        while message := consumer.poll(60):
            if not message.error():
                yield json.loads(message.value() or b"")
    finally:
        consumer.close()


def main(servers: str, name: str, count: int, folder: Path) -> int:
    payments, file = made_up_payments(count), folder / "payments.jsonl"
    file.write_text("\n".join(map(json.dumps, payments)))
    is_bad = {payment["id"]: "bad" in payment for payment in payments}

    lines = subprocess.check_output([*CORESTREAM, "features", file, *GRAPH]).splitlines()
    offline = {record["id"]: record for record in map(json.loads, lines)}
    training = [record for record in offline.values() if record["ts"] < START + WEEK // 2]
    model = LogisticRegression(max_iter=1000)
    model.fit([*map(inputs_of, training)], [is_bad[record["id"]] for record in training])
    print(f"Trained on the first half of the week: {len(training):,} made-up payments.")

    # One input partition keeps the file's order.
    kafka = [f"--bootstrap-servers={servers}", f"--input-topic={name}-payments", "--create-topics"]
    subprocess.run([*CORESTREAM, "produce", file, *kafka, *GRAPH, "--partitions=1"], check=True)
    own = [f"--{role}-topic={name}-{role}s" for role in ("output", "ring", "feature")]
    own += [f"--app-id={name}", f"--state-dir={folder}", "--http-port=0", "--log-level=warning"]
    live = []
    with subprocess.Popen([*CORESTREAM, "run", *kafka, *GRAPH, *own]) as worker:
        try:
            for record in live_records(servers, f"{name}-features"):
                live.append(record)
                if len(live) == len(payments):
                    break
        finally:
            worker.terminate()

    unseen = [record for record in live if record["ts"] >= START + WEEK // 2]
    scores = model.predict([*map(inputs_of, unseen)])
    flagged = [record["id"] for record, score in zip(unseen, scores, strict=True) if score]
    print(
        f"Scored the second half live: {len(flagged)} flagged, of which "
        f"{sum(is_bad[id] for id in flagged)} are among the gangs' "
        f"{sum(is_bad[record['id']] for record in unseen)}."
    )
    same = sum(record["vertices"] == offline[record["id"]]["vertices"] for record in live)
    print(f"Of {len(payments):,} live records, {len(payments) - same} differ from `features`.")
    return 0 if same == len(payments) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train on made-up payments, and score them live.")
    parser.add_argument("servers", help="Kafka's brokers, as host:port")
    parser.add_argument("--name", default=f"score-{secrets.token_hex(3)}")
    parser.add_argument("--payments", type=int, default=30_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(given.servers, given.name, given.payments, Path(temporary)))
