"""What each /v1 query says from the history."""

import re
from collections.abc import Callable
from typing import Any

import orjson

from consumer.http.api.answers import Answer
from consumer.http.api.refusal import RefusalError
from consumer.worker.history.lookup import Bookmark, Listing, Lookup

Recall = Callable[[Lookup], Answer]


def ended_rings(graph: str | None, start: int | Bookmark, limit: int) -> Recall:
    def recall(lookup: Lookup) -> Answer:
        found = lookup.ended(graph, start, limit)
        rings = [
            {name: value for name, value in row.items() if value is not None} for row in found.rows
        ]
        return {"rings": rings, **_paging(found)}

    return recall


def ring_history(ring: str, graph: str | None, cursor: int, limit: int) -> Recall:
    def recall(lookup: Lookup) -> Answer:
        facts = lookup.ring(ring)
        if facts is None or graph not in (None, facts["graph"]):
            return {"error": "the history has no ring with that id"}
        changes = lookup.changes(ring, cursor, limit)
        last = max(changes, default=facts["steps"])
        answer: dict[str, Any] = {
            "ring": ring,
            "changes": [*map(orjson.Fragment, changes.values())],
        }
        if facts["is_partial"]:
            answer["missing"] = "this ring's first changes are no longer known"
        return answer | {"next_cursor": last if last < facts["steps"] else None}

    return recall


def vertex_rings(vertex: str, graph: str | None, start: int | Bookmark, limit: int) -> Recall:
    def recall(lookup: Lookup) -> Answer:
        found = lookup.stays(graph, vertex, start, limit)
        fields = ("ring", "joined_seq", "joined_ts", "left_seq", "left_ts")
        stays = [{name: row[name] for name in fields} for row in found.rows]
        return {"vertex": vertex, "rings": stays, **_paging(found)}

    return recall


def with_gaps(answer: Answer, missing: str | None) -> Answer:
    gaps = "; ".join(filter(None, [answer.get("missing"), missing])) or None
    if "error" in answer:
        raise RefusalError(404, "; ".join(filter(None, [answer["error"], gaps])))
    return answer | {"missing": gaps}


def start_of(cursor: str) -> int | Bookmark:
    if cursor == "0":
        return 0
    if not (parts := re.fullmatch("(-?[0-9]{1,18})_([0-9-]{1,30})_([0-9]{1,18})", cursor)):
        raise RefusalError(400, "cursor must be 0, or the next_cursor of the page before")
    return Bookmark(int(parts[1]), parts[2], int(parts[3]))


def _paging(found: Listing) -> Answer:
    return {"total": found.total, "next_cursor": found.next and "_".join(map(str, found.next))}
