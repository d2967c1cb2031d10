"""The mapping's flags, parsed into the rules that the mapper follows."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from consumer.input.mapping.where import Test, parse_test
from consumer.settings import Records, Semantics
from consumer.values.errors import SettingsError
from consumer.values.fields import ALIASES, Path
from consumer.values.times import zone_named

# One side of an --edge: [TYPE:]PATH.
_SIDE = re.compile(r"\s*(?:([\w.-]+):)?\s*(\S(?:.*\S)?)\s*", re.S)
# The settings that decide which events a record gives.
_DECIDING = "format op_field u_field v_field ts_field ts_unit ts_format ts_zone edge where missing"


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
        return TimeStyle(
            self.ts_unit, self.ts_format, zone_named(self.ts_zone) if self.ts_zone else None
        )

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
