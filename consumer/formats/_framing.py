"""Picks each record's format by its first bytes: JSON, or whatever its schema id stands for."""

from typing import Any

import cython
from cython.cimports.consumer.formats._framing import APICURIO, CONFLUENT, GLUE
from cython.cimports.consumer.formats._json import JsonFormat
from cython.cimports.consumer.formats._tape import Format, Tape
from cython.cimports.consumer.records._event_writer import Span

from consumer.formats import diagnosis
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_BYTES = cython.declare(cython.Py_ssize_t, fields.MAX_RECORD_BYTES)


class Framing(Format):
    """`registry.format_of(id)` gives a Format, or None for JSON."""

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
        if schema_id == 0 and data.size > APICURIO and not body.start[0]:
            return self._json_after(tape, data, APICURIO, diagnosis.APICURIO)
        if self.registry is None:
            return self._json_after(tape, data, CONFLUENT, schema_id)
        if schema_id != self.last_id:
            self.last_format = self.registry.format_of(schema_id) or self.json
            self.last_id = schema_id
        return self.last_format.read(tape, body)

    def _json_after(
        self, tape: Tape, data: Span, prefix: cython.Py_ssize_t, otherwise: Any
    ) -> cython.int:
        """`otherwise` is the reason to give if it is not JSON, or a schema id to name."""
        body = Span(data.start + prefix, data.size - prefix)
        try:
            return self.json.read(tape, body)
        except RecordError:
            head: bytes = body.start[: min(body.size, 64)]
            if head.lstrip()[:1] in (b"{", b"["):
                raise
        raise RecordError(
            otherwise if isinstance(otherwise, str) else diagnosis.needs_a_registry(head, otherwise)
        )
