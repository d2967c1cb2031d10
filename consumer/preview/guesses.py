"""What records seem to be, and the flags that would suit them."""

import shlex
from collections import Counter
from contextlib import suppress
from typing import Any

from consumer.files import names as naming
from consumer.formats.values import Moment
from consumer.preview.sample import Fields, Sample
from consumer.registry.schemas import Registry
from consumer.values.fields import ALIASES, OPS, RecordError, is_number, seems_seconds
from consumer.values.times import parse_time

_KINDS = {"AVRO": "Avro", "PROTOBUF": "Protobuf", "JSON": "JSON Schema"}
_ACTORS = ("user", "customer", "account", "member", "author")


def is_debezium(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    enveloped = document.get("op") in ("c", "r", "u", "d", "t") and document.keys() & {
        "after",
        "before",
    }
    return bool(enveloped or document.keys() & {"__deleted", "__op"})


def format_of(sample: Sample, registry: Registry | None, debezium: bool) -> str:
    def kind(value: bytes) -> str:
        if value[:1] != b"\0" or len(value) < 5:
            wrapped = value.replace(b" ", b"").startswith((b'{"schema":', b'{"payload":'))
            plain = "JSON" if value.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in b'{["n' else "not JSON"
            return "JSON in Kafka Connect's schema wrapper" if wrapped else plain
        number = int.from_bytes(value[1:5])
        found = _KINDS.get(
            registry.kinds.get(number, "") if registry else "", "a registry's framing"
        )
        return f"{found} with schema id {number}"

    kinds = Counter(map(kind, filter(None, sample.records.values())))
    return "; ".join(kind for kind, _ in kinds.most_common(5)) + ", from Debezium" * debezium


def suggest(fields: Fields) -> list[str]:
    """Each is a flag with its value, as a shell would need it."""
    names = [path for path, values in fields.values.items() if values]
    standard = {
        role for role, aliases in ALIASES.items() if any(n.lower() in aliases for n in names)
    }
    flags = (
        []
        if standard >= {"u", "v"}
        else _edges(fields, [n for n in names if _could_be_ids(fields.values[n])])
    )
    ops = [name for name in names if {str(v).lower() for v in fields.values[name]} <= OPS.keys()]
    flags += [("--op-field", ops[0])] if ops and "op" not in standard else []
    times = [name for name in names if _is_time(name, fields.values[name][0])]
    if times and "ts" not in standard:
        flags.append(("--ts-field", times[0]))
    first = fields.values[times[0]][0] if times else None
    if is_number(str(first)) and not isinstance(first, Moment) and seems_seconds(float(str(first))):
        flags.append(("--ts-unit", "s"))
    return [f"{flag} {shlex.quote(value)}" for flag, value in flags]


def _edges(fields: Fields, names: list[str]) -> list[tuple[str, str]]:
    """Two fields of one kind, or else the main kind with each of the others."""
    directed = [pair for _, pair in sorted(naming.directed_pairs(names))]
    if pair := next(iter(directed), None) or naming.twin_columns(names):
        return [("--u-field", names[pair[0]]), ("--v-field", names[pair[1]])]
    ids = [name for name in names if naming.is_id(name) and naming.kind_of(name)]
    repeating = [n for n in ids if len(set(map(str, fields.values[n]))) < len(fields.values[n])]
    ids = repeating if len(repeating) > 1 else ids  # one that never repeats is the record's own
    ids.sort(key=lambda name: naming.kind_of(name) not in _ACTORS)
    if len(ids) < 2:
        return list(zip(("--u-field", "--v-field"), names, strict=True)) if len(names) == 2 else []
    sides = [f"{naming.kind_of(name)}:{name}" for name in ids[:5]]
    return [("--edge", f"{sides[0]},{side}") for side in sides[1:]]


def _could_be_ids(values: list[Any]) -> bool:
    return not any(isinstance(value, bool | Moment) for value in values)


def _is_time(name: str, value: Any) -> bool:
    dated = isinstance(value, str) and not is_number(value) and value[:4].isdecimal()
    if isinstance(value, Moment) or dated or naming.is_time(name):
        with suppress(RecordError):
            return parse_time(value) > 1e8
    return False
