"""Kafka Connect's wrapper around JSON, whose schema says which values are times and decimals.

{"schema": {"type": "struct", "fields": [...]}, "payload": {"u": 1, "v": 2}}
"""

import binascii

import cython
from cython.cimports.consumer.input.formats._tape import (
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
from cython.cimports.consumer.values._event_writer import Span

from consumer.input.formats.values import LOCAL_TIMES, TIME_UNITS
from consumer.values.fields import RecordError

UNITS = cython.declare(dict, {name.encode(): unit for name, unit in TIME_UNITS.items()})
LOCALS = cython.declare(set, {name.encode() for name in LOCAL_TIMES})


def payload_of(tape: Tape, root: cython.int, applies_schema: cython.bint) -> cython.int:
    """Return the payload of a wrapped record, or the root itself if it is not wrapped.

    A wrapper has just the two members `schema` and `payload`. With `applies_schema`, the payload's
    times and decimals become nodes of those kinds.
    """
    nodes, first = tape.nodes, root + 1
    if nodes[root].kind != OBJECT or first == nodes[root].end:
        return root
    # Most records are not wrapped, and the length of their first name is enough to tell.
    name_size, second = nodes[first].name.size, nodes[first].end
    if name_size != literal("schema").size and name_size != literal("payload").size:
        return root
    if second == nodes[root].end or nodes[second].end != nodes[root].end:  # not just two members
        return root
    schema, payload = member(tape, root, literal("schema")), member(tape, root, literal("payload"))
    if ABSENT in (schema, payload) or nodes[schema].kind not in (OBJECT, NOTHING):
        return root
    if applies_schema:
        _apply_schema(tape, payload, schema)
    return payload


def _apply_schema(tape: Tape, node: cython.int, schema: cython.int) -> cython.int:
    """Turn the values under `node` that the schema names as times or decimals into those kinds."""
    nodes, kind = tape.nodes, kind_of(tape, node)
    at: cython.int
    if kind == OBJECT:
        listed = member(tape, schema, literal("fields"))
        at = listed + 1
        while kind_of(tape, listed) == ARRAY and at < nodes[listed].end:
            field = member(tape, at, literal("field"))
            if kind_of(tape, field) == STRING:
                _apply_schema(tape, member(tape, node, nodes[field].text), at)
            at = nodes[at].end
    elif kind == ARRAY:
        at = node + 1
        while at < nodes[node].end:
            _apply_schema(tape, at, member(tape, schema, literal("items")))
            at = nodes[at].end
    elif kind_of(tape, name := member(tape, schema, literal("name"))) == STRING:
        text: Span = nodes[name].text
        if kind == INTEGER and (unit := UNITS.get(text.start[: text.size])):
            # An integer that does not fit an int64 is replaced by one far in the future.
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
