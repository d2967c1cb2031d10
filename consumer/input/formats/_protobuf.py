"""A reader of Protobuf's binary encoding, by the schema that a record was written with.

It reads records as serializers write them: each field once, and in order. Anything else that is
legal, such as a field that comes twice, is first rewritten by the Protobuf library.

Each field on the wire starts with a tag, in which `tag >> 3` is the field's number and `tag & 7` is
its wire type.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._protobuf import (
    EIGHT_BYTES,
    FOUR_BYTES,
    ITSELF,
    LENGTH_DELIMITED,
    MAP_ENTRY,
    P_BOOL,
    P_BYTES,
    P_DOUBLE,
    P_ENUM,
    P_FIXED32,
    P_FIXED64,
    P_FLOAT,
    P_GROUP,
    P_INT32,
    P_INT64,
    P_MESSAGE,
    P_SFIXED32,
    P_SFIXED64,
    P_SINT32,
    P_SINT64,
    P_STRING,
    P_UINT32,
    P_UINT64,
    TIMESTAMP,
    VARINT,
    WRAPPER,
)
from cython.cimports.consumer.input.formats._tape import (
    ARRAY,
    BOOLEAN,
    BYTES,
    FLOAT,
    INTEGER,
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
from cython.cimports.libc.string import memcpy, memmove

from consumer.input.formats import proto_types
from consumer.values.fields import RecordError

# The fields of google.protobuf.Timestamp: each one's name, its type, and whether it is repeated.
_TIMESTAMP = [("seconds", P_INT64, False), ("nanos", P_INT32, False)]


class _IrregularError(Exception):
    """A signal that a record may be valid, but must be rewritten before it can be read here."""


class MessageType:
    """One message of a schema, reduced to what is needed to read its values.

    `made` holds the messages built so far, by full name, so that each is built once.
    """

    def __init__(self, descriptor: Any, made: dict[str, Any]) -> None:
        from google.protobuf.message_factory import GetMessageClass

        made[descriptor.full_name] = self  # it may hold itself
        self.python_class = GetMessageClass(descriptor)
        self.meaning = MAP_ENTRY if proto_types.is_map_entry(descriptor) else ITSELF
        shape = [(field.name, field.type, field.is_repeated) for field in descriptor.fields]
        if descriptor.full_name == "google.protobuf.Timestamp" and shape == _TIMESTAMP:
            self.meaning = TIMESTAMP
        elif descriptor.file.name == "google/protobuf/wrappers.proto" and len(shape) == 1:
            self.meaning = WRAPPER
        numbered = sorted(descriptor.fields_by_number.items())
        self.fields = [FieldType(field, made) for _, field in numbered]


class FieldType:
    """One field of a message, reduced to what is needed to read its values."""

    def __init__(self, field: Any, made: dict[str, Any]) -> None:
        self.name, self.number, self.type = field.name.encode(), field.number, field.type
        self.repeated = field.is_repeated
        in_a_map = proto_types.is_map_entry(field.containing_type)
        self.has_presence = field.has_presence and not in_a_map
        self.default = proto_types.declared_default(field)
        self.has_fallback = proto_types.reads_as_zero(field)
        self.oneof = 0
        if field.containing_oneof and len(field.containing_oneof.fields) > 1:
            self.oneof = 1 << field.containing_oneof.index % 64  # a clash only costs a rewrite
        self.wire_type = VARINT
        if self.type in (P_DOUBLE, P_FIXED64, P_SFIXED64):
            self.wire_type = EIGHT_BYTES
        elif self.type in (P_FLOAT, P_FIXED32, P_SFIXED32):
            self.wire_type = FOUR_BYTES
        elif self.type in (P_STRING, P_BYTES, P_MESSAGE):
            self.wire_type = LENGTH_DELIMITED
        elif self.type == P_GROUP:
            raise ValueError(f"its field {field.name} is a group, which proto3 has dropped")
        if self.type == P_MESSAGE:
            inner = field.message_type
            self.message = made.get(inner.full_name) or MessageType(inner, made)
        values = field.enum_type.values if self.type == P_ENUM else ()
        # In reverse, so that the first of several names for one number wins.
        self.symbols = {value.number: value.name.encode() for value in reversed(list(values))}


class ProtobufFormat(Format):
    """The format of the records that were written with one Protobuf schema.

    A schema may define several messages, so each record starts with the path to its own. A path is
    a count, and then that many indexes: (1, 0) is the first message nested in the second. A count
    of 0 is short for the first message.
    """

    def __init__(self, file: Any, from_text: bool = False) -> None:
        """Take the schema's FileDescriptor, and whether the registry gave it as .proto text."""
        self.schema = proto_types.MessageIndex(file, from_text)
        self.by_index: dict[Any, Any] = {}
        self.first: Any = None
        self.wire = Wire("Protobuf")

    def read(self, tape: Tape, data: Span) -> cython.int:
        self.tape = tape
        self.wire.at, self.wire.end, self.wire.is_padded = data.start, data.start + data.size, False
        self.is_rewritten = False
        message, count = self._chosen_type(), tape.count
        body = Span(self.wire.at, self.wire.end - self.wire.at)
        try:
            root = self._message(message, Span(cython.NULL, 0), 1)
            tape.is_doubtful = self.wire.is_padded
            return root
        except _IrregularError:
            body = tape.keep(_rewritten(message.python_class, body.start[: body.size]))
        self.wire.at, self.wire.end, tape.count = body.start, body.start + body.size, count
        self.is_rewritten = tape.is_doubtful = True
        try:
            return self._message(message, Span(cython.NULL, 0), 1)
        except _IrregularError:
            return self.wire.fail("its fields cannot be put in order")

    def _chosen_type(self) -> MessageType:
        """Read the path at the start of a record, and return the message that it names."""
        steps = self.wire.zigzag()
        if steps == 0 and self.first is not None:
            return self.first
        require_depth(min(steps, 1000))  # capped, so that it fits a C int
        path = tuple([self.wire.zigzag() for _ in range(steps)]) or (0,)
        if path not in self.by_index:
            if (found := self.schema.message_at(path)) is None:
                self.wire.fail("it names a message that the schema does not have")
            try:
                self.by_index[path] = MessageType(found, {})
            except ValueError as error:
                raise RecordError(f"its schema cannot be used: {error}") from None
        self.first = self.by_index.get((0,))
        return self.by_index[path]

    def _message(self, message: MessageType, name: Span, depth: cython.int) -> cython.int:
        """Read a message up to the wire's end, and return its node.

        Every field of the schema gets a node, whether the record has it or not.
        """
        require_depth(depth)
        node, fields = add(self.tape, OBJECT, name), message.fields
        done: cython.Py_ssize_t = 0  # how many of the schema's fields have their nodes
        oneofs: cython.ulonglong = 0  # a bit for each oneof that has been set
        last: cython.ulonglong = 0  # the next field's number must be above this
        while self.wire.at < self.wire.end:
            tag = self.wire.varint()
            if tag >> 3 <= last or tag >> 32:  # out of order, or too long for a tag
                raise _IrregularError
            while done < len(fields) and cython.cast(FieldType, fields[done]).number < tag >> 3:
                self._absent(cython.cast(FieldType, fields[done]))
                done += 1
            if done < len(fields) and cython.cast(FieldType, fields[done]).number == tag >> 3:
                field = cython.cast(FieldType, fields[done])
                if oneofs & field.oneof and not self.is_rewritten:
                    raise _IrregularError
                self._present(field, tag, depth)
                oneofs, last, done = oneofs | field.oneof, tag >> 3, done + 1
            else:
                self._skip(tag)
                last = (tag >> 3) - 1  # it may be a repeated field, and come again
        for i in range(done, len(fields)):
            self._absent(cython.cast(FieldType, fields[i]))
        self.tape.nodes[node].end = self.tape.count
        return self._interpret(message, node)

    def _present(self, field: FieldType, tag: cython.ulonglong, depth: cython.int) -> cython.int:
        """Read the field whose tag has just been read. A repeated one takes all its items."""
        if not field.repeated:
            if tag & 7 != cython.cast(cython.uint, field.wire_type):
                raise _IrregularError
            return self._value(field, span_of(field.name), depth)
        is_map: cython.bint = field.type == P_MESSAGE and field.message.meaning == MAP_ENTRY
        node = add(self.tape, OBJECT if is_map else ARRAY, span_of(field.name))
        end: cython.p_const_uchar = self.wire.end
        at: cython.p_const_uchar = self.wire.at
        while tag >> 3 == field.number:
            if tag & 7 == cython.cast(cython.uint, field.wire_type):
                self._value(field, Span(cython.NULL, 0), depth if is_map else depth + 1)
            elif tag & 7 == LENGTH_DELIMITED:  # packed
                run = self.wire.take(self.wire.varint())
                self.wire.at, self.wire.end = run.start, run.start + run.size
                while self.wire.at < self.wire.end:
                    self._value(field, Span(cython.NULL, 0), depth)
                self.wire.end = end
            else:
                raise _IrregularError
            at = self.wire.at
            tag = self.wire.varint() if at < end else 0
        # Go back to before the last tag, which is the next field's.
        self.wire.at, self.tape.nodes[node].end = at, self.tape.count
        return node

    def _absent(self, field: FieldType) -> cython.int:
        """Add the node of a field that the record leaves out.

        It holds the declared default, if there is one. Otherwise a repeated field is empty, a field
        that can be told to be unset is null, and any other is the zero of its type.
        """
        if field.default is not None:
            return self._default(field)
        node = add(self.tape, NOTHING, span_of(field.name))
        found = self.tape.nodes + node
        found.implied = True
        if field.repeated:
            is_map: cython.bint = field.type == P_MESSAGE and field.message.meaning == MAP_ENTRY
            found.kind = OBJECT if is_map else ARRAY
            return node
        if field.type == P_MESSAGE or (field.has_presence and not field.has_fallback):
            return node
        if field.wire_type == LENGTH_DELIMITED:
            found.kind, found.text = STRING if field.type == P_STRING else BYTES, literal("")
        else:
            self._set_number(field, node, 0)
        if field.has_presence:  # an id that was not set must not become vertex 0
            found.kind, found.fallback = NOTHING, found.kind
        return node

    def _default(self, field: FieldType) -> cython.int:
        """Add a field's declared default, by reading its stored bytes as if the record had them."""
        at, end, default = self.wire.at, self.wire.end, span_of(field.default)
        self.wire.at, self.wire.end = default.start, default.start + default.size
        self.wire.varint()  # its tag
        node = self._value(field, span_of(field.name), 0)
        self.wire.at, self.wire.end = at, end
        self.tape.nodes[node].implied = True
        return node

    def _value(self, field: FieldType, name: Span, depth: cython.int) -> cython.int:
        """Read one value of the field's type, and return its node."""
        bits: cython.ulonglong = 0
        if field.wire_type == LENGTH_DELIMITED:
            text = self.wire.take(self.wire.varint())
            if field.type == P_MESSAGE:
                end: cython.p_const_uchar = self.wire.end
                self.wire.at, self.wire.end = text.start, text.start + text.size
                node = self._message(field.message, name, depth + 1)
                self.wire.end = end
                return node
            if field.type == P_STRING:
                require_utf8(text)
            node = add(self.tape, STRING if field.type == P_STRING else BYTES, name)
            self.tape.nodes[node].text = text
            return node
        if field.wire_type == VARINT:
            bits = self.wire.varint()
        else:
            text = self.wire.take(4 if field.wire_type == FOUR_BYTES else 8)
            memcpy(cython.address(bits), text.start, text.size)
        return self._set_number(field, add(self.tape, INTEGER, name), bits)

    def _set_number(self, field: FieldType, node: cython.int, bits: cython.ulonglong) -> cython.int:
        """Set the node to what these bits mean in the field's type: a number, boolean or enum."""
        found, kind = self.tape.nodes + node, field.type
        single: cython.float = 0
        if kind in (P_UINT32, P_SINT32):
            bits = cython.cast(cython.uint, bits)
        found.kind, found.number = INTEGER, bits
        if kind in (P_INT32, P_SFIXED32, P_ENUM):
            found.number = cython.cast(cython.int, bits)
        if kind in (P_SINT32, P_SINT64):
            found.number = ~(bits >> 1) if bits & 1 else bits >> 1
        elif kind in (P_UINT64, P_FIXED64) and found.number < 0:  # too large for an int64
            found.text = self.tape.keep(str(bits).encode())
        elif kind == P_BOOL:
            found.kind, found.text = BOOLEAN, literal("true") if bits else literal("false")
        elif kind in (P_DOUBLE, P_FLOAT):
            memcpy(cython.address(found.real), cython.address(bits), 8)
            memcpy(cython.address(single), cython.address(bits), 4)
            found.kind = FLOAT
            if kind == P_FLOAT:
                found.real, found.mark = single, SINGLE
        elif kind == P_ENUM and (symbol := field.symbols.get(found.number)):
            found.kind, found.text = STRING, span_of(symbol)
        return node

    def _interpret(self, message: MessageType, node: cython.int) -> cython.int:
        """Replace a message that has just been read with the value that it stands for, if any.

        A Timestamp becomes a time in microseconds, and a wrapper such as Int64Value becomes its
        value. A map's entry becomes its value, named by its key.
        """
        nodes, inner = self.tape.nodes, node + 1
        name: Span = nodes[node].name
        if message.meaning == ITSELF:
            return node
        if message.meaning == TIMESTAMP:
            # Clamped far beyond any valid date, so that the microseconds cannot overflow.
            seconds = max(min(nodes[inner].number, 1 << 40), -(1 << 40))
            nodes[inner].number = seconds * 1_000_000 + nodes[inner + 1].number // 1000
            nodes[inner].kind, nodes[inner].unit = TIME, 1000
            self.tape.count = inner + 1
        elif message.meaning == MAP_ENTRY:
            name, inner = self.tape.text_of(inner), inner + 1
        # Move the value's nodes down, over the message's own.
        size = self.tape.count - inner
        memmove(nodes + node, nodes + inner, size * cython.sizeof(nodes[0]))
        for at in range(node, node + size):
            nodes[at].end -= inner - node
        nodes[node].name, nodes[node].implied, self.tape.count = name, False, node + size
        return node

    def _skip(self, tag: cython.ulonglong) -> cython.int:
        """Move past a field that the schema does not know."""
        self.wire.is_padded = True
        if tag & 7 == VARINT:
            self.wire.varint()
        elif tag & 7 == LENGTH_DELIMITED:
            self.wire.take(self.wire.varint())
        elif tag & 7 in (EIGHT_BYTES, FOUR_BYTES):
            self.wire.take(8 if tag & 7 == EIGHT_BYTES else 4)
        else:
            raise _IrregularError
        return 0


def _rewritten(python_class: Any, body: bytes) -> bytes:
    """Return the message as the library writes it: each known field once, and in order."""
    from google.protobuf.message import DecodeError

    message = python_class()
    try:
        message.MergeFromString(body)
    except DecodeError as error:
        raise RecordError(f"it is not Protobuf of its schema: {error}") from None
    message.DiscardUnknownFields()
    return message.SerializePartialToString()
