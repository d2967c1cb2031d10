"""The mapping's flags, parsed. They are data, and are never evaluated as code."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from consumer.errors import SettingsError
from consumer.settings import Records, Semantics
from consumer.values.fields import ALIASES, is_number

OPERATORS = ("=", "<", "<=", ">", ">=")

_SIDE = re.compile(r"\s*(?:([\w.-]+):)?\s*(\S(?:.*\S)?)\s*", re.S)
_QUOTED = r"'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\""
_TEST = re.compile(
    rf"\s*(?P<path>{_QUOTED}|[^=!<>]+?)\s*(?:(?P<operator>==?|!=|<>|<=?|>=?)(?P<value>.*)"
    r"|\s(?P<negated>not\s+)?in\s*\((?P<values>.*)\)\s*)",
    re.I | re.S,
)
_ITEM = re.compile(rf"\s*({_QUOTED}|[^,'\"][^,]*?)\s*(?:,|$)", re.S)
_MORE_THAN_A_VALUE = re.compile(r"^[=!<>]|\s(and|or|&&|\|\|)\s", re.I)


class Path(NamedTuple):
    flag: str
    names: tuple[str, ...]
    """One exact name or dotted path, or else aliases, which may be in any letter case."""
    exact: bool = True

    def __str__(self) -> str:
        return self.names[0]


class Side(NamedTuple):
    prefix: str
    path: Path


class Literal(NamedTuple):
    text: str
    number: Decimal | None
    """None for text, which a number in quotes is too."""


class Test(NamedTuple):
    """It passes if the operator holds for any of the values, or, if `negated`, for none."""

    text: str
    path: Path
    operator: str
    values: tuple[Literal, ...]
    negated: bool = False


@dataclass(frozen=True)
class Rules:
    edges: tuple[tuple[Side, Side], ...]
    strict: bool
    """There is one edge, and a record must have both its sides: --edge was not given."""
    tests: tuple[Test, ...]
    op: Path
    ts: Path
    graph: Path | None
    row_id: tuple[Path, ...]
    debezium: bool
    rows: bool
    ts_unit: str | None
    ts_format: str | None

    @staticmethod
    def of(records: Records, semantics: Semantics, bipartite: bool = False) -> "Rules":
        if records.edge and (records.u_field or records.v_field or bipartite):
            raise SettingsError("--edge takes the place of --u-field, --v-field and --bipartite.")
        rows = semantics.edges == "rows"
        if records.row_id and not rows:
            raise SettingsError(
                f"--row-id needs --edges rows, and this graph's are {semantics.edges}."
            )
        u, v = (Side(f"{role}:" * bipartite, _role(role, records)) for role in "uv")
        row_id = (name.strip() for name in records.row_id.split(",")) if records.row_id else ()
        return Rules(
            edges=tuple(map(parse_edge, records.edge)) or ((u, v),),
            strict=not records.edge,
            tests=tuple(map(parse_test, records.where)),
            op=_role("op", records),
            ts=_role("ts", records),
            graph=Path("--graph-field", (semantics.graph_field,))
            if semantics.graph_field
            else None,
            row_id=tuple(Path("--row-id", (name,)) for name in row_id),
            debezium=records.format == "debezium",
            rows=rows,
            ts_unit=records.ts_unit,
            ts_format=records.ts_format,
        )

    def named_paths(self) -> list[Path]:
        sides = [side.path for edge in self.edges for side in edge]
        paths = [
            *sides,
            *(test.path for test in self.tests),
            self.op,
            self.ts,
            self.graph,
            *self.row_id,
        ]
        return [path for path in dict.fromkeys(paths) if path and path.exact]


def parse_edge(text: str) -> tuple[Side, Side]:
    sides = [_SIDE.fullmatch(side) for side in text.split(",")]
    if len(sides) != 2 or not all(side and not side[2].endswith(":") for side in sides):
        raise SettingsError(
            f"--edge {text!r} is not two sides, as in user:user.id,device:device_id."
        )
    u, v = (
        Side(f"{side[1]}:" if side[1] else "", Path("--edge", (side[2],))) for side in sides if side
    )
    return u, v


def parse_test(text: str) -> Test:
    match = _TEST.fullmatch(text)
    if match and match["operator"]:
        items = [match["value"].strip()]
    else:
        listed = match["values"] if match else ""
        items = [] if _ITEM.sub("", listed).strip() else _ITEM.findall(listed)
    unquoted = [item for item in items if not re.fullmatch(_QUOTED, item)]
    if not match or not items or not all(items) or any(map(_MORE_THAN_A_VALUE.search, unquoted)):
        raise SettingsError(
            f"--where {text!r} is not a field, an operator and a value, as in 'amount >= 100' or "
            "'status in (paid, sent)'. Repeat the flag for AND, and quote a value that needs it."
        )
    if "null" in map(str.lower, unquoted):
        raise SettingsError(
            f"--where {text!r}: a null field fails every test. Quote 'null' for the word."
        )
    operator = {"==": "=", "<>": "!=", None: "="}.get(match["operator"], match["operator"])
    values = (Literal(_unquote(i), Decimal(i) if is_number(i) else None) for i in items)
    path = Path("--where", (_unquote(match["path"]),))
    negated = bool(match["negated"]) or operator == "!="
    return Test(text, path, "=" if negated else operator, tuple(values), negated)


def _unquote(item: str) -> str:
    return item[1:-1].replace(item[0] * 2, item[0]) if re.fullmatch(_QUOTED, item) else item


def _role(role: str, records: Records) -> Path:
    name = getattr(records, f"{role}_field")
    return Path(f"--{role}-field", (name,) if name else ALIASES[role], exact=bool(name))


def flags_of(records: Records) -> dict[str, str]:
    """Those of the settings that decide a record's events, and that are set."""
    names = (
        "format",
        "op_field",
        "u_field",
        "v_field",
        "ts_field",
        "ts_unit",
        "ts_format",
        "edge",
        "where",
    )
    values = {f"--{name.replace('_', '-')}": getattr(records, name) for name in names}
    return {f: " and ".join(v) if isinstance(v, tuple) else v for f, v in values.items() if v}
