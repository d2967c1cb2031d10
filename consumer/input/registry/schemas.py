"""Finds the format that reads a record, given its schema's id or GUID."""

import copy
import json
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from consumer.input.formats._avro import AvroFormat
from consumer.input.formats._protobuf import ProtobufFormat
from consumer.input.registry.client import Answer, RegistryClient, for_half_a_minute, json_object
from consumer.settings import Records
from consumer.values.errors import StopError
from consumer.values.fields import RecordError

_ASK_AGAIN = 10.0  # the seconds for which an unknown or unusable schema is not asked for again
_MAX_FAILURES = 10_000  # that are remembered
_MAX_REFERENCES = 200


class Registry:
    """A cache of the formats of one topic's values, which fetches their schemas from a registry.

    A `Decoder` uses it, on whichever thread decodes. While the registry is down, a call waits for
    as long as `keep_waiting(seconds so far)` is true.

    Each of a Confluent registry's contexts numbers its schemas from 1. So a schema is asked for
    along with its subject, `TOPIC-value`, by which the registry finds the right context.
    """

    def __init__(
        self,
        settings: Records,
        keep_waiting: Callable[[float], bool] = for_half_a_minute,
        topic: str | None = None,
    ) -> None:
        self._client = RegistryClient(settings, keep_waiting)
        self._subject = topic and f"{topic}-value"
        self._formats: dict[int | bytes, Any] = {}
        self._failures: dict[int | bytes, tuple[float, str]] = {}
        self.kinds: dict[int | bytes, str] = {}
        """The type of each schema that has been fetched: AVRO, PROTOBUF or JSON."""

    @property
    def url(self) -> str:
        return self._client.url

    def for_keys(self) -> "Registry":
        """Return the same registry for the topic's keys, whose subject is `TOPIC-key`."""
        if not self._subject:
            return self
        keys = copy.copy(self)
        keys._subject = f"{self._subject.removesuffix('-value')}-key"
        keys._formats, keys._failures, keys.kinds = {}, {}, {}
        return keys

    def format_of(self, schema_id: int | bytes) -> Any:
        """Return the format for a schema's id or GUID, or None if its records are JSON.

        Raise RecordError if the schema is unknown, or cannot be used.
        """
        if schema_id not in self._formats:
            until, reason = self._failures.get(schema_id, (0, ""))
            if time.monotonic() < until:
                raise RecordError(reason)
            try:
                self._formats[schema_id] = self._build(schema_id)
            except RecordError as error:
                if len(self._failures) > _MAX_FAILURES:
                    self._failures.clear()
                self._failures[schema_id] = (time.monotonic() + _ASK_AGAIN, str(error))
                raise
        return self._formats[schema_id]

    def _build(self, schema_id: int | bytes) -> Any:
        """Fetch a schema and those that it refers to, and build its format."""
        if isinstance(schema_id, int):
            path, what = f"/schemas/ids/{schema_id}", f"schema id {schema_id}"
        else:
            guid = uuid.UUID(bytes=schema_id)
            path, what = f"/schemas/guids/{guid}", f"schema GUID {guid}"
        found = None
        if self._subject and isinstance(schema_id, int):
            # Producers may name subjects otherwise, and some registries then say "not found".
            with suppress(RecordError):
                found = self._get(f"{path}?subject={quote(self._subject, safe='')}", what)
        found = found or self._get(path, what)
        kind = self.kinds[schema_id] = found.get("schemaType") or _kind_of(found["schema"])
        if kind == "JSON":
            return None
        try:
            return _format(kind, found["schema"], self._references(found, {}))
        except (OSError, MemoryError, ImportError, StopError, RecordError):
            raise
        except Exception as error:  # each library has kinds of its own
            raise RecordError(f"{what} cannot be used: {error}") from None

    def _references(self, schema: Any, seen: dict[str, str], depth: int = 0) -> dict[str, str]:
        """Fetch all the schemas that one refers to, and return their texts by name.

        Each comes after those that it refers to itself.
        """
        for reference in schema.get("references") or ():
            if len(seen) + depth > _MAX_REFERENCES:
                raise RecordError(f"its schema has over {_MAX_REFERENCES} references, or a cycle")
            if (name := reference["name"]) not in seen:
                subject = quote(_in_context_of(schema, str(reference["subject"])), safe="")
                version = quote(str(reference["version"]), safe="")
                path = f"/subjects/{subject}/versions/{version}?deleted=true"
                found = self._get(path, f"the reference {name!r}")
                self._references(found, seen, depth + 1)
                seen[name] = found["schema"]
        return seen

    def _get(self, path: str, what: str) -> dict[str, Any]:
        """Fetch one schema, or raise RecordError if the registry does not know it."""

        def is_final(answer: Answer) -> bool:
            if answer.status == 200:
                return isinstance(answer.body.get("schema"), str)
            has_no_guids = "/guids/" in path and answer.body.get("error_code") == 404
            return answer.is_not_found or has_no_guids

        answer = self._client.request(path, what, is_final)
        if answer.status != 200:
            raise RecordError(f"the registry does not know {what}")
        return answer.body


def _in_context_of(parent: dict[str, Any], subject: str) -> str:
    """Qualify a reference's subject with the context of the schema that makes it, as in `:.eu:`."""
    context = re.match(r":\.[^:]+:", str(parent.get("subject") or ""))
    return context[0] + subject if context and not subject.startswith(":.") else subject


def _format(kind: str, schema: str, references: dict[str, str]) -> Any:
    """Build the format for the text of an Avro or a Protobuf schema."""
    if kind == "AVRO":
        parsed = [json.loads(text, strict=False) for text in (schema, *references.values())]
        return AvroFormat(parsed[0], parsed[1:])
    if kind == "PROTOBUF":
        from consumer.input.formats import proto_files  # which is slow to load

        descriptor = proto_files.file_descriptor(schema, references)
        return ProtobufFormat(descriptor, proto_files.is_text(schema))
    raise ValueError(f"it is of the type {kind}")


def _kind_of(schema: str) -> str:
    """Guess a schema's type from its text.

    Confluent leaves the type out for Avro, and some other registries for every schema.
    """
    if schema.lstrip()[:1] not in '{["':
        return "PROTOBUF"
    parsed = json_object(schema)
    is_json = parsed.keys() & {"$schema", "properties"} or parsed.get("type") == "object"
    return "JSON" if is_json else "AVRO"
