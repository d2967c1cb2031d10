"""A reader of Avro's binary encoding, by the schema that a record was written with.

A schema is not validated: only what decides the bytes and their meaning is read from it. Registries
hold schemas that Java accepts and stricter libraries refuse, such as one with a wrong default.
"""

import uuid
from typing import Any

import cython
from cython.cimports.consumer.input.formats._avro import (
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
from cython.cimports.consumer.input.formats._tape import (
    ARRAY,
    BOOLEAN,
    BYTES,
    DECIMAL,
    FLOAT,
    INTEGER,
    LOCAL,
    NOTHING,
    OBJECT,
    SINGLE,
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
from cython.cimports.consumer.input.formats._wire import Wire
from cython.cimports.consumer.values._event_writer import Span

from consumer.input.formats.values import LOCAL_TIMES, TIME_UNITS

KINDS = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"]
KINDS += ["fixed", "enum", "array", "map", "union", "record"]


class AvroType:
    """One type in an Avro schema, reduced to what is needed to read its values.

    `parts` holds the types of a record's fields, a union's branches, or an array's or a map's
    items. `names` holds the names of a record's fields, or an enum's symbols.
    """

    def __init__(self, schema: Any) -> None:
        logical, scale = str(schema.get("logicalType")), str(schema.get("scale", 0))
        self.kind = KINDS.index("record" if schema["type"] == "error" else schema["type"])
        self.size = int(schema["size"]) if self.kind == A_FIXED else 0
        self.is_decimal = logical == "decimal" and scale.isdecimal()
        self.scale = int(scale) if self.is_decimal else 0
        self.is_uuid = logical == "uuid" and self.size == 16
        time_name = logical if logical in TIME_UNITS else str(schema.get("connect.name"))
        self.unit, self.is_local = TIME_UNITS.get(time_name, 0), time_name in LOCAL_TIMES
        names = schema["symbols"] if self.kind == A_ENUM else []
        if self.kind == A_RECORD:
            names = [field["name"] for field in schema["fields"]]
        self.names = [name.encode() for name in names]
        self.parts: list[AvroType] = []


def _type_of(schema: Any, namespace: str, named: dict[str, Any]) -> Any:
    """Build the AvroType of a parsed schema, with all its parts.

    `named` holds the types defined so far, by full name, and gains those that this schema defines.
    """
    if isinstance(schema, list):
        schema = {"type": "union", "branches": schema}
    elif isinstance(schema, str):
        schema = {"type": schema}
    kind = schema["type"]
    if not isinstance(kind, str):
        return _type_of(kind, namespace, named)
    if kind not in KINDS and kind != "error":
        found = named.get(f"{namespace}.{kind}") or named.get(kind)
        if found is None:
            raise ValueError(f"it does not define the type {kind!r}")
        return found

    result = AvroType(schema)
    if kind in ("record", "error", "enum", "fixed"):
        own_space, dot, name = schema["name"].rpartition(".")
        namespace = own_space if dot else schema.get("namespace", namespace) or ""
        named[f"{namespace}.{name}" if namespace else name] = result  # a record may hold itself
    if kind in ("record", "error"):
        parts = [field["type"] for field in schema["fields"]]
    elif kind in ("array", "map"):
        parts = [schema["items" if kind == "array" else "values"]]
    else:
        parts = schema["branches"] if kind == "union" else []
    result.parts.extend([_type_of(part, namespace, named) for part in parts])
    return result


class AvroFormat(Format):
    """The format of the records that were written with one Avro schema."""

    def __init__(self, schema: Any, references: Any = ()) -> None:
        """Take the schema, and the schemas that it refers to, all as parsed JSON.

        Each reference must come after those that it needs itself.
        """
        named: dict[str, Any] = {}
        for reference in references:
            _type_of(reference, "", named)
        self.root = _type_of(schema, "", named)
        self.wire = Wire("Avro")

    def read(self, tape: Tape, data: Span) -> cython.int:
        self.tape = tape
        self.wire.at, self.wire.end, self.wire.is_padded = data.start, data.start + data.size, False
        root = self._value(self.root, Span(cython.NULL, 0), 1)
        tape.is_doubtful = self.wire.is_padded
        if self.wire.at < self.wire.end:
            self.wire.fail("bytes are left over")
        return root

    def _value(self, schema: AvroType, name: Span, depth: cython.int) -> cython.int:
        """Read one value of this type, and return its node. A union is read as its branch."""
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
        """Read the items of an array or a map.

        They come in blocks, each led by its count, until a count of 0. A negative count stands for
        as many items, and is followed by the block's size in bytes.
        """
        while count := self.wire.zigzag():
            if count < 0:
                self.wire.zigzag()  # the block's size, which is not needed
            while count:
                count += 1 if count < 0 else -1
                name = Span(cython.NULL, 0)
                if schema.kind == A_MAP:
                    name = self.wire.take(self.wire.zigzag())
                    require_utf8(name)
                self._value(cython.cast(AvroType, schema.parts[0]), name, depth + 1)
        return 0

    def _scalar(self, schema: AvroType, node: cython.int) -> cython.int:
        """Read a value that holds no others into the node, which is already on the tape."""
        found, kind = self.tape.nodes + node, schema.kind
        if kind in (A_INT, A_LONG):
            found.kind = TIME if schema.unit else INTEGER
            found.number, found.unit = self.wire.zigzag(), schema.unit
            if schema.is_local:
                found.mark = LOCAL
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
            if kind == A_FLOAT:
                found.mark = SINGLE
        elif kind == A_ENUM:
            symbol = cython.cast(bytes, schema.names[self._choice(schema.names)])
            found.kind, found.text = STRING, span_of(symbol)
        else:  # bytes or fixed
            found.text = self.wire.take(schema.size if kind == A_FIXED else self.wire.zigzag())
            found.kind, found.number = DECIMAL if schema.is_decimal else BYTES, schema.scale
            if schema.is_uuid and kind == A_FIXED:
                text: bytes = str(uuid.UUID(bytes=found.text.start[:16])).encode()
                found.kind, found.text = STRING, self.tape.keep(text)
        return node

    def _choice(self, choices: list[Any]) -> cython.Py_ssize_t:
        """Read the index of a union's branch or an enum's symbol, and check its range."""
        choice = self.wire.zigzag()
        if not 0 <= choice < len(choices):
            self.wire.fail("a union or an enum has no such choice")
        return choice
