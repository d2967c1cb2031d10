"""A downstream job: print a message when a ring forms, grows or merges.

python examples/alert.py localhost:9092 ring-changes [http://localhost:9108]
"""

import json
import sys
from collections import Counter, defaultdict
from typing import Any

from confluent_kafka import Consumer

Change = dict[str, Any]

PAGE = "http://localhost:9108"


def alert_for(change: Change, page: str = PAGE) -> str | None:
    """A record lists all the members of a ring of up to 100, so this needs no state."""
    ring, size = change["ring"], change["size"]
    if change.get("more"):  # a giant ring's change takes several records; the last will do
        return None
    if change["event"] == "merged":
        return f"ring {ring} merged into ring {change['into']}: {page}/ring?id={change['into']}"
    if change["event"] == "formed":
        headline = f"ring {ring} formed with {size} members"
    elif change["joined"]:
        headline = f"ring {ring} grew to {size} with {listed(change['joined'])}"
    else:
        return None
    return "\n  ".join(
        [headline, *members_by_type(change), *shared(change), f"{page}/ring?id={ring}"]
    )


def members_by_type(change: Change) -> list[str]:
    by_type = defaultdict(list)
    for member in change.get("members", ()):
        kind, name = member.split(":", 1) if ":" in member else ("members", member)
        by_type[kind].append(name)
    return [f"{listed([kind])} ({len(names)}): {listed(names)}" for kind, names in by_type.items()]


def shared(change: Change) -> list[str]:
    """With --ring-evidence: the devices, cards and so on that the commonest type is linked to."""
    members = change.get("members", [])
    kinds = [member.split(":")[0] if ":" in member else "" for member in members]
    sharers, within = Counter[str](), 0
    main = max(kinds, key=kinds.count, default="")
    for u, v, *_ in change.get("links", ()):
        if kinds[u] == kinds[v]:
            within += 1
        elif main in (kinds[u], kinds[v]):
            sharers[members[v if kinds[u] == main else u]] += 1
    lines = [
        f"{count} share {listed([thing])}" for thing, count in sharers.most_common(5) if count > 1
    ]
    return [*lines, f"{within} direct links between them"] if within else lines


def listed(names: list[str], most: int = 20) -> str:
    """Ids are other people's text, so control characters are escaped."""
    shown = ", ".join(name if name.isprintable() else ascii(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def main(servers: str, topic: str, page: str = PAGE) -> None:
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
        elif alert := alert_for(json.loads(message.value() or b""), page.rstrip("/")):
            print(alert, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
