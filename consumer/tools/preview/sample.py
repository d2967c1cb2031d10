"""Holds a sample of records, and works out their fields and what each would do to a graph."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from consumer.input.formats.values import Cell, Moment
from consumer.input.mapping.audit import fields_of
from consumer.input.mapping.decoder import Decoded, Decoder
from consumer.values import scope
from consumer.values.fields import BATCH_EVENTS, CLOCKLESS, RecordError
from consumer.values.record_batch import RecordBatch
from maintainer import Column, Events, IgnoreList, Op, VertexId

_ADDING = (Op.INSERT, Op.ROW_EDGE, Op.ACT)
_TYPES = {Moment: "time", bool: "boolean", int: "integer", Decimal: "number", float: "number"}
_TYPES |= {Cell: "text", str: "string", bytes: "bytes", list: "list", dict: "object"}


@dataclass(frozen=True)
class Sample:
    """The records that a preview looks at, from a file or a topic."""

    source: str
    """The file or the topic, in words."""
    records: RecordBatch
    places: list[str]
    """Where each record is, in words."""
    timestamps: Column | None = None
    unreadable: int = 0
    """How many records cannot be decoded, whatever the mapping."""


@dataclass
class Fields:
    """The fields seen in a sample's rows."""

    rows: int = 0
    values: dict[str, list[Any]] = field(default_factory=dict)
    """The values that are not null, keyed by each field's dotted path."""

    def add(self, row: dict[str, Any]) -> None:
        """Count a row, and keep the values of its fields."""
        self.rows += 1
        for path, value in fields_of(row):
            self.values.setdefault(path, []).extend([] if value is None else [value])

    def types(self, path: str) -> str:
        """Name the types of a field's values, as in "integer, string"."""
        values = self.values[path]
        found = (next(name for kind, name in _TYPES.items() if isinstance(v, kind)) for v in values)
        return ", ".join(dict.fromkeys(found)) or "null"


def documents(sample: Sample, decoder: Decoder) -> Iterator[tuple[Any, list[Any]]]:
    """Yield the document and the rows of each record that can be decoded."""
    for row, value in enumerate(sample.records.values()):
        with suppress(RecordError):
            if value:
                yield decoder.explain(value, sample.records.value_header(row))


@dataclass
class Outcomes:
    """What a sample's records would do: their events, and why any is skipped or rejected."""

    events: list[str] = field(default_factory=list)
    """Each event, in words."""
    edges: list[list[tuple[str, str]]] = field(default_factory=list)
    """The edges of each record that has events."""
    records_with_events: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    """How many records are skipped for each reason."""
    rejected: list[tuple[str, str]] = field(default_factory=list)
    """The place and the reason of each rejected record."""
    actions: list[tuple[int, VertexId, VertexId]] = field(default_factory=list)
    """The time, the actor and the object of each action that has a time."""
    prefixes: list[str] = field(default_factory=list)
    """The prefixes of the mapping's sides, such as "user:"."""


def outcomes_of(
    sample: Sample, decoder: Decoder, scoped: bool, ignored: IgnoreList | None = None
) -> Outcomes:
    """Decode a sample, and note what becomes of each record.

    The sample is first decoded whole, so that the decoder logs its warnings. It is then decoded a
    record at a time, to tie each reason to its record.
    """
    found, batch = Outcomes(prefixes=[side.prefix for side in decoder.rules.sides]), sample.records
    decoder.decode(batch, sample.timestamps, max_events=BATCH_EVENTS)
    for row, place in enumerate(sample.places):
        failures = decoder.failures()
        stamp = None if sample.timestamps is None else sample.timestamps[row : row + 1]
        decoded = decoder.decode(batch.take(slice(row, row + 1)), stamp)
        decoded, has_ignored = _without_ignored(decoded, ignored or IgnoreList(), scoped)
        failed = [test for test, count in decoder.failures().items() if count > failures[test]]
        found.events += _in_words(decoded.events.op, decoded.events.ends.to_array(), scoped)
        if len(decoded.events):
            found.records_with_events += 1
            found.edges.append(_edges_of(decoded.events, scoped))
            found.actions += _actions_of(decoded.events)
        if len(found.events) > BATCH_EVENTS:
            rest = len(batch) - row - 1
            found.skipped["was not looked at, as those before it gave so many edges"] += rest
            break
        if decoded.rejections:
            found.rejected.append((place, decoded.rejections[0].reason))
        elif failed and not np.isin(decoded.events.op, _ADDING).any():
            found.skipped[f"fails --where {failed[0]!r}"] += 1
        elif has_ignored:
            found.skipped["has an edge with an end that is ignored"] += 1
        elif decoded.absent_sides:
            found.skipped["has an edge with a null or absent side"] += 1
        elif not len(decoded.events):
            found.skipped["is null" if batch.value(row) is None else "changes no edge"] += 1
    return found


def _without_ignored(decoded: Decoded, ignored: IgnoreList, scoped: bool) -> tuple[Decoded, bool]:
    """Return one record's events without those that are ignored, and whether it had any."""
    if not len(rows := ignored.ignored_edges(decoded.events, scoped)):
        return decoded, False
    kept = np.delete(np.arange(len(decoded.events)), rows)
    return replace(decoded, events=decoded.events.take(kept)), True


def _edges_of(events: Events, scoped: bool) -> list[tuple[str, str]]:
    """Return the two ends of each edge that the events add."""
    inserts = events.take(np.flatnonzero(np.isin(events.op, _ADDING)))
    names = [scope.split(held, scoped)[-1] for held in inserts.ends.to_array().tolist()]
    return list(zip(names[::2], names[1::2], strict=True))


def _actions_of(events: Events) -> list[tuple[int, VertexId, VertexId]]:
    actions = events.take(np.flatnonzero((events.op == Op.ACT) & (events.time > CLOCKLESS)))
    ends = actions.ends.to_array().tolist()
    return list(zip(actions.time.tolist(), ends[::2], ends[1::2], strict=True))


def _in_words(ops: Column, ends: Column, scoped: bool) -> Iterator[str]:
    """Describe events for a person, as in `insert  a -- b`."""
    names = [" in ".join(reversed(scope.split(held, scoped))) for held in ends.tolist()]
    codes = [*ops.tolist(), None]
    for at, op in enumerate(codes[:-1]):
        u, v = names[2 * at : 2 * at + 2]
        if op in (Op.INSERT, Op.ROW_EDGE, Op.REMOVE):
            yield f"{'remove' if op == Op.REMOVE else 'insert'}  {u} -- {v}"
        elif op == Op.ACT:
            yield f"action  {u} on {v}"
        elif op in (Op.REMOVE_VERTEX, Op.TRUNCATE):
            yield f"remove  the vertex {u}" if op == Op.REMOVE_VERTEX else "remove  every row"
        elif codes[at + 1] != Op.ROW_EDGE:
            yield "remove  whatever edges its row gave"
