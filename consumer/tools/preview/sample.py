"""A sample of records, and what their fields and their outcomes are."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.input.formats.values import Cell, Moment
from consumer.input.mapping.audit import fields_of
from consumer.input.mapping.decoder import Decoded, Decoder
from consumer.settings import GraphRules, SourceRule
from consumer.values import scope
from consumer.values.fields import BATCH_EVENTS, RecordError
from consumer.values.record_batch import RecordBatch
from maintainer import Column, Events, IgnoreList, Op

_TYPES = {Moment: "time", bool: "boolean", int: "integer", Decimal: "number", float: "number"}
_TYPES |= {Cell: "text", str: "string", bytes: "bytes", list: "list", dict: "object"}


@dataclass(frozen=True)
class Sample:
    source: str
    records: RecordBatch
    places: list[str]
    """Where each record is, in words."""
    timestamps: Column | None = None
    unreadable: int = 0
    """How many no mapping could read."""


@dataclass
class Fields:
    """By dotted path, the values that are not null."""

    rows: int = 0
    values: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, row: dict[str, Any]) -> None:
        self.rows += 1
        for path, value in fields_of(row):
            self.values.setdefault(path, []).extend([] if value is None else [value])

    def types(self, path: str) -> str:
        found = (
            next(n for kind, n in _TYPES.items() if isinstance(v, kind)) for v in self.values[path]
        )
        return ", ".join(dict.fromkeys(found)) or "null"


def documents(sample: Sample, decoder: Decoder) -> Iterator[tuple[Any, list[Any]]]:
    for row, value in enumerate(sample.records.values()):
        with suppress(RecordError):
            if value:
                yield decoder.explain(value, sample.records.value_header(row))


@dataclass
class Outcomes:
    events: list[str] = field(default_factory=list)
    edges: list[list[tuple[str, str]]] = field(default_factory=list)
    """Those that each record gives."""
    eventful: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    rejected: list[tuple[str, str]] = field(default_factory=list)
    """Each one's place and reason."""


def outcomes_of(
    sample: Sample, decoder: Decoder, scoped: bool, ignored: IgnoreList | None = None
) -> Outcomes:
    """The whole sample first, for the warnings; then a record at a time, for the reasons."""
    found, batch = Outcomes(), sample.records
    source = SourceRule("rows" if decoder.rules.rows else "set")
    graph = LiveGraph.empty(GraphRules((source,), scoped), ignored)
    decoder.decode(batch, sample.timestamps, max_events=BATCH_EVENTS)
    for row, place in enumerate(sample.places):
        failures = decoder.failures()
        decoded = decoder.decode(batch.take(slice(row, row + 1)))
        decoded, has_ignored = _without_ignored(decoded, graph)
        failed = [test for test, count in decoder.failures().items() if count > failures[test]]
        found.events += _in_words(decoded.events.op, decoded.events.ends.to_array(), scoped)
        if len(decoded.events):
            found.eventful += 1
            found.edges.append(_edges_of(decoded.events, scoped))
        if len(found.events) > BATCH_EVENTS:
            found.skipped["was not looked at, as those before it gave so many edges"] += (
                len(batch) - row - 1
            )
            break
        if decoded.rejections:
            found.rejected.append((place, decoded.rejections[0].reason))
        elif failed and not np.isin(decoded.events.op, (Op.INSERT, Op.ROW_EDGE)).any():
            found.skipped[f"fails --where {failed[0]!r}"] += 1
        elif has_ignored:
            found.skipped["has an edge with an end that is ignored"] += 1
        elif decoded.absent_sides:
            found.skipped["has an edge with a null or absent side"] += 1
        elif not len(decoded.events):
            found.skipped["is null" if batch.value(row) is None else "changes no edge"] += 1
    return found


def _without_ignored(decoded: Decoded, graph: LiveGraph) -> tuple[Decoded, bool]:
    """Return one record's events without those that the graph ignores, and whether it had any."""
    batch = Batch.of_lines(decoded, np.zeros(1), 0, graph.rules)
    if (ignored := graph.apply(batch).applied.ignored) is None:
        return decoded, False
    kept = np.delete(np.arange(len(decoded.events)), ignored)
    return replace(decoded, events=decoded.events.take(kept)), True


def _edges_of(events: Events, scoped: bool) -> list[tuple[str, str]]:
    inserts = events.take(np.flatnonzero(np.isin(events.op, (Op.INSERT, Op.ROW_EDGE))))
    names = [scope.split(held, scoped)[-1] for held in inserts.ends.to_array().tolist()]
    return list(zip(names[::2], names[1::2], strict=True))


def _in_words(ops: Column, ends: Column, scoped: bool) -> Iterator[str]:
    names = [" in ".join(reversed(scope.split(held, scoped))) for held in ends.tolist()]
    codes = [*ops.tolist(), None]
    for at, op in enumerate(codes[:-1]):
        u, v = names[2 * at : 2 * at + 2]
        if op in (Op.INSERT, Op.ROW_EDGE, Op.REMOVE):
            yield f"{'remove' if op == Op.REMOVE else 'insert'}  {u} -- {v}"
        elif op in (Op.REMOVE_VERTEX, Op.TRUNCATE):
            yield f"remove  the vertex {u}" if op == Op.REMOVE_VERTEX else "remove  every row"
        elif codes[at + 1] != Op.ROW_EDGE:
            yield "remove  whatever edges its row gave"
