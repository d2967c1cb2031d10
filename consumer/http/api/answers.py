"""Builds the answers to the /v1 queries.

`GraphView` answers from the live graph. The functions after it answer from the ring history.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import orjson

from consumer.http.api.refusal import NO_LIVE_RING, RINGS_ARE_OFF, RefusalError
from consumer.values import scope
from consumer.values.citations import SourceName
from consumer.worker.history.keeper import Recalled
from consumer.worker.history.lookup import Bookmark, Choice, Listing, Lookup
from maintainer import CoreMaintainer, IgnoreList, Ring, RingChoice, VertexId

Answer = dict[str, Any]

_MOST_EDGES = 100_000  # in one page of a ring
_VERTEX_NUMBERS = 1 << 30  # a bound on them, with which a cursor fits a JavaScript number


@dataclass(frozen=True)
class GraphView:
    """A reader of one unit's graph, which gives its answers in the form of the /v1 routes.

    `QueryQueue` makes one for each question. It is only valid on the query thread, while that holds
    the unit's lock. A `name` is a vertex as users see it, and a `vertex` is the maintainer's id.
    """

    maintainer: CoreMaintainer
    graph: str | None
    """The graph that the request named, if any."""
    scoped: bool = False
    """Whether the maintainer's ids start with a graph's name, as with --graph-field."""
    ring_prefix: str = ""
    source_names: Sequence[SourceName] = ()
    numbering: int = 0
    """Identifies the way that vertices are numbered, as in `LiveGraph`. Cursors include it."""
    watched: IgnoreList | None = None

    def vertex(self, name: str) -> Answer:
        """Return a vertex's core number and degrees, whether it is a hub, and its ring."""
        return self.vertices([name])[0]

    def vertices(self, names: Sequence[str]) -> list[Answer]:
        """Return what `vertex` says of each of these."""
        found = self.maintainer.describe([scope.join(self.graph, name) for name in names])
        answers: list[Answer] = [
            {"vertex": name, "core": core, "degree": degree, "hub": hub, "live_degree": live_degree}
            for name, (core, degree, hub, live_degree, _) in zip(names, found, strict=True)
        ]
        if self.maintainer.ring_core:
            for answer, (*_, ring) in zip(answers, found, strict=True):
                answer["ring"] = ring and self.ring_name(ring)
        return answers

    def hubs(self, cursor: int, limit: int) -> Answer:
        """Return a page of the hubs, which are the vertices over --max-degree."""
        found = self.maintainer.hubs(prefix=self._prefix, start=cursor, limit=limit + 1)
        hubs = [self.named(vertex) | {"live_degree": degree} for vertex, degree in found.items()]
        return {"hubs": hubs[:limit], "next_cursor": cursor + limit if hubs[limit:] else None}

    def named(self, vertex: VertexId) -> Answer:
        """Return the fields that name a vertex, with its graph unless the request gave that."""
        graph = {"graph": self.graph_of(vertex)} if self.scoped and self.graph is None else {}
        return {"vertex": self.name(vertex), **graph}

    def cores(self) -> Answer:
        """Return how many vertices have each core number."""
        shells = self.maintainer.histogram(prefix=self._prefix)
        histogram = {str(core): size for core, size in shells.items()}
        vertices = sum(shells.values())
        return {"max_core": max(shells, default=0), "vertices": vertices, "histogram": histogram}

    def members(self, k: int, cursor: int, limit: int) -> Answer:
        """Return a page of the k-core's vertices."""
        page = self.maintainer.members(
            k, prefix=self._prefix, cursor=self._vertex_at(cursor), limit=limit
        )
        members = self._with_cores(page.to_dict())
        return {"k": k, "members": members, "next_cursor": self._cursor_at(page.cursor)}

    def component(self, name: str, k: int | None, limit: int) -> Answer:
        """Return a vertex's connected part of the k-core. By default, k is its core number."""
        vertex = scope.join(self.graph, name)
        k = self.maintainer.core_number(vertex) if k is None else k
        found = self.maintainer.component(vertex, k, limit=limit)
        return {
            "vertex": name,
            "k": k,
            "members": self._with_cores(found.cores),
            "edges": [[self.name(u), self.name(v)] for u, v in found.edges],
            "truncated": found.truncated,
        }

    def rings(self, choice: RingChoice, cursor: int, limit: int) -> Answer:
        """Return a page of the live rings."""
        self._require_rings()
        rings, total = self.ranked(choice, cursor, limit)
        next_cursor = cursor + limit if cursor + limit < total else None
        return {"k": self.maintainer.ring_core, "rings": rings, "next_cursor": next_cursor}

    def ranked(self, choice: RingChoice, start: int, limit: int) -> tuple[list[Answer], int]:
        """Return some of the chosen live rings with all their facts, and how many were chosen."""
        choice = replace(choice, prefix=self._prefix)
        found, total = self.maintainer.rank_rings(
            choice, watch=self.watched, start=start, limit=limit
        )
        rings = [
            self.facts(own.ring)
            | {"types": own.types, "density": round(own.ring.edges / own.ring.size, 3)}
            | {"watched": own.watched}
            for own in found
        ]
        return rings, total

    def ring(self, number: int, cursor: int, limit: int) -> Answer:
        """Return a page of a live ring's members and edges. A dense graph gets shorter pages."""
        self._require_rings()
        # A member brings at most as many edges as its core number.
        limit = min(limit, _MOST_EDGES // max(self.maintainer.max_core, 1) + 1)
        try:
            page = self.maintainer.ring(number, cursor=self._vertex_at(cursor), limit=limit)
        except KeyError:
            page = None
        if page is None or self.graph not in (None, self.graph_of(page.ring.member)):
            raise RefusalError(404, NO_LIVE_RING)
        return self.facts(page.ring) | {
            "edge_count": page.ring.edges,
            "members": self._with_cores(page.cores),
            "edges": [[self.name(u), self.name(v)] for u, v in page.edges],
            "next_cursor": self._cursor_at(page.cursor),
        }

    def facts(self, ring: Ring) -> Answer:
        """Return a ring's id, graph, size, count of edges and time."""
        named = {"graph": self.graph_of(ring.member)} if self.scoped else {}
        name, time = self.ring_name(ring.id), max(ring.time, 0)
        return {"ring": name, **named, "size": ring.size, "edges": ring.edges, "ts": time}

    def ring_name(self, number: int) -> str:
        return f"{self.ring_prefix}{number}"

    def graph_of(self, vertex: VertexId) -> str | None:
        """Return the name of the graph that a vertex is in, or None without --graph-field."""
        return scope.split(vertex, True)[0] if self.scoped else None

    @property
    def _prefix(self) -> str:
        return scope.prefix_of(self.graph)

    def _cursor_at(self, vertex: int | None) -> int | None:
        """Return the cursor that resumes a list at a vertex number, or None at its end."""
        return None if vertex is None else self.numbering * _VERTEX_NUMBERS + vertex

    def _vertex_at(self, cursor: int) -> int:
        """Return the vertex number in a cursor.

        A cursor from another numbering is refused, as it would skip and repeat members.
        """
        numbering, vertex = divmod(cursor, _VERTEX_NUMBERS)
        if cursor and numbering != self.numbering:
            raise RefusalError(
                409,
                "that cursor is from another worker, or from before a restore; start again without "
                "it, and ask one worker for all the pages",
            )
        return vertex

    def _require_rings(self) -> None:
        if not self.maintainer.ring_core:
            raise RefusalError(404, RINGS_ARE_OFF)

    def _with_cores(self, cores: dict[VertexId, int]) -> list[Answer]:
        return [{"vertex": self.name(vertex), "core": core} for vertex, core in cores.items()]

    def name(self, vertex: VertexId) -> str:
        """Return a vertex as users see it, without its graph's name."""
        return scope.split(vertex, self.scoped or self.graph is not None)[-1]


def ended_rings(
    graph: str | None, choice: Choice, start: int | Bookmark, limit: int, lookup: Lookup
) -> Answer:
    """Return a page of the rings that have ended."""
    found = lookup.ended(graph, start, limit, choice)
    rings = [{key: value for key, value in row.items() if value is not None} for row in found.rows]
    return {"rings": rings, **_paging(found)}


def ring_history(ring: str, graph: str | None, cursor: int, limit: int, lookup: Lookup) -> Answer:
    """Return a page of a ring's changes, or an `error` if the history does not have the ring."""
    facts = lookup.ring(ring)
    if facts is None or graph not in (None, facts["graph"]):
        return {"error": "the history has no ring with that id"}
    changes = lookup.changes(ring, cursor, limit)
    last = max(changes, default=facts["steps"])
    answer: Answer = {"ring": ring, "changes": [*map(orjson.Fragment, changes.values())]}
    if facts["is_left_out"]:
        last, answer["missing"] = facts["steps"], "this ring's changes are not kept"
    elif facts["is_partial"]:
        answer["missing"] = "this ring's first changes are no longer known"
    return answer | {"next_cursor": last if last < facts["steps"] else None}


def vertex_rings(
    vertex: str, graph: str | None, start: int | Bookmark, limit: int, lookup: Lookup
) -> Answer:
    """Return a page of the rings that a vertex has been in, with when it joined and left each."""
    found = lookup.stays(graph, vertex, start, limit)
    fields = ("ring", "joined_seq", "joined_ts", "left_seq", "left_ts")
    stays = [{name: row[name] for name in fields} for row in found.rows]
    return {"vertex": vertex, "rings": stays, **_paging(found)}


def with_gaps(recalled: Recalled[Answer]) -> Answer:
    """Return an answer from the history, with its `seq` and a note of what is `missing`.

    An answer that has an `error` is refused with status 404, and the note joins the reason.
    """
    answer, missing, seq = recalled
    gaps = "; ".join(filter(None, [answer.get("missing"), missing])) or None
    if "error" in answer:
        raise RefusalError(404, "; ".join(filter(None, [answer["error"], gaps])))
    return answer | {"seq": seq, "missing": gaps}


def start_of(cursor: str) -> int | Bookmark:
    """Parse the cursor of a list from the history, as `_paging` wrote it."""
    if cursor == "0":
        return 0
    if not (parts := re.fullmatch("(-?[0-9]{1,18})_([0-9-]{1,30})_([0-9]{1,18})", cursor)):
        raise RefusalError(400, "cursor must be 0, or the next_cursor of the page before")
    return Bookmark(int(parts[1]), parts[2], int(parts[3]))


def _paging(found: Listing) -> Answer:
    """Return the `total` and `next_cursor` fields for a page of a list from the history."""
    return {"total": found.total, "next_cursor": found.next and "_".join(map(str, found.next))}
