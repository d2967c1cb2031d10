"""The choice of each record's format by its first bytes: JSON, or what its schema id stands for."""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._framing import APICURIO, CONFLUENT, GLUE, GUID_HEADER
from cython.cimports.consumer.input.formats._json import JsonFormat
from cython.cimports.consumer.input.formats._tape import INTEGER, Format, Tape
from cython.cimports.consumer.values._event_writer import Span

from consumer.input.formats import diagnosis
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_RECORD_BYTES)


class Framing(Format):
    """The format of a Kafka value or key, which reads any prefix and hands on the rest.

    A record with no prefix is JSON. For one in Confluent's framing, `registry.format_of(id)` gives
    a Format, or None for JSON; that call may wait for the registry. Without a registry, and behind
    AWS Glue's or Apicurio's prefix, only JSON is read.
    """

    def __init__(self, json: JsonFormat, registry: Any = None) -> None:
        self.json = json
        self.registry = registry
        self.last_id = 0
        self.last_format: Format = json

    def read(self, tape: Tape, data: Span) -> cython.int:
        head = data.start
        if data.size > MAX_BYTES:
            raise RecordError(f"it is over the limit of {MAX_BYTES} bytes")
        if data.size > GLUE and head[0] == 3 and head[1] in (0, 5):
            return self._json_after(tape, data, GLUE, diagnosis.GLUE)
        if data.size < CONFLUENT or head[0]:
            return self.json.read(tape, data)
        schema_id: cython.uint = head[1]
        schema_id = schema_id << 24 | head[2] << 16 | head[3] << 8 | head[4]
        body = Span(head + CONFLUENT, data.size - CONFLUENT)
        if schema_id == 0 and data.size > APICURIO and not body.start[0]:  # a small 8-byte id
            return self._json_after(tape, data, APICURIO, diagnosis.APICURIO)
        if self.registry is None or schema_id == 0 or schema_id >> 31:  # ids are positive int32s
            return self._json_after(tape, data, CONFLUENT, schema_id)
        if schema_id != self.last_id:
            self.last_format = self.registry.format_of(schema_id) or self.json
            self.last_id = schema_id
        return self._read_as(self.last_format, tape, body)

    def read_with(self, tape: Tape, data: Span, header: Span) -> cython.int:
        """Read a record whose schema may be named in a Kafka header, and not in a prefix.

        The header holds what would be the prefix, or the same with a GUID in place of the id. If it
        is empty, or there is no registry, the record is read as usual.
        """
        if header.size <= 0 or self.registry is None:
            return self.read(tape, data)
        if header.start[0] == 0 or data.size > MAX_BYTES:  # `read` rejects one that is too large
            return self.read(tape, tape.joined(header, data))
        if header.start[0] != 1 or header.size < GUID_HEADER:
            raise RecordError("the header that names its schema holds neither an id nor a GUID")
        guid: bytes = header.start[1:GUID_HEADER]
        indexes = Span(header.start + GUID_HEADER, header.size - GUID_HEADER)  # Protobuf's path
        format = self.registry.format_of(guid) or self.json
        return self._read_as(format, tape, tape.joined(indexes, data) if indexes.size else data)

    def _read_as(self, format: Format, tape: Tape, body: Span) -> cython.int:
        """Read the bytes after a prefix, in the format that the registry gave for its schema."""
        root = format.read(tape, body)
        if format is self.json:
            tape.is_doubtful = not _is_surely_json(tape, root, body, True)
        return root

    def _json_after(
        self, tape: Tape, data: Span, prefix: cython.Py_ssize_t, otherwise: Any
    ) -> cython.int:
        """Read what follows a prefix of this size as JSON, since its schema cannot be looked up.

        If it does not even start like JSON, the error comes from `otherwise`, which is either the
        reason to give or a schema id to name.
        """
        body = Span(data.start + prefix, data.size - prefix)
        try:
            root = self.json.read(tape, body)
            tape.is_doubtful = not _is_surely_json(tape, root, body, False)
            return root
        except RecordError:
            head: bytes = body.start[: min(body.size, 64)]
            if head.lstrip()[:1] in (b"{", b"["):
                raise
        if isinstance(otherwise, str):
            raise RecordError(otherwise)
        raise RecordError(diagnosis.of_a_prefix(head, otherwise))


def _is_surely_json(
    tape: Tape, root: cython.int, body: Span, is_registered: cython.bint
) -> cython.bint:
    """Return whether a body that parsed as JSON can hardly have done so by chance.

    The last bytes of a binary number can spell a short JSON value, such as `7` or `{}`. A very
    short string or a bare integer is only trusted if the registry says that the schema is a JSON
    one.
    """
    if body.start[0] in b'{["':
        return body.size > 3 or (is_registered and body.start[0] == ord('"'))
    found = tape.nodes + root
    return is_registered and found.kind == INTEGER and found.text.size == body.size
