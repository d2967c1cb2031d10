"""From a record's bytes to a JSON document, or to a reason that says what the bytes seem to be."""

import codecs
import json
import re
from typing import Any

import orjson

from consumer.records.fields import MAX_DEPTH, MAX_RECORD_BYTES, RecordError

_REGISTRY_PREFIX = 5  # a zero byte, and the schema's id
_PROTOBUF_TAGS = (b"\x08", b"\x0a")  # field 1, as a number or a string
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a]")
_TOO_DEEP = f"it nests deeper than the limit of {MAX_DEPTH}"
_ONLY_JSON = "corestream reads JSON only"


def parse(value: bytes, *, exact: bool = False) -> Any:
    """`exact` keeps integers past 64 bits, which orjson would round to floats."""
    if len(value) > MAX_RECORD_BYTES:
        raise RecordError(f"it is over the limit of {MAX_RECORD_BYTES} bytes")
    framed = value.startswith(b"\0") and len(value) > _REGISTRY_PREFIX
    body = (value[_REGISTRY_PREFIX:] if framed else value).removeprefix(codecs.BOM_UTF8)
    try:
        document = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise RecordError(_diagnose(body, framed, error)) from None
    if body.count(b"{") + body.count(b"[") > MAX_DEPTH:
        _check_depth(document)
    try:
        return json.loads(body) if exact else document
    except RecursionError:  # a repeated key can hide deep nesting from the check above
        raise RecordError(_TOO_DEEP) from None


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return
        level = [x for item in containers for x in (item.values() if type(item) is dict else item)]
    raise RecordError(_TOO_DEEP)


def _diagnose(body: bytes, framed: bool, error: orjson.JSONDecodeError) -> str:
    if body.startswith(b"[" * MAX_DEPTH) or "depth" in error.msg:
        return _TOO_DEEP
    if body.startswith(b"Obj\x01"):
        return f"it seems to be an Avro container file; {_ONLY_JSON}"
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\0")):
        return "it seems to be UTF-16; records must be UTF-8"
    if not body.lstrip().startswith((b"{", b"[")):
        if framed:
            protobuf = body[:1] == b"\0" and body[1:2] in _PROTOBUF_TAGS
            kind = "Protobuf" if protobuf else "Avro"
            return f"it seems to be {kind} with a Schema Registry prefix; {_ONLY_JSON}"
        if _BINARY.search(body[:64]):
            kind = "Protobuf" if body[:1] in _PROTOBUF_TAGS else "Avro or another binary format"
            return f"it seems to be {kind}; {_ONLY_JSON}"
    return f"it is not valid JSON: {error.msg}, at character {error.pos}"
