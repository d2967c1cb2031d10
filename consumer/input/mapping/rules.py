"""Parses the mapping's flags into the rules that the mapper follows.

The text of a --where is data, and is never evaluated as code. It is a path, an operator, and any
values:

    amount >= 100
    status not in (paid, 'on hold')
    ip within 10.0.0.0/8
    name like test*
    payer same as payee
    card is not null
"""

import ipaddress
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from typing import NamedTuple

from consumer.settings import Records, Semantics
from consumer.values.errors import SettingsError
from consumer.values.fields import ALIASES, Path, is_number
from consumer.values.times import zone_named

# One side of an --edge: [TYPE:]PATH.
_SIDE = re.compile(r"\s*(?:([\w.-]+):)?\s*(\S(?:.*\S)?)\s*", re.S)
# The settings that decide which events a record gives.
_DECIDING = "format op_field u_field v_field ts_field ts_unit ts_format ts_zone edge where missing"

OPERATORS = ("=", "<", "<=", ">", ">=")

_QUOTED = r"'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\""  # a quote inside is doubled, as in SQL
_PATH = rf"\s*(?P<path>{_QUOTED}|[^=!<>]+?)"
_COMPARISON = re.compile(
    rf"{_PATH}\s*(?:(?P<operator>==?|!=|<>|<=?|>=?)(?P<value>.*)"
    r"|\s(?P<negated>not\s+)?in\s*\((?P<values>.*)\)\s*)",
    re.I | re.S,
)
_NULL_TEST = re.compile(rf"{_PATH}\s+is\s+(?P<negated>not\s+)?null\s*", re.I | re.S)
_IN_WORDS = re.compile(
    rf"{_PATH}\s+(?:is\s+)?(?P<negated>not\s+)?(?P<operator>within|like|same\s+as)"
    r"(?:\s*\((?P<values>.*)\)\s*|\s(?P<value>.*))",
    re.I | re.S,
)
_ITEM = re.compile(rf"\s*({_QUOTED}|[^,'\"][^,]*?)\s*(?:,|$)", re.S)  # one value in a list
# An unquoted value that starts with an operator, or holds a second test, is a mistake.
_MORE_THAN_A_VALUE = re.compile(r"^[=!<>]|\s(and|or|&&|\|\|)\s", re.I)


class Literal(NamedTuple):
    """One value that is written in a --where."""

    text: str
    number: Decimal | None
    """The number that it spells, or None if it is text. A number in quotes is text."""
    is_quoted: bool = False

    @property
    def truth(self) -> bool | None:
        """The boolean that an unquoted `true` or `false` stands for, and otherwise None."""
        return None if self.is_quoted else {"true": True, "false": False}.get(self.text.lower())


class Test(NamedTuple):
    """One parsed --where.

    It passes if the operator holds for any of the values, or, if `negated`, for none. So `in` is
    `=` with several values, and `!=` is a negated `=`.
    """

    text: str
    path: Path
    operator: str
    """One of OPERATORS, or null, within, like or same."""
    values: tuple[Literal, ...]
    negated: bool = False

    @property
    def other(self) -> Path | None:
        """The path of the second field in a `same as`, and otherwise None."""
        return Path("--where", (self.values[0].text,)) if self.operator == "same" else None

    def doubts(self, field_names: set[str]) -> Iterator[str]:
        """Yield a warning for each unquoted value that seems to be meant for another operator.

        For example, `ip = 10.0.0.0/8` compares text, where `within` was probably meant.
        """
        for text in (value.text for value in self.values if not value.is_quoted):
            if self.operator == "like" and "%" in text and "*" not in text:
                yield f"In --where {self.text!r}, % is only itself. Any text is written *"
            if self.operator != "=":
                continue
            if "/" in text and _network(text):
                yield self._doubt(text, "For a network", "within")
            elif "*" in text:
                yield self._doubt(text, "For a pattern", "like")
            elif text in field_names and not is_number(text):
                yield self._doubt(text, "To compare two fields", "same as")

    def _doubt(self, text: str, purpose: str, operator: str) -> str:
        better = f"{self.path} {'not ' if self.negated else ''}{operator} {text}"
        return (
            f"--where {self.text!r} takes {text} as plain text. {purpose}, write {better!r}; for "
            "the text, put it in quotes"
        )


def parse_test(text: str) -> Test:
    """Parse the text of one --where, or raise SettingsError."""
    in_words, comparison = _IN_WORDS.fullmatch(text), _COMPARISON.fullmatch(text)
    # Text that fits both forms is a comparison, unless it ends in a quoted value: a like 'x=y'.
    if in_words and (not comparison or re.fullmatch(_QUOTED, (in_words["value"] or "").strip())):
        operator = in_words["operator"].lower().split()[0]
        values = _values(text, in_words)
        if operator == "same" and len(values) > 1:
            raise SettingsError(f"--where {text!r}: `same as` takes one field.")
        if operator == "within":
            values = tuple(_as_network(text, value) for value in values)
        return Test(text, _path(in_words), operator, values, bool(in_words["negated"]))
    if not comparison and (null_test := _NULL_TEST.fullmatch(text)):
        return Test(text, _path(null_test), "null", (), bool(null_test["negated"]))
    if not comparison:
        raise _unreadable(text)
    written = comparison["operator"]
    negated = bool(comparison["negated"]) or written in ("!=", "<>")
    operator = written if written in OPERATORS else "="  # as for ==, != and `in`
    return Test(text, _path(comparison), operator, _values(text, comparison), negated)


def _values(text: str, match: re.Match[str]) -> tuple[Literal, ...]:
    """Return the literals of a matched test: its one value, or those in its parentheses."""
    if match["value"] is not None:
        items = [match["value"].strip()]
    else:
        items = [] if _ITEM.sub("", match["values"]).strip() else _ITEM.findall(match["values"])
    unquoted = [item for item in items if not re.fullmatch(_QUOTED, item)]
    if not items or not all(items) or any(map(_MORE_THAN_A_VALUE.search, unquoted)):
        raise _unreadable(text)
    if "null" in map(str.lower, unquoted):
        raise SettingsError(
            f"--where {text!r}: a null field fails every comparison. Write `is null` or `is not "
            "null`, or quote 'null' for the word."
        )
    return tuple(
        Literal(_unquote(item), Decimal(item) if is_number(item) else None, item not in unquoted)
        for item in items
    )


def _unreadable(text: str) -> SettingsError:
    return SettingsError(
        f"--where {text!r} is not a field, an operator and a value, as in 'amount >= 100' or "
        "'status in (paid, sent)'. Repeat the flag for AND, and quote a value that needs it."
    )


def _as_network(text: str, value: Literal) -> Literal:
    if not (network := _network(value.text)):
        raise SettingsError(f"--where {text!r}: {value.text} is not a network such as 10.0.0.0/8.")
    return Literal(network, None)


def _network(text: str) -> str | None:
    """Return the IP network that the text names, in its standard form, or None."""
    try:
        return str(ipaddress.ip_network(text, strict=False))
    except ValueError:
        return None


def _path(match: re.Match[str]) -> Path:
    return Path("--where", (_unquote(match["path"]),))


def _unquote(item: str) -> str:
    return item[1:-1].replace(item[0] * 2, item[0]) if re.fullmatch(_QUOTED, item) else item


class Side(NamedTuple):
    """One end of an edge: where its value is, and the prefix of its id, such as "user:" or ""."""

    prefix: str
    path: Path


class TimeStyle(NamedTuple):
    """The way to read a record's time: --ts-unit, --ts-format and --ts-zone, where they are set."""

    unit: str | None = None
    pattern: str | None = None
    zone: tzinfo | None = None


@dataclass(frozen=True)
class Rules:
    """The parsed flags that say how one source's records become events."""

    edges: tuple[tuple[Side, Side], ...]
    strict: bool
    """True if --edge was not given. There is then one edge, and a record must have both sides."""
    tests: tuple[Test, ...]
    op: Path
    ts: Path
    graph: Path | None
    row_id: tuple[Path, ...]
    debezium: bool
    rows: bool
    """True under --edges rows, where a record replaces the edges of the row that it names."""
    ts_unit: str | None
    ts_format: str | None
    ts_zone: str | None = None
    missing: tuple[str, ...] = ()
    """The words that stand for null."""

    @staticmethod
    def of(records: Records, semantics: Semantics, bipartite: bool = False) -> "Rules":
        """Parse the settings. Raise SettingsError if a flag is malformed, or two conflict."""
        if records.edge and (records.u_field or records.v_field or bipartite):
            raise SettingsError("--edge takes the place of --u-field, --v-field and --bipartite.")
        rows = semantics.edges == "rows"
        if records.row_id and not rows:
            raise SettingsError(
                f"--row-id needs --edges rows, and this graph's are {semantics.edges}."
            )
        u, v = (Side(f"{role}:" if bipartite else "", _role(role, records)) for role in "uv")
        row_id = (name.strip() for name in records.row_id.split(",")) if records.row_id else ()
        graph = Path("--graph-field", (semantics.graph_field,)) if semantics.graph_field else None
        return Rules(
            edges=tuple(map(parse_edge, records.edge)) or ((u, v),),
            strict=not records.edge,
            tests=tuple(map(parse_test, records.where)),
            op=_role("op", records),
            ts=_role("ts", records),
            graph=graph,
            row_id=tuple(Path("--row-id", (name,)) for name in row_id),
            debezium=records.format == "debezium",
            rows=rows,
            ts_unit=records.ts_unit,
            ts_format=records.ts_format,
            ts_zone=records.ts_zone,
            missing=tuple(filter(None, (records.missing or "").split(","))),
        )

    @property
    def times(self) -> TimeStyle:
        zone = zone_named(self.ts_zone) if self.ts_zone else None
        return TimeStyle(self.ts_unit, self.ts_format, zone)

    def named_paths(self) -> list[Path]:
        """Return each path that a flag names, once. Defaults such as `u` and `ts` are left out."""
        sides = [side.path for edge in self.edges for side in edge]
        tested = [path for test in self.tests for path in (test.path, test.other)]
        paths = [*sides, *tested, self.op, self.ts, self.graph, *self.row_id]
        return [path for path in dict.fromkeys(paths) if path and path.exact]


def parse_edge(text: str) -> tuple[Side, Side]:
    """Parse an --edge such as `user:user.id,device:device_id`, or raise SettingsError."""
    sides = [_SIDE.fullmatch(side) for side in text.split(",")]
    if len(sides) != 2 or not all(side and not side[2].endswith(":") for side in sides):
        raise SettingsError(
            f"--edge {text!r} is not two sides, as in user:user.id,device:device_id."
        )
    u, v = (
        Side(f"{side[1]}:" if side[1] else "", Path("--edge", (side[2],))) for side in sides if side
    )
    return u, v


def flags_of(records: Records) -> dict[str, str]:
    """Return the flags that decide a record's events and are set, with their values as text.

    The worker stores these, so that it can warn when one has changed at a restart.
    """
    flags = {}
    for name in _DECIDING.split():
        if value := getattr(records, name):
            flags[f"--{name.replace('_', '-')}"] = (
                " and ".join(value) if isinstance(value, tuple) else value
            )
    return flags


def _role(role: str, records: Records) -> Path:
    """Return the path for "u", "v", "op" or "ts": the one its flag names, or else its aliases."""
    name = getattr(records, f"{role}_field")
    return Path(f"--{role}-field", (name,) if name else ALIASES[role], exact=bool(name))
