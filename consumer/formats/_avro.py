"""Avro, by its writer's schema. fastavro checks the schema and resolves its names."""

import uuid
from typing import Any

import cython
from cython.cimports.consumer.formats._avro import (
    A_ARRAY,
    A_BOOLEAN,
    A_DOUBLE,
    A_ENUM,
    A_FIXED,
    A_FLOAT,
    A_INT,
    A_LONG,
    A_MAP,
    A_NULL,
    A_RECORD,
    A_STRING,
    A_UNION,
)
from cython.cimports.consumer.formats._tape import (
    ARRAY,
    BOOLEAN,
    BYTES,
    DECIMAL,
    FLOAT,
    INTEGER,
    NOTHING,
    OBJECT,
    STRING,
    TIME,
    Format,
    Tape,
    add,
    literal,
    require_depth,
    require_utf8,
    span_of,
)
from cython.cimports.consumer.formats._wire import Wire
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.libc.string import memcpy

from consumer.formats.values import TIME_UNITS

KINDS = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"]
KINDS += ["fixed", "enum", "array", "map", "union", "record"]


class AvroType:
    """`parts` are a record's fields, a union's branches, or a container's items."""

    def __init__(self, schema: Any) -> None:
        logical = schema.get("logicalType")
        self.kind = KINDS.index("record" if schema["type"] == "error" else schema["type"])
        self.size = schema.get("size", 0)
        self.scale = schema.get("scale", 0)
        self.is_decimal = logical == "decimal"
        self.is_uuid = logical == "uuid" and schema.get("size") == 16
        self.unit = TIME_UNITS.get(logical) or TIME_UNITS.get(schema.get("connect.name"), 0)
        names = schema.get("symbols") or [field["name"] for field in schema.get("fields", ())]
        self.names = [name.encode() for name in names]
        self.parts: list[AvroType] = []


def _type_of(schema: Any, named: dict[str, Any], made: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        schema = {"type": "union", "branches": schema}
    elif isinstance(schema, str):
        schema = named.get(schema) or {"type": schema}
    if schema.get("name") in made:
        return made[schema["name"]]
    result = AvroType(schema)
    if schema["type"] in ("record", "error"):  # which may hold itself
        made[schema["name"]] = result
    parts = schema.get("branches") or [field["type"] for field in schema.get("fields", ())]
    parts += [schema[key] for key in ("items", "values") if key in schema]
    result.parts.extend([_type_of(part, named, made) for part in parts])
    return result


class AvroFormat(Format):
    def __init__(self, schema: Any, references: Any = ()) -> None:
        """Both are parsed JSON. A reference comes after those that it needs itself."""
        from fastavro import parse_schema

        named: dict[str, Any] = {}
        for reference in references:
            parse_schema(reference, named)
        self.root = _type_of(parse_schema(schema, named), named, {})
        self.wire = Wire("Avro")

    def read(self, tape: Tape, data: Span) -> cython.int:
        self.tape = tape
        self.wire.at, self.wire.end = data.start, data.start + data.size
        root = self._value(self.root, Span(cython.NULL, 0), 1)
        if self.wire.at < self.wire.end:
            self.wire.fail("bytes are left over")
        return root

    def _value(self, schema: AvroType, name: Span, depth: cython.int) -> cython.int:
        while schema.kind == A_UNION:
            schema = cython.cast(AvroType, schema.parts[self._choice(schema.parts)])
        node = add(self.tape, ARRAY if schema.kind == A_ARRAY else OBJECT, name)
        if schema.kind < A_ARRAY:
            return self._scalar(schema, node)
        require_depth(depth)
        if schema.kind == A_RECORD:
            for i in range(len(schema.parts)):
                part = cython.cast(AvroType, schema.parts[i])
                self._value(part, span_of(cython.cast(bytes, schema.names[i])), depth + 1)
        else:
            self._items(schema, depth)
        self.tape.nodes[node].end = self.tape.count
        return node

    def _items(self, schema: AvroType, depth: cython.int) -> cython.int:
        """They come in blocks. A negative count is followed by the block's size."""
        while count := self.wire.zigzag():
            if count < 0:
                self.wire.zigzag()
            while count:
                count += 1 if count < 0 else -1
                name = Span(cython.NULL, 0)
                if schema.kind == A_MAP:
                    name = self.wire.take(self.wire.zigzag())
                    require_utf8(name)
                self._value(cython.cast(AvroType, schema.parts[0]), name, depth + 1)
        return 0

    def _scalar(self, schema: AvroType, node: cython.int) -> cython.int:
        found, kind = self.tape.nodes + node, schema.kind
        if kind in (A_INT, A_LONG):
            found.kind = TIME if schema.unit else INTEGER
            found.number, found.unit = self.wire.zigzag(), schema.unit
        elif kind == A_STRING:
            found.kind, found.text = STRING, self.wire.take(self.wire.zigzag())
            require_utf8(found.text)
        elif kind == A_NULL:
            found.kind = NOTHING
        elif kind == A_BOOLEAN:
            found.kind = BOOLEAN
            found.text = literal("true") if self.wire.take(1).start[0] else literal("false")
        elif kind in (A_FLOAT, A_DOUBLE):
            found.kind, found.real = FLOAT, self.wire.real(4 if kind == A_FLOAT else 8)
        elif kind == A_ENUM:
            symbol = cython.cast(bytes, schema.names[self._choice(schema.names)])
            found.kind, found.text = STRING, span_of(symbol)
        else:
            found.text = self.wire.take(schema.size if kind == A_FIXED else self.wire.zigzag())
            found.kind, found.number = DECIMAL if schema.is_decimal else BYTES, schema.scale
            if schema.is_uuid and kind == A_FIXED:
                text: bytes = str(uuid.UUID(bytes=found.text.start[:16])).encode()
                copy = self.tape.room(len(text))
                memcpy(copy, cython.cast(cython.p_char, text), len(text))
                found.kind, found.text = STRING, Span(copy, len(text))
        return node

    def _choice(self, choices: list[Any]) -> cython.Py_ssize_t:
        choice = self.wire.zigzag()
        if not 0 <= choice < len(choices):
            self.wire.fail("a union or an enum has no such choice")
        return choice
