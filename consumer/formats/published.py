"""Reads corestream's own output, in either of its forms. It needs no registry."""

from functools import cache
from importlib.resources import files
from typing import Any

import orjson

from consumer.formats._avro import AvroFormat
from consumer.text import printable

_PREFIX = 5
_FILES = {"output": "output.avsc", "rings": "ring.avsc"}


@cache
def avro_schema(role: str) -> str:
    """For the "output" or the "rings" topic."""
    return orjson.dumps(
        orjson.loads((files("consumer") / "schemas" / _FILES[role]).read_bytes())
    ).decode()


class Published:
    """For one thread. Both methods raise ValueError for a record that corestream did not write."""

    def __init__(self, role: str) -> None:
        self._avro = AvroFormat(orjson.loads(avro_schema(role)))

    def fields(self, value: bytes) -> dict[str, Any]:
        """As in JSON."""
        if not value.startswith(b"\0"):
            if not isinstance(record := orjson.loads(value), dict):
                raise ValueError("it is not an object")
            return record
        parsed = self._avro.parse(value[_PREFIX:])
        record = {name: field for name, field in parsed.items() if field is not None or name == "v"}
        if "links" in record:
            record["links"] = [list(link.values()) for link in record["links"]]
        return record

    def json(self, value: bytes) -> bytes:
        if not value.startswith(b"\0"):
            return value
        return printable(orjson.dumps(self.fields(value)).decode()).encode()
