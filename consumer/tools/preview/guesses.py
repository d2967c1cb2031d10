"""Guesses what records are and which flags would map them, and tests the guesses on a sample."""

import logging
import re
import shlex
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from consumer.input.files import names as naming
from consumer.input.formats.values import Moment
from consumer.input.mapping.audit import fields_of
from consumer.input.mapping.change_feeds import doubt_about_keys, op_field_among, row_id_for
from consumer.input.mapping.decoder import Decoder
from consumer.input.registry.schemas import Registry
from consumer.settings import Source, for_input
from consumer.tools.preview.sample import Fields, Sample
from consumer.values.errors import SettingsError
from consumer.values.fields import ALIASES, OPS, RecordError, is_number, seems_seconds
from consumer.values.times import parse_time

_SCHEMA_KINDS = {"AVRO": "Avro", "PROTOBUF": "Protobuf", "JSON": "JSON Schema"}
_ACTORS = ("user", "customer", "account", "member", "author")
"""The kinds of id that name someone who acts."""
_IDENTIFIERS = ("device", "ip", "card", "email", "phone", "address", "wallet", "iban", "cookie")
"""The kinds of id that one person may share among several accounts."""
_PEOPLE = {"payer", "sender", "buyer", "caller", "debtor", "follower", "rater", "originator"}
"""The roles in a pair of fields that make its vertices users, and not accounts."""

_OF_CHANGES = ("--op-", "--edges ", "--row-id ")  # flags that are only of use together
_MOST_DISORDER = 0.3  # the share of a stream's own times that may go backwards
_NEARLY_ALL, _LEAST_TO_JUDGE = 0.9, 20
_MOST_REJECTED = 0.02  # the share of the records that may be bad whatever the flags


def is_debezium(document: Any) -> bool:
    """Say whether a document is a Debezium change event, in its envelope or flattened."""
    if not isinstance(document, dict):
        return False
    has_row = document.keys() & {"after", "before"}
    enveloped = document.get("op") in ("c", "r", "u", "d", "t") and has_row
    return bool(enveloped or document.keys() & {"__deleted", "__op", "iodebeziumop"})


def format_of(sample: Sample, registry: Registry | None, debezium: bool) -> str:
    """Describe in words the commonest formats among a sample's records."""
    kinds = registry.kinds if registry else {}

    def kind(value: bytes, header: bytes) -> str:
        if header[:1] == b"\1":  # a version byte, and then the 16 bytes of a GUID
            found = _SCHEMA_KINDS.get(kinds.get(header[1:17], ""), "a format")
            return f"{found} with its schema's GUID in a header"
        if value[:1] != b"\0" or len(value) < 5:  # framing is a 0 and a 4-byte schema id
            wrapped = value.replace(b" ", b"").startswith((b'{"schema":', b'{"payload":'))
            plain = "JSON" if value.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in b'{["n' else "not JSON"
            return "JSON in Kafka Connect's schema wrapper" if wrapped else plain
        number = int.from_bytes(value[1:5])
        found = _SCHEMA_KINDS.get(kinds.get(number, ""), "a registry's framing")
        return f"{found} with schema id {number}"

    values = enumerate(sample.records.values())
    counts = Counter(kind(value, sample.records.value_header(at)) for at, value in values if value)
    listed = "; ".join(kind for kind, _ in counts.most_common(5))
    return f"{listed}, from Debezium" if debezium else listed


def suggest(fields: Fields) -> list[str]:
    """Guess the flags that would map these fields. Each is a flag and its value, shell-quoted."""
    names = [path for path, values in fields.values.items() if values]
    lowered = {name.lower() for name in names}
    standard = {role for role, aliases in ALIASES.items() if lowered.intersection(aliases)}
    flags = []
    if not standard >= {"u", "v"}:
        flags = _edges(fields, [name for name in names if _could_be_ids(fields.values[name])])
    ops = [name for name in names if {str(v).lower() for v in fields.values[name]} <= OPS.keys()]
    if op_field := op_field_among({name: fields.values[name][0] for name in names}):
        flags += [("--op-field", op_field), ("--edges", "rows")]
    elif ops and "op" not in standard:
        flags.append(("--op-field", ops[0]))
    times = [name for name in names if _is_time(name, fields.values[name][0])]
    times = [name for name in times if naming.is_of_an_event(name)]
    times.sort(key=lambda name: _disorder(fields.values[name]) > _MOST_DISORDER)
    if times and "ts" not in standard:
        flags.append(("--ts-field", times[0]))
    first = fields.values[times[0]][0] if times else None
    if is_number(str(first)) and not isinstance(first, Moment) and seems_seconds(float(str(first))):
        flags.append(("--ts-unit", "s"))
    return [f"{flag} {shlex.quote(value)}" for flag, value in flags]


def suggest_row_id(sample: Sample, decoder: Decoder, source: Source) -> list[str]:
    """Suggest --row-id for the changes of Maxwell, Canal or AWS DMS, if their keys will not do."""
    if source.semantics.edges != "rows" or source.records.row_id or decoder.rules.debezium:
        return []
    changes = []
    for at, value in enumerate(sample.records.values()):
        with suppress(RecordError):
            rows = decoder.explain(value, sample.records.value_header(at))[1] if value else []
            changes += [(sample.records.key(at), dict(fields_of(row))) for row in rows]
    changes = [(key, values) for key, values in changes if op_field_among(values)]
    row_id = changes and doubt_about_keys(changes) and row_id_for(changes[0][1])
    return [f"--row-id {shlex.quote(row_id)}"] if row_id else []


def _disorder(values: list[Any]) -> float:
    """Return the share of a field's times that are before the one in the record before."""
    try:
        times = [parse_time(value) for value in values]
    except RecordError:
        return 1
    return sum(later < earlier for earlier, later in pairwise(times)) / len(times)


def _edges(fields: Fields, names: list[str]) -> list[tuple[str, str]]:
    """Guess the flags for the edges, from the names of the fields that could hold ids.

    A pair such as sender and receiver comes first. Failing that, the actor's id is joined to each
    of the other ids.
    """
    names = [name for name in names if not _is_a_line(name, fields)]
    directed = [pair for _, pair in sorted(naming.directed_pairs(names))]
    directed = [(u, v) for u, v in directed if _differ(fields, names[u], names[v])]
    if pair := next(iter(directed), None) or naming.twin_columns(names):
        return _from_a_pair(fields, names, names[pair[0]], names[pair[1]])
    ids = [name for name in names if naming.is_id(name) and naming.kind_of(name)]
    repeating = [n for n in ids if len(set(map(str, fields.values[n]))) < len(fields.values[n])]
    ids = repeating if len(repeating) > 1 else ids  # one that never repeats is the record's own
    ids.sort(key=lambda name: naming.kind_of(name) not in _ACTORS)
    if len(ids) < 2:
        return list(zip(("--u-field", "--v-field"), names, strict=True)) if len(names) == 2 else []
    ids = ids[:1] + [name for name in ids[1:] if _may_link(fields, ids[0], name)]
    sides = [f"{naming.kind_of(name)}:{name}" for name in ids[:5]]
    return [("--edge", f"{sides[0]},{side}") for side in sides[1:]]


def _from_a_pair(fields: Fields, names: list[str], u: str, v: str) -> list[tuple[str, str]]:
    """Return the flags that join `u` to `v`, and to any identifiers of `u`, such as its device."""
    identifiers = {
        name: kind for name in names if name not in (u, v) and (kind := _identifier_kind(name))
    }
    identifiers = {
        name: kind
        for name, kind in identifiers.items()
        if not _is_named_after(name, v, u) and _may_link(fields, u, name)
    }
    is_always_there = len(fields.values[u]) == len(fields.values[v]) == fields.rows
    if is_always_there and not identifiers and "list" not in fields.types(u) + fields.types(v):
        return [("--u-field", u), ("--v-field", v)]
    kind = naming.kind_of(u)
    if kind != naming.kind_of(v) or kind in identifiers.values():
        kind = "user" if kind in _PEOPLE else "account"
    others = [
        f"{kind}:{v}",
        *(f"{identifier}:{name}" for name, identifier in list(identifiers.items())[:6]),
    ]
    return [("--edge", f"{kind}:{u},{other}") for other in others]


def _is_a_line(name: str, fields: Fields) -> bool:
    """Say whether a field is a numbered line of an address, or follows one."""
    first_line = re.sub(r"\d$", "1", name)
    values = [str(value) for value in fields.values.get(first_line, ())]
    return name[-1:].isdecimal() and naming.is_a_line(name, values)


def _differ(fields: Fields, one: str, other: str) -> bool:
    """Say whether two fields mostly hold different values, as the ends of an edge must."""
    pairs = list(zip(fields.values[one], fields.values[other], strict=False))
    return 2 * sum(a == b for a, b in pairs) <= len(pairs)


def _may_link(fields: Fields, actor: str, name: str) -> bool:
    """Say whether a field's values may be shared by records, so that an edge to them links any.

    If even the actors hardly repeat, the sample is too small to tell, and the field's name decides.
    """
    if not _hardly_repeats(fields.values[name]):
        return True
    return _hardly_repeats(fields.values[actor]) and _identifier_kind(name) is not None


def _hardly_repeats(values: list[Any]) -> bool:
    items = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return len(items) >= _LEAST_TO_JUDGE and len(set(map(str, items))) > _NEARLY_ALL * len(items)


def _identifier_kind(name: str) -> str | None:
    """Return the kind of identifier that a field holds, or None.

    For example, ip_address holds an "ip" and device.fingerprint a "device", but device_type holds
    none.
    """
    suffixes = ("id", "no", "number", "hash", "fingerprint")
    words = [word for word in naming.words(name) if word not in suffixes]
    if words[-2:] in (["ip", "address"], ["ip", "addr"], ["email", "address"]):
        return words[-2]
    return words[-1] if words and words[-1] in _IDENTIFIERS else None


def _is_named_after(name: str, one: str, other: str) -> bool:
    """Say whether a field is named after one side and not the other, as payee.email is."""
    return bool((set(naming.words(one)) - set(naming.words(other))) & set(naming.words(name)))


def _could_be_ids(values: list[Any]) -> bool:
    return not any(isinstance(value, bool | Moment) for value in values)


def _is_time(name: str, value: Any) -> bool:
    """Say whether a field seems to hold times, from its name and one of its values."""
    dated = isinstance(value, str) and not is_number(value) and value[:4].isdecimal()
    if isinstance(value, Moment) or dated or naming.is_time(name):
        with suppress(RecordError):
            return parse_time(value) > 1e8  # a smaller number is more likely a count or an id
    return False


def with_flags(source: Source, flags: list[str], sharded: bool = False) -> Source:
    """Return a source with suggested flags applied. What the user gave stays, but for --format."""
    records, semantics = source.records, source.semantics
    for flag, value in map(shlex.split, flags):
        name = flag.removeprefix("--").replace("-", "_")
        if name == "edges":
            if "edges" in semantics.defaulted:
                semantics = replace(semantics, edges=value)
        elif name == "edge":
            records = replace(records, edge=(*records.edge, value))
        elif name == "normalize":
            records = replace(records, normalize=(*records.normalize, value))
        elif name == "format" or not getattr(records, name):
            records = replace(records, **{name: value})  # type: ignore[arg-type]
    return replace(source, records=records, semantics=for_input(semantics, records, sharded))


def tried(flags: list[str], source: Source, sample: Sample, registry: Registry | None) -> list[str]:
    """Return those of the flags that work on the sample, or none if together they give no edge."""

    def works(chosen: list[str]) -> bool:
        """Say whether these flags give edges, and reject almost no records."""
        try:
            trial = with_flags(source, chosen)
            semantics = replace(trial.semantics, window=None)
            decoder = Decoder(trial.records, semantics, registry=registry)
        except SettingsError:
            return False
        logging.disable(logging.WARNING)  # flags that are only being tried get no warnings
        try:
            decoded = decoder.decode(sample.records)
        finally:
            logging.disable(logging.NOTSET)
        rejected = len(decoded.rejections) - sample.unreadable
        gives_edges = bool(decoded.events.names_vertices().any())
        return gives_edges and rejected <= _MOST_REJECTED * len(sample.records)

    edges = [flag for flag in flags if flag.startswith("--edge ")]
    options = [flag for flag in flags if flag.startswith(("--ts-", *_OF_CHANGES))]
    needed = [flag for flag in flags if flag not in edges + options]
    kept = needed + [edge for edge in edges if works([*needed, edge])]
    if not works(kept):
        return []
    for group in (_OF_CHANGES, ("--ts-",)):
        own = [option for option in options if option.startswith(group)]
        kept += own if own and works(kept + own) else []
    return kept
