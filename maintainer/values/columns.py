"""Batches of ids, events and core changes, held as arrays so that no Python runs per edge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintainer.ids import _id_columns
from maintainer.ids._vertex_ids import first_and_last_rows

NO_ORIGIN = -1
"""For an edge that no known record gave."""

VertexId = int | str
Whole = int | np.integer[Any]
AnyId = Whole | str
"""What may be passed as a vertex id."""
Column = NDArray[Any]


def whole(k: Whole) -> int:
    """A core number, which a float is not."""
    if isinstance(k, bool) or not isinstance(k, int | np.integer):
        raise TypeError(f"a core number is an integer, not {k!r}")
    return int(k)


class Op(IntEnum):
    """What an event does. The numbers are stored in journals and never change."""

    INSERT = 0
    REMOVE = 1
    REMOVE_VERTEX = 2
    EXPIRE = 3
    """Removes an edge however often it was inserted."""
    TICK = 4
    """Does nothing itself, but lets a cutoff take effect."""
    ROW = 5
    """Both ids are a row's key. The ROW_EDGE events that follow become all of its edges."""
    ROW_EDGE = 6
    TRUNCATE = 7
    """Removes every row."""
    NEW_ROW = 8
    """A ROW whose key is expected to be new; see `Stats.overwritten`."""
    EDGE_ROW = 9
    """A ROW that stands for a plain edge, and so is never made older."""
    SETTINGS = 10
    """What `change_rules` reports. It cannot be given to `apply`."""


class Outcome(IntEnum):
    APPLIED = 0
    UNCHANGED = 1
    """No edge came or went: a repeat, an absent edge, a self-loop."""
    LATE = 2
    """An insert that had already expired."""


class CoreChange(NamedTuple):
    vertex: VertexId
    old: int
    new: int


@dataclass(frozen=True, eq=False)
class Ids:
    """A column of integer and string ids.

    Id `i` is the integer `keys[i]` if `lengths[i]` is -1. Otherwise it is `lengths[i]` bytes of
    UTF-8 at offset `keys[i]` of `text`. A column of integers alone may have no `lengths`.
    """

    keys: NDArray[np.int64]
    lengths: NDArray[np.int32] | None = None
    text: bytes = b""

    def __len__(self) -> int:
        return len(self.keys)

    @staticmethod
    def of(ids: Sequence[AnyId]) -> "Ids":
        return Ids(*_id_columns.of_objects(ids))

    def take(self, rows: Column | slice) -> "Ids":
        lengths = None if self.lengths is None else np.ascontiguousarray(self.lengths[rows])
        return Ids(np.ascontiguousarray(self.keys[rows]), lengths, self.text)

    def to_array(self) -> Column:
        """An int64 array if every id is an integer, and otherwise an array of objects."""
        if self.lengths is None:
            return self.keys
        return np.fromiter(_id_columns.to_objects(self), object, len(self))

    def validate(self) -> None:
        """Raise ValueError unless every string lies within `text` and is UTF-8."""
        _id_columns.validate(self)

    def compact(self) -> "Ids":
        """Without the text that `take` has left unused."""
        return self if self.lengths is None else Ids(*_id_columns.compacted(self))

    @staticmethod
    def concatenate(parts: Sequence["Ids"]) -> "Ids":
        if all(part.lengths is None for part in parts):
            return Ids(np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)]))
        keys, lengths, offset = [], [], 0
        for part in parts:
            own = np.full(len(part), -1, np.int32) if part.lengths is None else part.lengths
            lengths.append(own)
            keys.append(np.where(own >= 0, part.keys + offset, part.keys))
            offset += len(part.text)
        text = b"".join(part.text for part in parts)
        return Ids(np.concatenate(keys), np.concatenate(lengths), text)


@dataclass(frozen=True, eq=False)
class Events:
    """Event `i` does `op[i]` to the ids at `2 * i` and `2 * i + 1` of `ends`, at `time[i]`."""

    op: NDArray[np.uint8]
    ends: Ids
    time: NDArray[np.int64]
    source: NDArray[np.uint8] | None = None
    """Each one's place in `Rules.sources`. Without it, all are the first source's."""
    origin: NDArray[np.int64] | None = None
    """The caller's number for the record behind each, from 0, which evidence cites."""

    def __len__(self) -> int:
        return len(self.op)

    def take(self, rows: Column) -> "Events":
        """The events at these indices."""
        keys = self.ends.keys.reshape(-1, 2).take(rows, axis=0).ravel()
        lengths = self.ends.lengths
        if lengths is not None:
            lengths = lengths.reshape(-1, 2).take(rows, axis=0).ravel()
        return Events(
            self.op[rows],
            Ids(keys, lengths, self.ends.text).compact(),
            self.time[rows],
            None if self.source is None else self.source[rows],
            None if self.origin is None else self.origin[rows],
        )

    def with_self_loops(self, rows: Column) -> "Events":
        """Return the events with those at these indices made self-loops.

        A self-loop is no edge, but it keeps the event's place and its time.
        """
        if not len(rows):
            return self
        places = np.arange(len(self.ends))
        places[2 * rows + 1] = 2 * rows
        return replace(self, ends=self.ends.take(places))

    def names_vertices(self) -> Column:
        """For each event, whether its ids are vertices, and not a row's key or a filler."""
        return (self.op <= Op.EXPIRE) | (self.op == Op.ROW_EDGE)

    def vertex_ids(self) -> Ids:
        """`ends`, without the keys of rows."""
        keyed = (self.op >= Op.ROW) & (self.op != Op.ROW_EDGE)
        return self.take(np.flatnonzero(~keyed)).ends if keyed.any() else self.ends

    @staticmethod
    def concatenate(parts: Sequence["Events"]) -> "Events":
        def joined(name: str, dtype: Any, default: int) -> Any:
            columns = [getattr(part, name) for part in parts]
            if all(column is None for column in columns):
                return None
            return np.concatenate(
                [
                    np.full(len(part), default, dtype) if column is None else column
                    for part, column in zip(parts, columns, strict=True)
                ]
            )

        return Events(
            np.concatenate([np.empty(0, np.uint8), *(part.op for part in parts)]),
            Ids.concatenate([part.ends for part in parts]),
            np.concatenate([np.empty(0, np.int64), *(part.time for part in parts)]),
            joined("source", np.uint8, 0),
            joined("origin", np.int64, NO_ORIGIN),
        )

    def interleave(self, others: "Events", positions: Column) -> "Events":
        """These events, with each of `others` put before the event at its position."""
        both = Events.concatenate([self, others])
        rows = np.arange(len(both))
        return both.take(np.insert(rows[: len(self)], positions, rows[len(self) :]))


@dataclass(frozen=True, eq=False)
class Changes:
    """Every V* of a batch, in order: `event[i]` took `vertex[i]` from `old[i]` to `new[i]`."""

    event: NDArray[np.int64]
    ids: Ids
    old: NDArray[np.int32]
    new: NDArray[np.int32]

    @property
    def vertex(self) -> Column:
        return self.ids.to_array()

    def __len__(self) -> int:
        return len(self.event)

    def __iter__(self) -> Iterator[CoreChange]:
        return map(CoreChange, self.vertex.tolist(), self.old.tolist(), self.new.tolist())

    def take(self, rows: Column | slice) -> "Changes":
        return Changes(self.event[rows], self.ids.take(rows), self.old[rows], self.new[rows])

    def net(self) -> "Changes":
        """One change for each vertex that ends on another core than it began, by its last event."""
        first, last = first_and_last_rows(self.ids)
        order = np.argsort(last)
        first, last = first[order], last[order]
        moved = self.old[first] != self.new[last]
        first, last = first[moved], last[moved]
        return Changes(self.event[last], self.ids.take(last), self.old[first], self.new[last])
