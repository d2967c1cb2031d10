"""From a JSON document to events. A new input format is a class here, and a choice of --format."""

from typing import Any, NamedTuple

from consumer.records.fields import (
    GRAPH_SEPARATOR,
    MAX_EVENTS,
    MISSING,
    NO_TIME,
    Field,
    RecordError,
    parse_op,
    parse_time,
)
from consumer.settings import Records
from consumer.text import excerpt
from maintainer import Op


class Event(NamedTuple):
    op: Op
    u: bytes
    v: bytes
    time: int


class PlainJson:
    """An event, or an array of them."""

    def __init__(self, settings: Records, graph_field: str | None) -> None:
        self.op = Field("op", settings.op_field)
        self.u = Field("u", settings.u_field)
        self.v = Field("v", settings.v_field)
        self.ts = Field("ts", settings.ts_field)
        self.graph = Field("graph", graph_field) if graph_field else None
        self.unit = settings.ts_unit or "ms"

    def events(self, document: Any) -> list[Event]:
        if not isinstance(document, list):
            return [self._event(document)]
        if len(document) > MAX_EVENTS:
            raise RecordError(f"it has {len(document)} events; a record's limit is {MAX_EVENTS}")
        events: list[Event] = []
        try:
            for item in document:
                events.append(self._event(item))
        except RecordError as error:
            raise type(error)(f"event {len(events) + 1} of the array: {error}") from None
        return events

    def _event(self, item: Any) -> Event:
        if not isinstance(item, dict):
            raise RecordError(f"an event is a JSON object, not {excerpt(item)}")
        try:
            op, time = parse_op(self.op.get(item)), parse_time(self.ts.get(item), self.unit)
            if op != Op.REMOVE_VERTEX:
                return Event(op, *self._edge(item), time)
            if self.v.get(item) not in (None, MISSING):
                raise RecordError("remove_vertex takes u alone, but v is given")
            vertex = self._scope(item) + self.u.id_in(item)
            return Event(op, vertex, vertex, time)
        except RecordError as error:
            if "after" in item or "before" in item or {"schema", "payload"} <= item.keys():
                raise type(error)(
                    f"{error}; if it is from Debezium, use --format debezium"
                ) from None
            raise

    def _edge(self, item: dict[str, Any]) -> tuple[bytes, bytes]:
        scope = self._scope(item)
        return scope + self.u.id_in(item), scope + self.v.id_in(item)

    def _scope(self, item: dict[str, Any]) -> bytes:
        if self.graph is None:
            return b""
        graph = self.graph.id_in(item)
        if GRAPH_SEPARATOR.encode() in graph:
            raise RecordError("a graph's name cannot hold the control character U+001F")
        return graph + GRAPH_SEPARATOR.encode()


class Debezium(PlainJson):
    """A change to a row that is an edge. Fields are looked up in the row."""

    def __init__(self, settings: Records, graph_field: str | None) -> None:
        super().__init__(settings, graph_field)
        self._timed_by_row = settings.ts_field is not None

    def events(self, document: Any) -> list[Event]:
        if isinstance(document, dict) and "payload" in document:
            document = document["payload"]
        if document is None:  # the tombstone after a delete, in a schema wrapper
            return []
        op = document.get("op") if isinstance(document, dict) else None
        if op == "m":  # a logical decoding message, which changes no row
            return []
        if op == "t":
            raise RecordError("the table was truncated, which does not say which edges went")
        if op not in ("c", "r", "u", "d"):
            raise RecordError(f"it is not a Debezium change: op is {excerpt(op)}; see --format")

        source = document.get("source")
        stamp = source.get("ts_ms") if isinstance(source, dict) else None
        time = parse_time(stamp or document.get("ts_ms"), "ms")
        events = []
        if op in ("u", "d"):
            old = self._old_edge(document.get("before"))
            # A row's own time says when its edge was seen, and not when it was deleted.
            events.append(Event(Op.REMOVE, *old, time))
        if op != "d":
            events.append(self._new_edge(document.get("after"), time))
        if op == "u" and {events[0].u, events[0].v} == {events[1].u, events[1].v}:
            return []
        return events

    def _new_edge(self, row: Any, time: int) -> Event:
        if not isinstance(row, dict):
            raise RecordError(f"'after' is {excerpt(row)}, not a row")
        own_time = parse_time(self.ts.get(row), self.unit) if self._timed_by_row else NO_TIME
        return Event(Op.INSERT, *self._edge(row), time if own_time == NO_TIME else own_time)

    def _old_edge(self, row: Any) -> tuple[bytes, bytes]:
        """Outside the key, Postgres sends nulls, or zeros and empty strings for NOT NULL."""
        if isinstance(row, dict):
            values = [field.get(row) for field in (self.u, self.v, self.graph) if field]
            if not any(value in (None, MISSING, "") for value in values) and values[:2] != [0, 0]:
                return self._edge(row)
        raise RecordError(
            "'before' lacks the edge's endpoints, so the old edge is unknown. Have the database "
            "send whole rows: in Postgres, ALTER TABLE ... REPLICA IDENTITY FULL"
        )


FORMATS = {"json": PlainJson, "debezium": Debezium}
