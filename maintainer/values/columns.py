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
"""The origin of an edge that no known record gave."""

VertexId = int | str
"""A vertex's id, as the library returns it: a signed 64-bit integer or a string."""
Whole = int | np.integer[Any]
"""An integer of Python or of NumPy."""
AnyId = Whole | str
"""A vertex's id, as a caller may pass it."""
Column = NDArray[Any]
"""A NumPy array of any type."""


def whole(k: Whole) -> int:
    """Return a core number as an `int`. Raise TypeError for a float, a bool or any other type."""
    if isinstance(k, bool) or not isinstance(k, int | np.integer):
        raise TypeError(f"a core number is an integer, not {k!r}")
    return int(k)


class Op(IntEnum):
    """The kind of an event. The numbers are stored in journals, and never change.

    A source of rows takes ROW, NEW_ROW, EDGE_ROW, ROW_EDGE and TRUNCATE. Any other source takes
    INSERT, REMOVE and EXPIRE. Both take REMOVE_VERTEX and TICK. A source with `together` also takes
    ACT.

    >>> np.array([Op.INSERT, Op.REMOVE], np.uint8)
    array([0, 1], dtype=uint8)
    """

    INSERT = 0
    """Inserts the edge between the event's two ids."""
    REMOVE = 1
    """Removes the edge. In a counted source, it undoes one insert."""
    REMOVE_VERTEX = 2
    """Removes every edge of the event's first id, from all sources."""
    EXPIRE = 3
    """Removes the edge, however often it was inserted."""
    TICK = 4
    """Does nothing itself, but lets a cutoff take effect."""
    ROW = 5
    """Replaces a row's edges with the ROW_EDGE events that follow. Both ids are the row's key."""
    ROW_EDGE = 6
    """Gives one edge of the row before it."""
    TRUNCATE = 7
    """Removes every row of its source."""
    NEW_ROW = 8
    """Acts as ROW, for a key that is expected to be new. `Stats.overwritten` counts the others."""
    EDGE_ROW = 9
    """Acts as ROW, for a row that stands for a plain edge. An older repeat keeps the later time."""
    SETTINGS = 10
    """Stands for a change of rules, in the result of `change_rules`. `apply` refuses it."""
    ACT = 11
    """Says that the first id, an actor, acts on the second, an object. See `Together`."""


class Outcome(IntEnum):
    """The effect that an event had on the live edges, as `Applied.outcome` reports it.

    >>> Outcome(1).name
    'UNCHANGED'
    """

    APPLIED = 0
    """An edge came or went, or the rules were changed."""
    UNCHANGED = 1
    """No edge came or went, as with a repeat, the removal of an absent edge, or a self-loop."""
    LATE = 2
    """An insert or a row had already expired, or an action was so old that it may miss meetings."""


class CoreChange(NamedTuple):
    """A change of one vertex's core number, from `old` to `new`.

    A core of 0 means that the vertex has no edge that counts.

    >>> vertex, old, new = CoreMaintainer.from_edges([(1, 2)]).insert_edge(2, 3)[0]
    >>> vertex, old, new
    (3, 0, 1)
    """

    vertex: VertexId
    old: int
    new: int


@dataclass(frozen=True, eq=False)
class Ids:
    """A column of integer and string ids, held as arrays with no Python object for each.

    Make one with `Ids.of`, or pass an int64 array of integer ids to the constructor.

    Id `i` is the integer `keys[i]` if `lengths[i]` is -1. Otherwise it is `lengths[i]` bytes of
    UTF-8 at offset `keys[i]` of `text`. A column that has only integers needs no `lengths`.

    >>> ids = Ids.of(["ann", 7])
    >>> ids.keys.tolist(), ids.lengths.tolist(), ids.text
    ([0, 7], [3, -1], b'ann')
    """

    keys: NDArray[np.int64]
    lengths: NDArray[np.int32] | None = None
    text: bytes = b""

    def __len__(self) -> int:
        return len(self.keys)

    @staticmethod
    def of(ids: Sequence[AnyId]) -> "Ids":
        """Return a column of these Python integers and strings.

        Raises:
            TypeError: If an id has another type.
            OverflowError: If an integer does not fit int64.
            ValueError: If a string has over 1 MiB.
        """
        return Ids(*_id_columns.of_objects(ids))

    def take(self, rows: Column | slice) -> "Ids":
        """Return the ids that an array of indices, a mask or a slice selects. They share `text`.

        >>> Ids.of(["ann", "bob", 7]).take(slice(1, 3)).to_array().tolist()
        ['bob', 7]
        """
        lengths = None if self.lengths is None else np.ascontiguousarray(self.lengths[rows])
        return Ids(np.ascontiguousarray(self.keys[rows]), lengths, self.text)

    def to_array(self) -> Column:
        """Return the ids as an int64 array if there are no `lengths`, or else as Python objects.

        >>> Ids.of([1, 2]).to_array(), Ids.of([1, "ann"]).to_array()
        (array([1, 2]), array([1, 'ann'], dtype=object))
        """
        if self.lengths is None:
            return self.keys
        return np.fromiter(_id_columns.to_objects(self), object, len(self))

    def validate(self) -> None:
        """Raise ValueError unless every string lies within `text` and is UTF-8."""
        _id_columns.validate(self)

    def compact(self) -> "Ids":
        """Return the same ids without any text that `take` has left unused.

        >>> Ids.of(["ann", "bob"]).take(slice(1, 2)).compact().text
        b'bob'
        """
        return self if self.lengths is None else Ids(*_id_columns.compacted(self))

    @staticmethod
    def concatenate(parts: Sequence["Ids"]) -> "Ids":
        """Return one column with the ids of all the parts, in order.

        >>> Ids.concatenate([Ids.of([7]), Ids.of(["ann"])]).to_array().tolist()
        [7, 'ann']
        """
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
    """A batch of events, as columns, for `CoreMaintainer.apply`.

    Event `i` does `op[i]` to the ids at `2 * i` and `2 * i + 1` of `ends`, at `time[i]`. An event
    that needs fewer than two ids still has two, and the spare ones are not used. Each array must be
    contiguous, and of exactly the type below.

    >>> ops = np.array([Op.INSERT, Op.INSERT, Op.REMOVE], np.uint8)
    >>> events = Events(ops, Ids.of([1, 2, 2, 3, 1, 2]), time=np.array([10, 20, 30]))
    >>> m = CoreMaintainer()
    >>> m.apply(events).taken, sorted(m)
    (3, [2, 3])
    """

    op: NDArray[np.uint8]
    """Each event's `Op`."""
    ends: Ids
    time: NDArray[np.int64]
    """Each event's time, in any unit that the cutoffs share."""
    source: NDArray[np.uint8] | None = None
    """Each event's index in `Rules.sources`. If it is None, all are from the first source."""
    origin: NDArray[np.int64] | None = None
    """The caller's own number for the record behind each event: from 0, or -1 for none.

    With `evidence`, a `Link` gives it back.
    """

    def __len__(self) -> int:
        return len(self.op)

    def take(self, rows: Column) -> "Events":
        """Return the events at these indices.

        >>> events = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 3, 4]), np.array([10, 20]))
        >>> events.take(np.array([1])).ends.to_array()
        array([3, 4])
        """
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
        """Return the events, with those at these indices made into self-loops.

        A self-loop changes no edge, but it keeps the event's place and its time. An action becomes
        an insert, since an actor could act on an object of the same name.

        >>> events = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 3, 4]), np.array([10, 20]))
        >>> events.with_self_loops(np.array([1])).ends.to_array()
        array([1, 2, 3, 3])
        """
        if not len(rows):
            return self
        places = np.arange(len(self.ends))
        places[2 * rows + 1] = 2 * rows
        ops = self.op.copy()
        ops[rows[ops[rows] == Op.ACT]] = Op.INSERT
        return replace(self, op=ops, ends=self.ends.take(places))

    def names_vertices(self) -> Column:
        """Return a mask of the events whose ids are vertices or objects, not keys or spare ids.

        >>> ops = np.array([Op.ROW, Op.ROW_EDGE], np.uint8)
        >>> Events(ops, Ids.of([9, 9, 1, 2]), np.array([0, 0])).names_vertices().tolist()
        [False, True]
        """
        return (self.op <= Op.EXPIRE) | (self.op == Op.ROW_EDGE) | (self.op == Op.ACT)

    def vertex_ids(self) -> Ids:
        """Return `ends` without the keys of rows. The spare ids of a TICK stay.

        >>> ops = np.array([Op.ROW, Op.ROW_EDGE], np.uint8)
        >>> Events(ops, Ids.of([9, 9, 1, 2]), np.array([0, 0])).vertex_ids().to_array()
        array([1, 2])
        """
        keyed = (self.op >= Op.ROW) & (self.op != Op.ROW_EDGE) & (self.op != Op.ACT)
        return self.take(np.flatnonzero(~keyed)).ends if keyed.any() else self.ends

    @staticmethod
    def concatenate(parts: Sequence["Events"]) -> "Events":
        """Return one batch with the events of all the parts, in order.

        If only some parts have `source` or `origin`, the others get source 0 and no origin.

        >>> one = Events(np.zeros(1, np.uint8), Ids.of([1, 2]), np.array([10]))
        >>> len(Events.concatenate([one, one]))
        2
        """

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
        """Return these events, with event `i` of `others` put before the one at `positions[i]`.

        >>> events = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 3, 4]), np.array([10, 30]))
        >>> other = Events(np.zeros(1, np.uint8), Ids.of([5, 6]), np.array([20]))
        >>> events.interleave(other, np.array([1])).time
        array([10, 20, 30])
        """
        both = Events.concatenate([self, others])
        rows = np.arange(len(both))
        return both.take(np.insert(rows[: len(self)], positions, rows[len(self) :]))


@dataclass(frozen=True, eq=False)
class Changes:
    """Every core change of a batch, in order, as columns.

    Event number `event[i]` took `vertex[i]` from core `old[i]` to core `new[i]`. Iterating gives a
    `CoreChange` for each.

    >>> changes = CoreMaintainer().insert_edges([(1, 2), (2, 3)])
    >>> changes.event.tolist(), list(changes)[-1]
    ([0, 0, 1], CoreChange(vertex=3, old=0, new=1))
    """

    event: NDArray[np.int64]
    ids: Ids
    old: NDArray[np.int32]
    new: NDArray[np.int32]

    @property
    def vertex(self) -> Column:
        """The id of each change's vertex. With string ids, the array is built on each use."""
        return self.ids.to_array()

    def __len__(self) -> int:
        return len(self.event)

    def __iter__(self) -> Iterator[CoreChange]:
        return map(CoreChange, self.vertex.tolist(), self.old.tolist(), self.new.tolist())

    def take(self, rows: Column | slice) -> "Changes":
        """Return the changes that an array of indices, a mask or a slice selects.

        >>> changes = CoreMaintainer().insert_edges([(1, 2), (2, 3)])
        >>> list(changes.take(changes.event == 1))
        [CoreChange(vertex=3, old=0, new=1)]
        """
        return Changes(self.event[rows], self.ids.take(rows), self.old[rows], self.new[rows])

    def net(self) -> "Changes":
        """Return one change for each vertex that ends on another core than it began with.

        Each has the number of the last event that changed its vertex, and they come in that order.

        >>> changes = CoreMaintainer().insert_edges([(1, 2), (2, 3), (3, 1)])
        >>> len(changes), len(changes.net()), min(changes.net())
        (6, 3, CoreChange(vertex=1, old=0, new=2))
        """
        first, last = first_and_last_rows(self.ids)
        order = np.argsort(last)
        first, last = first[order], last[order]
        moved = self.old[first] != self.new[last]
        first, last = first[moved], last[moved]
        return Changes(self.event[last], self.ids.take(last), self.old[first], self.new[last])
