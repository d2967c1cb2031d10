"""A downstream job: print a line when a vertex enters the k-core.

python examples/alert.py localhost:9092 core-changes 10
"""

import json
import sys

from confluent_kafka import Consumer


def main(servers: str, topic: str, k: int) -> None:
    consumer = Consumer(
        {
            "bootstrap.servers": servers,
            "group.id": f"{topic}-alerts-{k}",
            "isolation.level": "read_committed",  # the guarantee only holds with this
            "auto.offset.reset": "earliest",
        }
    )
    consumer.subscribe([topic])
    while True:
        message = consumer.poll(1.0)
        if message is None:
            continue
        if message.error():
            print(message.error(), file=sys.stderr)
        elif value := message.value():  # a tombstone has none
            delta = json.loads(value)
            if delta["old"] < k <= delta["core"]:
                print(f"{delta['vertex']!r} entered the {k}-core at seq {delta['seq']}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
