"""The public face of the maintainer."""

from __future__ import annotations

import os
import sys
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_SET_ITEM
from cython.cimports.maintainer._adjacency import degree
from cython.cimports.maintainer._graph import INSERT, REMOVE, REMOVE_VERTEX, Graph
from cython.cimports.maintainer._id_columns import Id, from_object, to_object
from cython.cimports.maintainer._platform import new_tuple, prefetch
from cython.cimports.maintainer._scout import fetch_ends, fetch_lists

from maintainer import _bulk, _check, _queries
from maintainer._batch import Batch
from maintainer._id_columns import edge_ends
from maintainer.answers import Component, Page, Stats
from maintainer.columns import Applied, Changes, Column, CoreChange, Events, Op, VertexId
from maintainer.errors import DamagedFileError
from maintainer.image import GraphImage


class CoreMaintainer:
    """A simple undirected graph that keeps every vertex's exact core number.

    >>> m = CoreMaintainer.from_edges([("a", "b"), ("b", "c")])
    >>> sorted(m.insert_edge("c", "a"))[0]
    CoreChange(vertex='a', old=1, new=2)
    >>> m.core_number("b")
    2

    With `counted`, an edge stays until it has been removed as often as inserted. With `timed`,
    each edge remembers when it was last seen, so that `apply` can expire it.

    Ids are signed 64-bit integers or strings, and as in a dict, 42 is not "42". Calls from several
    threads take turns, so a signal handler must not make one. A batch that is interrupted, or runs
    out of memory, leaves a sound graph with some of its events applied and their V* unreported.
    """

    def __cinit__(self) -> None:
        self.lock: Any
        self.graph = Graph(False, False, 62)

    def __init__(self, *, counted: bool = False, timed: bool = False) -> None:
        with self.lock:
            self.graph = Graph(counted, timed, 62)

    @classmethod
    def _with_label_bits(cls, bits: int) -> CoreMaintainer:
        """For tests: so few labels that relabelling is frequent. A shell must fit 2^bits."""
        maintainer: CoreMaintainer = cls()
        maintainer.graph = Graph(False, False, bits)
        return maintainer

    # Whole graphs

    @classmethod
    def from_edges(cls, edges: Any) -> CoreMaintainer:
        """Decompose pairs of ids, an (n, 2) array or a NetworkX graph, in linear time."""
        if callable(getattr(edges, "edges", None)):
            edges = edges.edges()
        maintainer: CoreMaintainer = cls()
        _bulk.load_edges(maintainer.graph, edge_ends(edges))
        return maintainer

    @classmethod
    def from_image(cls, image: GraphImage) -> CoreMaintainer:
        """The graph that an image holds."""
        maintainer: CoreMaintainer = cls(
            counted=image.counts is not None, timed=image.seen is not None
        )
        try:
            _bulk.load_image(maintainer.graph, image)
        except ValueError as error:
            raise DamagedFileError(str(error)) from None
        return maintainer

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> CoreMaintainer:
        """Read a file written by `save`, or a worker's snapshot, where "42" is held as 42."""
        return cls.from_image(GraphImage.load(path))

    def image(self, room: Column | None = None) -> GraphImage:
        """A quick copy of the graph, which another thread can encode while this one goes on."""
        with self.lock:
            return _bulk.copy_image(self.graph, room)

    def room_for_image(self) -> Column:
        """Memory for one later `image`, already paged in: that takes longer than the copy does."""
        with self.lock:
            words = _bulk.image_words(self.graph)
        return np.ones(words + words // 16, np.int64)

    def save(self, path: str | os.PathLike[str]) -> None:
        self.image().save(path)

    # Updates

    def insert_edge(self, u: VertexId, v: VertexId) -> list[CoreChange]:
        """Add an edge and return V*."""
        return self._apply_one(INSERT, u, v)

    def remove_edge(self, u: VertexId, v: VertexId) -> list[CoreChange]:
        """Remove an edge and return V*."""
        return self._apply_one(REMOVE, u, v)

    def remove_vertex(self, vertex: VertexId) -> list[CoreChange]:
        """Remove all of a vertex's edges, and return the net change of each core."""
        return self._apply_one(REMOVE_VERTEX, vertex, vertex)

    def insert_edges(self, edges: Any) -> Changes:
        """Add an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.INSERT, edges)).changes

    def remove_edges(self, edges: Any) -> Changes:
        """Remove an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.REMOVE, edges)).changes

    def apply(
        self, events: Events, cutoffs: Column | None = None, max_changes: int = sys.maxsize
    ) -> Applied:
        """Run mixed events in order.

        On a timed graph, edges last seen at or before `cutoffs[i]` expire before event `i`, and
        an insert that old is late. An expiry's `time` is when its edge was last seen.
        `max_changes` bounds the result's memory, by raising TooManyChangesError.
        """
        with self.lock:
            if cutoffs is not None and not self.graph.ledger.timed:
                raise ValueError("cutoffs need a CoreMaintainer(timed=True)")
            return Batch(self.graph, events).run(cutoffs, max_changes)

    def _apply_one(self, op: cython.int, u: Any, v: Any) -> list[Any]:
        names = cython.declare(Id[2])
        from_object(u, names)
        from_object(v, names + 1)
        first: cython.int = 0
        second: cython.int = 0
        with self.lock:
            graph = self.graph
            graph.ids.fetch(names[0])
            graph.ids.fetch(names[1])
            graph.reserve(2)
            try:
                first = graph.ids.lookup(names[0], op == INSERT)
                second = graph.ids.lookup(names[1], op == INSERT)
                fetch_ends(graph, first, second)
                prefetch(graph.ids.keys + first)  # V* most often is one of the two
                prefetch(graph.ids.keys + second)
                fetch_lists(graph, first, second, op == INSERT)
                graph.apply(op, first, second, 0)
                changes = []
                for i in range(graph.log_size):
                    change = graph.log[i]
                    vertex = to_object(graph.ids.name_of(change.vertex))
                    changes.append(_core_change(vertex, change.old, change.new))
                return changes
            finally:
                graph.forget_if_isolated(first)
                graph.forget_if_isolated(second)
                graph.tidy()

    # Queries

    @property
    def vertex_count(self) -> int:
        with self.lock:
            return self.graph.ids.count

    @property
    def edge_count(self) -> int:
        with self.lock:
            return self.graph.adjacency.edge_count

    @property
    def max_core(self) -> int:
        with self.lock:
            return self.graph.order.max_core()

    @property
    def stats(self) -> Stats:
        with self.lock:
            graph = self.graph
            visited, relabelled = graph.insertion.visited, graph.order.relabelled
            return Stats(visited, graph.promoted, graph.demoted, relabelled, graph.reorders)

    def core_number(self, vertex: VertexId) -> int:
        """0 for an unknown vertex."""
        with self.lock:
            return self.graph.order.core[self._find(vertex)]

    def degree(self, vertex: VertexId) -> int:
        with self.lock:
            return degree(self.graph.adjacency.vertices + self._find(vertex))

    def core_numbers(self) -> dict[VertexId, int]:
        """The core of every vertex that has an edge."""
        return self.members().to_dict()

    def k_core(self, k: int) -> set[VertexId]:
        """The vertices whose core is at least `k`."""
        return set(self.members(k).ids.to_array().tolist())

    def k_shell(self, k: int) -> set[VertexId]:
        """The vertices whose core is exactly `k`."""
        return set(self.members(k, k).ids.to_array().tolist())

    def members(
        self,
        low: int = 1,
        high: int = sys.maxsize,
        *,
        prefix: str = "",
        cursor: int = 0,
        limit: int = sys.maxsize,
    ) -> Page:
        """The vertices with a core from `low` to `high`, and a string id that starts with `prefix`.

        A vertex that qualifies all the while is on exactly one page, even if updates intervene.
        """
        with self.lock:
            return _queries.members(self.graph, low, high, prefix.encode(), cursor, limit)

    def histogram(self, *, prefix: str = "") -> dict[int, int]:
        """The number of vertices at each core."""
        with self.lock:
            return _queries.histogram(self.graph, prefix.encode())

    def component(self, vertex: VertexId, k: int, *, limit: int = sys.maxsize) -> Component:
        """The vertex's connected part of the k-core, cut at `limit` vertices and `limit` edges."""
        with self.lock:
            return _queries.component(self.graph, self._find(vertex), k, limit)

    def check(self) -> None:
        """Raise InvariantError unless the cores, the k-order, deg+ and mcd are all right."""
        with self.lock:
            _check.check(self.graph)

    def _find(self, vertex: Any) -> cython.int:
        name = cython.declare(Id)
        from_object(vertex, cython.address(name))
        return self.graph.ids.lookup(name, False)


def _all_alike(op: Op, edges: Any) -> Events:
    ends = edge_ends(edges)
    count = len(ends) // 2
    return Events(np.full(count, op, np.uint8), ends, np.zeros(count, np.int64))


def _core_change(vertex: Any, old: cython.int, new: cython.int) -> Any:
    """CoreChange(vertex, old, new), without its Python constructor, which is slow."""
    change = new_tuple(CoreChange, 3)
    field: object
    for at in range(3):
        field = vertex if at == 0 else old if at == 1 else new
        Py_INCREF(field)
        PyTuple_SET_ITEM(change, at, field)
    return change
