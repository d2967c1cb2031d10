"""Kafka Connect's wrapper around JSON, whose schema says which values are times and decimals."""

import binascii

import cython
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    ARRAY,
    DECIMAL,
    INTEGER,
    LOCAL,
    NOTHING,
    OBJECT,
    STRING,
    TIME,
    Tape,
    kind_of,
    literal,
    member,
    same,
)
from cython.cimports.consumer.records._event_writer import Span

from consumer.formats.values import LOCAL_TIMES, TIME_UNITS
from consumer.values.fields import RecordError

UNITS = cython.declare(dict, {name.encode(): unit for name, unit in TIME_UNITS.items()})
LOCALS = cython.declare(set, {name.encode() for name in LOCAL_TIMES})


def payload_of(tape: Tape, root: cython.int, types: cython.bint) -> cython.int:
    """The root itself, unless it has just a schema and a payload."""
    nodes, first = tape.nodes, root + 1
    if (
        nodes[root].kind != OBJECT
        or first == nodes[root].end
        or not 6 <= nodes[first].name.size <= 7
    ):
        return root
    if nodes[first].end == nodes[root].end or nodes[nodes[first].end].end != nodes[root].end:
        return root
    schema, payload = member(tape, root, literal("schema")), member(tape, root, literal("payload"))
    if ABSENT in (schema, payload) or nodes[schema].kind not in (OBJECT, NOTHING):
        return root
    if types:
        _type(tape, payload, schema)
    return payload


def _type(tape: Tape, node: cython.int, schema: cython.int) -> cython.int:
    nodes, kind = tape.nodes, kind_of(tape, node)
    at: cython.int
    if kind == OBJECT:
        listed = member(tape, schema, literal("fields"))
        at = listed + 1
        while kind_of(tape, listed) == ARRAY and at < nodes[listed].end:
            field = member(tape, at, literal("field"))
            if kind_of(tape, field) == STRING:
                _type(tape, member(tape, node, nodes[field].text), at)
            at = nodes[at].end
    elif kind == ARRAY:
        at = node + 1
        while at < nodes[node].end:
            _type(tape, at, member(tape, schema, literal("items")))
            at = nodes[at].end
    elif kind_of(tape, name := member(tape, schema, literal("name"))) == STRING:
        text: Span = nodes[name].text
        if kind == INTEGER and (unit := UNITS.get(text.start[: text.size])):
            nodes[node].number = tape.integer_of(node, 1 << 62)
            nodes[node].kind, nodes[node].unit = TIME, unit
            if text.start[: text.size] in LOCALS:
                nodes[node].mark = LOCAL
        elif kind == STRING and same(text, literal("org.apache.kafka.connect.data.Decimal")):
            scale = member(tape, member(tape, schema, literal("parameters")), literal("scale"))
            try:
                raw: bytes = binascii.a2b_base64(tape.value(node), strict_mode=True)
                nodes[node].number = int(tape.value(scale))
            except (OverflowError, TypeError, ValueError):
                raise RecordError("one of its decimals is not base64 with a scale") from None
            nodes[node].kind, nodes[node].text = DECIMAL, tape.keep(raw)
    return 0
