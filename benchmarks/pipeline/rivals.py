"""What the worker is measured against. `python rivals.py NAME JOB`, where JOB is JSON.

This file imports nothing of corestream, so that Quix Streams can have an environment of its own.
"""

import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

from confluent_kafka import Consumer, Producer, TopicPartition
from orjson import dumps, loads

Job = dict[str, Any]


def transactions(job: Job) -> Iterator[tuple[list[Any], Callable[..., None]]]:
    """Each batch in an open transaction, batched and ordered as the worker does it."""
    consumer = Consumer({**job["consumer"], "group.id": job["id"], "enable.partition.eof": False})
    producer = Producer(
        {**job["producer"], "transactional.id": job["id"], "queue.buffering.max.messages": 10**6}
    )
    producer.init_transactions(60)
    places = [TopicPartition(job["input"], partition, 0) for partition in range(4)]
    consumer.assign(places)
    group = consumer.consumer_group_metadata()
    while True:
        if (first := consumer.poll(0.2)) is not None:
            messages = [first, *consumer.consume(job["batch_size"] - 1, 0)]
            producer.begin_transaction()
            reached = [place for place in consumer.position(places) if place.offset >= 0]
            producer.send_offsets_to_transaction(reached, group, 60)
            yield messages, producer.produce
            producer.commit_transaction(60)


def bare(job: Job) -> None:
    """Parse every record, and produce `ratio` delta-sized records for each. There is no graph."""
    topic, ratio, owed, seq = job["output"], job["ratio"], 0.0, 0
    for messages, produce in transactions(job):
        for message in messages:
            event = loads(message.value())
            owed += ratio
            seq += 1
            while owed >= 1:
                owed -= 1
                u, v = str(event["u"]), str(event["v"])
                vertex = v if owed >= 1 else u  # an event's deltas have different keys
                delta = {
                    "vertex": vertex,
                    "old": 2,
                    "core": 3,
                    "seq": seq,
                    "op": event["op"],
                    "u": u,
                    "v": v,
                    "ts": event["ts"],
                }
                produce(topic, dumps(delta), vertex)


def recompute(job: Job) -> None:
    """Keep the edges, and after each batch publish what igraph's coreness finds changed."""
    import igraph
    import numpy as np

    edges: dict[int, int] = {}
    cores, clock = np.zeros(job["vertices"], int), 0
    for messages, produce in transactions(job):
        for message in messages:
            event = loads(message.value())
            u, v, clock = event["u"], event["v"], max(clock, event["ts"])
            edge = u << 32 | v if u < v else v << 32 | u
            if event["op"] == "insert":
                edges[edge] = event["ts"]
            else:
                edges.pop(edge, None)
        if job["window"]:
            edges = {edge: seen for edge, seen in edges.items() if seen + job["window"] > clock}
        packed = np.fromiter(edges, np.int64, len(edges))
        pairs = np.stack([packed >> 32, packed & 0xFFFFFFFF], axis=1)
        old, cores = cores, np.array(igraph.Graph(n=len(cores), edges=pairs).coreness())
        changed = np.flatnonzero(old != cores)
        for vertex, was, core in zip(
            changed.tolist(), old[changed].tolist(), cores[changed].tolist(), strict=True
        ):
            produce(
                job["output"],
                dumps({"vertex": str(vertex), "old": was, "core": core, "ts": clock}),
                str(vertex),
            )


def quix(job: Job) -> None:
    """A plain pass-through, in exactly-once mode."""
    from quixstreams import Application

    its_own = {
        "bootstrap.servers",
        "auto.offset.reset",
        "enable.partition.eof",
        "enable.auto.commit",
        "enable.auto.offset.store",
    }
    consumer, producer = (
        {k: v for k, v in job[kind].items() if k not in its_own}
        for kind in ("consumer", "producer")
    )
    app = Application(
        job["consumer"]["bootstrap.servers"],
        consumer_group=job["id"],
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_every=job["batch_size"],
        commit_interval=1.0,
        consumer_extra_config=consumer,
        producer_extra_config=producer,
        auto_create_topics=False,
        loglevel="ERROR",
    )
    app.dataframe(app.topic(job["input"])).to_topic(app.topic(job["output"]))
    app.run()


if __name__ == "__main__":
    {"bare": bare, "recompute": recompute, "quix": quix}[sys.argv[1]](json.loads(sys.argv[2]))
