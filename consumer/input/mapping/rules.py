"""Parses the mapping's flags into the rules that the mapper follows."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from itertools import combinations
from typing import NamedTuple

from consumer.input.mapping.where import Test, parse_test, parse_tests
from consumer.settings import Records, Semantics
from consumer.values.errors import SettingsError
from consumer.values.fields import ALIASES, HEADER_PATH, KEY_PATH, Path
from consumer.values.times import zone_named

# One side of an --edge: [TYPE:]PATH.
_SIDE = re.compile(r"\s*(?:([\w.-]+):)?\s*(\S(?:.*\S)?)\s*", re.S)
# Two sides and a test. Without an operator after it, the word "if" is part of a field's name.
_EDGE_WITH_TEST = re.compile(
    r"([^,]+,[^,]+?)\s+if\s+(.*(?:[=<>]|\s(?:in|is|like|within|same)\b).*)", re.I | re.S
)
# The settings that decide which events a record gives.
_DECIDING = (
    "format op_field u_field v_field ts_field ts_unit ts_format ts_zone edge where missing "
    "normalize remove_where together"
)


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
    edge_tests: tuple[tuple[Test, ...], ...] = ()
    """For each --edge, the tests after its `if`."""
    removal_tests: tuple[Test, ...] = ()
    forms: tuple[tuple[str, str], ...] = ()
    """The forms of --normalize, each after the prefix of its ids. The prefix "" covers the rest."""
    feature_id: Path | None = None
    edges_once: bool = False
    """True under --min-count, where a record gives an edge once, however often it holds it."""

    @staticmethod
    def of(records: Records, semantics: Semantics, bipartite: bool = False) -> "Rules":
        """Parse the settings. Raise SettingsError if a flag is malformed, or two conflict."""
        flag = "--together" if records.together else "--edge"
        if records.pairs and (records.u_field or records.v_field or bipartite):
            raise SettingsError(f"{flag} takes the place of --u-field, --v-field and --bipartite.")
        rows = semantics.edges == "rows"
        if records.row_id and not rows:
            raise SettingsError(
                f"--row-id needs --edges rows, and this graph's are {semantics.edges}."
            )
        u, v = (Side(f"{role}:" if bipartite else "", _role(role, records)) for role in "uv")
        row_id = (name.strip() for name in records.row_id.split(",")) if records.row_id else ()
        graph = Path("--graph-field", (semantics.graph_field,)) if semantics.graph_field else None
        return Rules(
            edges=tuple(parse_edge(text, flag) for text in records.pairs) or ((u, v),),
            strict=not records.pairs,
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
            edge_tests=tuple(map(_tests_of_edge, records.pairs)),
            removal_tests=_removal_tests(records.remove_where),
            forms=_forms(records.normalize),
            feature_id=Path("--feature-id", (records.feature_id,)) if records.feature_id else None,
            edges_once=semantics.min_count > 1 and not records.together,
        )

    @property
    def all_tests(self) -> list[Test]:
        of_edges = [test for tests in self.edge_tests for test in tests]
        return [*self.tests, *of_edges, *self.removal_tests]

    @property
    def sides(self) -> list[Side]:
        return [side for edge in self.edges for side in edge]

    @property
    def reads_key(self) -> bool:
        """Whether any path leads into the record's key."""
        return any(name.partition(".")[0] == KEY_PATH for name in self._names())

    @property
    def header_names(self) -> tuple[str, ...]:
        """The headers that paths may lead into. `@header.a.b` could mean either `a.b` or `a`."""
        paths = [name.split(".") for name in self._names() if name.startswith(HEADER_PATH + ".")]
        names = (".".join(path[1 : end + 1]) for path in paths for end in range(1, len(path)))
        return tuple(dict.fromkeys(names))

    def _names(self) -> list[str]:
        return [str(part) for path in self.named_paths() for part in path.parts or [path]]

    @property
    def times(self) -> TimeStyle:
        zone = zone_named(self.ts_zone) if self.ts_zone else None
        return TimeStyle(self.ts_unit, self.ts_format, zone)

    def named_paths(self) -> list[Path]:
        """Return each path that a flag names, once. Defaults such as `u` and `ts` are left out."""
        sides = [side.path for side in self.sides]
        tested = [path for test in self.all_tests for path in (test.path, test.other)]
        paths = [*sides, *tested, self.op, self.ts, self.graph, *self.row_id, self.feature_id]
        return [path for path in dict.fromkeys(paths) if path and path.exact]


def parse_edge(text: str, flag: str = "--edge") -> tuple[Side, Side]:
    """Parse an --edge such as `user:user.id,device:device_id`, or raise SettingsError."""
    with_test = _EDGE_WITH_TEST.fullmatch(text)
    sides = [_SIDE.fullmatch(side) for side in (with_test[1] if with_test else text).split(",")]
    if len(sides) != 2 or not all(side and not side[2].endswith(":") for side in sides):
        raise SettingsError(
            f"{flag} {text!r} is not two sides, as in user:user.id,device:device_id."
        )
    u, v = (
        Side(f"{side[1]}:" if side[1] else "", Path(flag, (side[2],))) for side in sides if side
    )
    return u, v


def _tests_of_edge(text: str) -> tuple[Test, ...]:
    with_test = _EDGE_WITH_TEST.fullmatch(text)
    return parse_tests(with_test[2], "--edge's if") if with_test else ()


def _removal_tests(texts: tuple[str, ...]) -> tuple[Test, ...]:
    """Parse --remove-where. Refuse `a = x` beside `a = y`, which no record can pass."""
    tests = tuple(test for text in texts for test in parse_tests(text, "--remove-where"))
    equalities = [test for test in tests if test.operator == "=" and not test.negated]
    for one, other in combinations(equalities, 2):
        if one.path == other.path and not set(one.values) & set(other.values):
            values = ", ".join(value.text for value in one.values + other.values)
            raise SettingsError(
                "A record must pass every --remove-where, and none can pass these. For either of "
                f"them, write '{one.path} in ({values})'."
            )
    return tests


def _forms(given: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    """Turn texts such as `email:lower` into pairs such as ("email:", "lower")."""
    forms: dict[str, str] = {}
    for kind, colon, form in (text.rpartition(":") for text in given):
        if forms.setdefault(kind + colon, form) != form:
            raise SettingsError(f"--normalize gives two forms{f' for {kind}' if kind else ''}.")
    return tuple(forms.items())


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
