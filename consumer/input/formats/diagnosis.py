"""Reasons for rejecting a record that cannot be read, which say what its bytes seem to be."""

import codecs
import re

_PROTOBUF_TAGS = (b"\x08", b"\x0a")  # field 1, as a number or a string
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a]")
_ONLY_FRAMED = "Avro and Protobuf are read in Confluent's framing, with --schema-registry"


def why_not_json(head: bytes, fault: str) -> str:
    """Return the reason to give for a record that is not JSON, judging by its first bytes.

    `fault` is the parser's own complaint, which is used if no other format is recognised.
    """
    if head.startswith(b"Obj\x01"):
        return f"it seems to be an Avro container file; {_ONLY_FRAMED}"
    if head.startswith(b"\xc3\x01"):
        return f"it seems to be in Avro's single-object encoding; {_ONLY_FRAMED}"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\0")):
        return "it seems to be UTF-16; records must be UTF-8"
    if not head.lstrip().startswith((b"{", b"[")) and _BINARY.search(head):
        kind = "Protobuf" if head[:1] in _PROTOBUF_TAGS else "a binary format"
        return f"it seems to be {kind} with no schema id before it; {_ONLY_FRAMED}"
    return f"it is not valid JSON: {fault}"


def of_a_prefix(body: bytes, schema_id: int) -> str:
    """Return the reason to give for a binary record whose schema id cannot be looked up.

    Either the id is impossible, or no registry was given. `body` is what follows the prefix.
    """
    if not 0 < schema_id < 1 << 31:
        return f"it starts as if with a schema id, but no registry gives out the id {schema_id}"
    kind = "Protobuf" if body[:1] == b"\0" and body[1:2] in _PROTOBUF_TAGS else "Avro"
    return (
        f"it seems to be {kind} with a Schema Registry prefix (schema id {schema_id}); pass "
        "--schema-registry URL"
    )


APICURIO = (
    "it seems to have Apicurio's 8-byte schema id; only Confluent's 4-byte framing is read, which "
    "Apicurio's serializers can be set to write"
)
GLUE = "it seems to have AWS Glue's schema prefix, behind which only uncompressed JSON is read"
