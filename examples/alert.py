"""A downstream job: print a line when a ring forms, grows or merges.

python examples/alert.py localhost:9092 ring-changes
"""

import json
import sys
from typing import Any

from confluent_kafka import Consumer


def alert_for(change: dict[str, Any]) -> str | None:
    """A record lists all the members of a ring of up to 100, so this needs no state."""
    ring, size = change["ring"], change["size"]
    if change.get("more"):  # a giant ring's change takes several records; the last will do
        return None
    if change["event"] == "formed":
        return (
            f"ring {ring} formed with {size} members: {change.get('members', 'too many to list')}"
        )
    if change["event"] == "merged":
        return f"ring {ring} merged into ring {change['into']}"
    return f"ring {ring} grew to {size} with {change['joined'][:10]}" if change["joined"] else None


def main(servers: str, topic: str) -> None:
    consumer = Consumer(
        {
            "bootstrap.servers": servers,
            "group.id": f"{topic}-alerts",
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
        elif alert := alert_for(json.loads(message.value() or b"")):
            print(alert, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
