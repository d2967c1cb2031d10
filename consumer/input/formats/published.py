"""A reader of corestream's own output records, in JSON or in Avro. It needs no registry."""

from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import orjson

from consumer.input.formats._avro import AvroFormat
from consumer.values.text import printable

_PREFIX = 5  # the bytes of Confluent's framing: a zero, and the schema's id
EXTENDED_RINGS = "extended rings"
SCHEMA_FILES = {
    "output": "output.avsc",
    "rings": "ring.avsc",
    EXTENDED_RINGS: "ring-links.avsc",
    "features": "feature.avsc",
}
"""The Avro schema of each role of topic. Rings have a second, so that the first need not change."""
_VERSION_2 = b"\x04"  # how each record of the second ends. One of the first ends in 0 or 1.


@cache
def avro_schema(role: str) -> str:
    """Return the Avro schema of the topic with this role, as compact JSON."""
    return orjson.dumps(
        orjson.loads((files("consumer") / "schemas" / SCHEMA_FILES[role]).read_bytes())
    ).decode()


class Published:
    """A reader of the records in the "output", "rings" or "features" topic, as `role` says.

    It is for one thread. A method that has to parse a record raises ValueError if it is in neither
    of the forms that corestream writes.
    """

    def __init__(self, role: str) -> None:
        self._avro = AvroFormat(orjson.loads(avro_schema(role)))
        self._has_two_schemas = role == "rings"

    @cached_property
    def _extended(self) -> AvroFormat:
        return AvroFormat(orjson.loads(avro_schema(EXTENDED_RINGS)))

    def fields(self, value: bytes) -> dict[str, Any]:
        """Return a record's fields as its JSON form has them, even if it was written in Avro."""
        if not value.startswith(b"\0"):
            if not isinstance(record := orjson.loads(value), dict):
                raise ValueError("it is not an object")
            return record
        is_extended = self._has_two_schemas and value.endswith(_VERSION_2)
        parsed = (self._extended if is_extended else self._avro).parse(value[_PREFIX:])
        parsed.pop("version", None)
        # The JSON form leaves out null fields other than `v`, and has each link as a list.
        record = {name: field for name, field in parsed.items() if field is not None or name == "v"}
        for name in record.keys() & {"links", "linked", "unlinked"}:
            record[name] = [
                [item for key, item in link.items() if item is not None or key != "earlier"]
                for link in record[name]
            ]
        for vertex in record.get("vertices", ()):
            if vertex["graph"] is None:
                del vertex["graph"]
        return record

    def json(self, value: bytes) -> bytes:
        """Return a record as JSON. One that is not Avro is returned as it is, unchecked."""
        if not value.startswith(b"\0"):
            return value
        return printable(orjson.dumps(self.fields(value)).decode()).encode()
