"""Turns a table's rows into the JSON records that `produce` sends.

A record suits two kinds of worker. One without a mapping reads the fields of the standard form, and
one with the same flags as `produce` reads the table's own columns:

    {"u":"user:ann","v":"user:bob","ts":1766207000000,"payer":"ann","payee":"bob","amount":"12.5"}

A column whose name has a meaning in the standard form goes under OWN_COLUMNS instead, where paths
look first. A row with several edges is an array. Only its first item has the columns, and a null
OWN_COLUMNS marks the others as repeats.
"""

from typing import Any

import orjson

from consumer.input.files.columns import ROLES
from consumer.input.files.table import Table
from consumer.input.mapping.comparisons import readings_of
from consumer.input.mapping.rules import Rules
from consumer.settings import Records
from consumer.values import scope
from consumer.values.fields import ALIASES, NO_TIME, OWN_COLUMNS
from consumer.values.record_batch import RecordBatch
from maintainer import Column, Events, Op

Record = dict[str, Any]

_MARKERS = ("__op", "__deleted", "specversion", "schema", "payload", OWN_COLUMNS)
"""Fields that would make a record look like another kind."""


def standard_events(
    events: Events, records: Column, count: int, graph_field: str | None
) -> list[list[Record]]:
    """Return the events of each of `count` records, in the standard form.

    `records` gives the index of the record that each event came from.
    """
    grouped: list[list[Record]] = [[] for _ in range(count)]
    ends = iter(events.ends.to_array().tolist())
    # `ends` is one iterator, so naming it twice gives each event its u and then its v.
    columns = (records.tolist(), events.op.tolist(), ends, ends, events.time.tolist())
    for record, op, u, v, time in zip(*columns, strict=True):
        *graph, name = scope.split(u, bool(graph_field))
        event: Record = {"op": Op(op).name.lower()} if op else {}  # insert is the default
        event["u"] = name
        if op != Op.REMOVE_VERTEX:
            event["v"] = scope.split(v, bool(graph_field))[-1]
        if time != NO_TIME:
            event["ts"] = time
        if graph_field:
            event[graph_field] = graph[0]
        grouped[record].append(event)
    return grouped


def standard_records(
    events: Events, records: Column, count: int, graph_field: str | None
) -> list[bytes | None]:
    """Return the JSON of each record's events alone, or None for a record that has none."""
    return [*map(_json, standard_events(events, records, count, graph_field))]


class TableRecords:
    """Writes one table's rows as records. `given` has the user's flags, and `rules` their paths."""

    def __init__(self, table: Table, given: Records, rules: Rules) -> None:
        self._table, self._rules, self._cells = table, rules, table.dialect.cells()
        found = table.records
        # For each field that the table gives the mapping, the name that the flags have for it.
        self._flag_names = {str(path): str(path) for path in rules.named_paths()}
        self._flag_names |= {str(p): str(p) for side in rules.sides for p in side.path.parts}
        for role in ("u_field", "v_field", "op_field", "ts_field"):
            if getattr(given, role) and getattr(found, role):
                self._flag_names[getattr(found, role)] = getattr(given, role)
        self._tested = {str(test.path) for test in rules.all_tests}
        # A worker cannot detect a unit or a pattern as the table did, so it gets milliseconds.
        is_detected = (found.ts_unit, found.ts_format) != (given.ts_unit, given.ts_format)
        self._converted_time = given.ts_field if is_detected else None
        self._has_own_unit = bool(given.ts_unit or given.ts_format)
        self._is_mapped = bool(rules.named_paths())
        self._names = [(at, name) for at, name in enumerate(table.names) if name]
        if not table.sample.header:  # --columns u,v,ts only repeats the standard fields
            self._names = [(at, name) for at, name in self._names if name not in ROLES]

    def of(self, rows: RecordBatch, events: Events, records: Column) -> list[bytes | None]:
        """Return the JSON of each row that has events, and None for the others."""
        if self._rules.rows:  # the standard form has no rows
            has_events = set(records.tolist())
            groups: list[list[Record]] = [[{}] if n in has_events else [] for n in range(len(rows))]
        else:
            graph_field = str(self._rules.graph) if self._rules.graph else None
            groups = standard_events(events, records, len(rows), graph_field)
        for row, group in zip(rows.values(), groups, strict=True):
            if row and group and (self._names or self._is_mapped or self._has_own_unit):
                self._add_columns(row, *group)
        return [*map(_json, groups)]

    def _add_columns(self, row: bytes, first: Record, *others: Record) -> None:
        columns, own = self._columns_of(row), {}
        if self._converted_time and "ts" in first:
            columns[self._converted_time] = first["ts"]
        for name, value in columns.items():
            lowered = name.lower()
            is_an_alias = lowered == "op" or (lowered in ALIASES["ts"] and "ts" not in first)
            if self._rules.rows or not (name in first or name in _MARKERS or is_an_alias):
                first[name] = value
            elif name not in first or first[name] != value:
                own[name] = value
        if own or (self._has_own_unit and "ts" in first and not self._rules.rows):
            first[OWN_COLUMNS] = own
        for repeat in others:
            repeat[OWN_COLUMNS] = None

    def _columns_of(self, row: bytes) -> Record:
        """Return a row's cells by name. Those that the flags name are as the mapping read them."""
        cells = self._cells.of(row)
        columns = {str(name): str(cells[at]) or None for at, name in self._names if at < len(cells)}
        if self._is_mapped:
            for field, value in self._table.format.fields_of(row).items():
                if name := self._flag_names.get(field):
                    columns[name] = self._as_text(name, value)
        return columns

    def _as_text(self, name: str, value: Any) -> str | None:
        """Return a field as text that means in JSON what the cell meant in the table."""
        if value is None:
            return None
        if not isinstance(value, str):  # a whole number that was written as a float
            return str(int(value)) if value == int(value) else str(value)
        return str(readings_of(value)[0] if name in self._tested else value)


def _json(events: list[Record]) -> bytes | None:
    if not events:
        return None
    return orjson.dumps(events if len(events) > 1 else events[0])
