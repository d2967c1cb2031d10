"""What records seem to be, and the flags that would suit them."""

import shlex
from collections import Counter
from contextlib import suppress
from typing import Any

from consumer.input.files import names as naming
from consumer.input.formats.values import Moment
from consumer.input.mapping.audit import op_field_among
from consumer.input.registry.schemas import Registry
from consumer.tools.preview.sample import Fields, Sample
from consumer.values.fields import ALIASES, OPS, RecordError, is_number, seems_seconds
from consumer.values.times import parse_time

_KINDS = {"AVRO": "Avro", "PROTOBUF": "Protobuf", "JSON": "JSON Schema"}
_ACTORS = ("user", "customer", "account", "member", "author")
_TRACES = ("device", "ip", "card", "email", "phone", "address", "wallet", "iban", "cookie")
"""What one actor leaves behind under many names."""
_PEOPLE = {"payer", "sender", "buyer", "caller", "debtor", "follower", "rater", "originator"}


def is_debezium(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    enveloped = document.get("op") in ("c", "r", "u", "d", "t") and document.keys() & {
        "after",
        "before",
    }
    return bool(enveloped or document.keys() & {"__deleted", "__op", "iodebeziumop"})


def format_of(sample: Sample, registry: Registry | None, debezium: bool) -> str:
    def kind(value: bytes, header: bytes) -> str:
        if header[:1] == b"\1":
            found = _KINDS.get(registry.kinds.get(header[1:17], "") if registry else "", "a format")
            return f"{found} with its schema's GUID in a header"
        if value[:1] != b"\0" or len(value) < 5:
            wrapped = value.replace(b" ", b"").startswith((b'{"schema":', b'{"payload":'))
            plain = "JSON" if value.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in b'{["n' else "not JSON"
            return "JSON in Kafka Connect's schema wrapper" if wrapped else plain
        number = int.from_bytes(value[1:5])
        found = _KINDS.get(
            registry.kinds.get(number, "") if registry else "", "a registry's framing"
        )
        return f"{found} with schema id {number}"

    values = enumerate(sample.records.values())
    kinds = Counter(kind(value, sample.records.value_header(at)) for at, value in values if value)
    listed = "; ".join(kind for kind, _ in kinds.most_common(5))
    return f"{listed}, from Debezium" if debezium else listed


def suggest(fields: Fields) -> list[str]:
    """Each is a flag with its value, as a shell would need it."""
    names = [path for path, values in fields.values.items() if values]
    standard = {
        role for role, aliases in ALIASES.items() if any(n.lower() in aliases for n in names)
    }
    flags = []
    if not standard >= {"u", "v"}:
        flags = _edges(fields, [name for name in names if _could_be_ids(fields.values[name])])
    ops = [name for name in names if {str(v).lower() for v in fields.values[name]} <= OPS.keys()]
    if op_field := op_field_among({name: fields.values[name][0] for name in names}):
        flags += [("--op-field", op_field), ("--edges", "rows")]
    elif ops and "op" not in standard:
        flags.append(("--op-field", ops[0]))
    times = [name for name in names if _is_time(name, fields.values[name][0])]
    if times and "ts" not in standard:
        flags.append(("--ts-field", times[0]))
    first = fields.values[times[0]][0] if times else None
    if is_number(str(first)) and not isinstance(first, Moment) and seems_seconds(float(str(first))):
        flags.append(("--ts-unit", "s"))
    return [f"{flag} {shlex.quote(value)}" for flag, value in flags]


def _edges(fields: Fields, names: list[str]) -> list[tuple[str, str]]:
    """Two fields of one kind and the first one's traces, or else the main kind with the others."""
    directed = [pair for _, pair in sorted(naming.directed_pairs(names))]
    if pair := next(iter(directed), None) or naming.twin_columns(names):
        return _from_a_pair(fields, names, names[pair[0]], names[pair[1]])
    ids = [name for name in names if naming.is_id(name) and naming.kind_of(name)]
    repeating = [n for n in ids if len(set(map(str, fields.values[n]))) < len(fields.values[n])]
    ids = repeating if len(repeating) > 1 else ids  # one that never repeats is the record's own
    ids.sort(key=lambda name: naming.kind_of(name) not in _ACTORS)
    if len(ids) < 2:
        return list(zip(("--u-field", "--v-field"), names, strict=True)) if len(names) == 2 else []
    sides = [f"{naming.kind_of(name)}:{name}" for name in ids[:5]]
    return [("--edge", f"{sides[0]},{side}") for side in sides[1:]]


def _from_a_pair(fields: Fields, names: list[str], u: str, v: str) -> list[tuple[str, str]]:
    traces = {name: kind for name in names if name not in (u, v) and (kind := _trace_of(name))}
    traces = {name: kind for name, kind in traces.items() if not _is_of(name, v, u)}
    is_always_there = len(fields.values[u]) == len(fields.values[v]) == fields.rows
    if is_always_there and not traces and "list" not in fields.types(u) + fields.types(v):
        return [("--u-field", u), ("--v-field", v)]
    kind = naming.kind_of(u)
    if kind != naming.kind_of(v) or kind in traces.values():
        kind = "user" if kind in _PEOPLE else "account"
    others = [f"{kind}:{v}", *(f"{trace}:{name}" for name, trace in list(traces.items())[:6])]
    return [("--edge", f"{kind}:{u},{other}") for other in others]


def _trace_of(name: str) -> str | None:
    """As in ip_address or device.fingerprint, but not device_type."""
    words = [
        w for w in naming.words(name) if w not in ("id", "no", "number", "hash", "fingerprint")
    ]
    if words[-2:] in (["ip", "address"], ["ip", "addr"], ["email", "address"]):
        return words[-2]
    return words[-1] if words and words[-1] in _TRACES else None


def _is_of(name: str, one: str, other: str) -> bool:
    """Whether a field is named after one side, as payee.email is."""
    return bool((set(naming.words(one)) - set(naming.words(other))) & set(naming.words(name)))


def _could_be_ids(values: list[Any]) -> bool:
    return not any(isinstance(value, bool | Moment) for value in values)


def _is_time(name: str, value: Any) -> bool:
    dated = isinstance(value, str) and not is_number(value) and value[:4].isdecimal()
    if isinstance(value, Moment) or dated or naming.is_time(name):
        with suppress(RecordError):
            return parse_time(value) > 1e8
    return False
