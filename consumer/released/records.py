"""The released way to read one record at a time, over today's decoder."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

from consumer.input.formats._framing import Framing
from consumer.input.formats._json import JsonFormat
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Records, Semantics
from consumer.values import times
from consumer.values.fields import MISSING, NO_TIME, RecordError
from maintainer import Op

InexactIdError = RecordError


class Event(NamedTuple):
    op: Op
    u: bytes
    v: bytes
    time: int


class PlainJson:
    _format = "json"

    def __init__(self, settings: Records, graph_field: str | None) -> None:
        settings = replace(settings, format=self._format)
        self._decoder = Decoder(settings, Semantics(graph_field=graph_field))

    def events(self, document: Any) -> list[Event]:
        decoded = self._decoder.decode([json.dumps(document).encode()])
        for rejection in decoded.rejections:
            raise RecordError(rejection.reason)
        ops, stamps = map(Op, decoded.events.op.tolist()), decoded.events.time.tolist()
        ends = [str(end).encode() for end in decoded.events.ends.to_array().tolist()]
        return [*map(Event, ops, ends[::2], ends[1::2], stamps)]


class Debezium(PlainJson):
    _format = "debezium"


FORMATS = {"json": PlainJson, "debezium": Debezium}


def parse(value: bytes, *, exact: bool = False) -> Any:
    """Integers are always exact."""
    return json.loads(json.dumps(Framing(JsonFormat(False)).parse(value), default=float))


def parse_op(value: Any) -> Op:
    given = {} if value is MISSING else {"op": value}
    ends = {"u": 1} if str(value).lower() == "remove_vertex" else {"u": 1, "v": 2}
    return PlainJson(Records(), None).events(given | ends)[0].op


def parse_time(value: Any, unit: str) -> int:
    return NO_TIME if value is MISSING or value is None else times.parse_time(value, unit)
