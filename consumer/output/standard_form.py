"""Writes events as input records of the standard form. `produce` sends a table's rows this way.

{"op":"remove","u":"ann","v":"bob","ts":1766207000000}
"""

from typing import Any

import orjson

from consumer.values import scope
from consumer.values.fields import NO_TIME
from maintainer import Column, Events, Op


def standard_records(
    events: Events, records: Column, count: int, graph_field: str | None
) -> list[bytes | None]:
    """Return the JSON of each of `count` records: its event, an array of them, or None for none.

    `records` gives the index of the record that each event came from.
    """
    grouped: list[list[dict[str, Any]]] = [[] for _ in range(count)]
    ends = iter(events.ends.to_array().tolist())
    # `ends` is one iterator, so naming it twice gives each event its u and then its v.
    columns = (records.tolist(), events.op.tolist(), ends, ends, events.time.tolist())
    for record, op, u, v, time in zip(*columns, strict=True):
        *graph, name = scope.split(u, bool(graph_field))
        event: dict[str, Any] = {"op": Op(op).name.lower()} if op else {}  # insert is the default
        event["u"] = name
        if op != Op.REMOVE_VERTEX:
            event["v"] = scope.split(v, bool(graph_field))[-1]
        if time != NO_TIME:
            event["ts"] = time
        if graph_field:
            event[graph_field] = graph[0]
        grouped[record].append(event)
    return [orjson.dumps(own if own[1:] else own[0]) if own else None for own in grouped]
