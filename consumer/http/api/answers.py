"""What each /v1 query says about one graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from consumer.http.api.refusal import RINGS_ARE_OFF, RefusalError
from consumer.values import scope
from consumer.values.citations import SourceName
from maintainer import CoreMaintainer, Ring, VertexId

Answer = dict[str, Any]

_MOST_EDGES = 100_000
_VERTEX_NUMBERS = 1 << 30  # with this, a cursor still fits a JavaScript number


@dataclass(frozen=True)
class GraphView:
    maintainer: CoreMaintainer
    graph: str | None
    scoped: bool = False
    """Whether ids have graphs, even if none is asked for."""
    ring_prefix: str = ""
    source_names: Sequence[SourceName] = ()
    numbering: int = 0
    """As in `LiveGraph`. A cursor is this number, followed by a vertex's."""

    def vertex(self, name: str) -> Answer:
        held = scope.join(self.graph, name)
        core, degree = self.maintainer.core_number(held), self.maintainer.degree(held)
        answer: Answer = {"vertex": name, "core": core, "degree": degree}
        answer |= {
            "hub": self.maintainer.is_hub(held),
            "live_degree": self.maintainer.live_degree(held),
        }
        if self.maintainer.ring_core:
            ring = self.maintainer.ring_of(held)
            answer["ring"] = ring and self.ring_name(ring.id)
        return answer

    def hubs(self, cursor: int, limit: int) -> Answer:
        found = self.maintainer.hubs(
            prefix=scope.prefix_of(self.graph), start=cursor, limit=limit + 1
        )
        hubs = [self.named(held) | {"live_degree": degree} for held, degree in found.items()]
        return {"hubs": hubs[:limit], "next_cursor": cursor + limit if hubs[limit:] else None}

    def named(self, held: VertexId) -> Answer:
        """With its graph, unless that was asked for."""
        graph = {"graph": self.graph_of(held)} if self.scoped and self.graph is None else {}
        return {"vertex": self.name(held), **graph}

    def cores(self) -> Answer:
        shells = self.maintainer.histogram(prefix=scope.prefix_of(self.graph))
        histogram = {str(core): size for core, size in shells.items()}
        return {
            "max_core": max(shells, default=0),
            "vertices": sum(shells.values()),
            "histogram": histogram,
        }

    def members(self, k: int, cursor: int, limit: int) -> Answer:
        page = self.maintainer.members(
            k, prefix=scope.prefix_of(self.graph), cursor=self._vertex_at(cursor), limit=limit
        )
        members = self._listed(page.to_dict())
        return {"k": k, "members": members, "next_cursor": self._cursor_at(page.cursor)}

    def component(self, name: str, k: int | None, limit: int) -> Answer:
        held = scope.join(self.graph, name)
        k = self.maintainer.core_number(held) if k is None else k
        found = self.maintainer.component(held, k, limit=limit)
        return {
            "vertex": name,
            "k": k,
            "members": self._listed(found.cores),
            "edges": [[self.name(u), self.name(v)] for u, v in found.edges],
            "truncated": found.truncated,
        }

    def rings(self, cursor: int, limit: int) -> Answer:
        self._require_rings()
        found = self.maintainer.rings(
            prefix=scope.prefix_of(self.graph), start=cursor, limit=limit + 1
        )
        return {
            "k": self.maintainer.ring_core,
            "rings": [*map(self.facts, found[:limit])],
            "next_cursor": cursor + limit if found[limit:] else None,
        }

    def ring(self, number: int, cursor: int, limit: int) -> Answer:
        """A member brings at most its core's number of edges, so dense graphs get shorter pages."""
        self._require_rings()
        limit = min(limit, _MOST_EDGES // max(self.maintainer.max_core, 1) + 1)
        try:
            page = self.maintainer.ring(number, cursor=self._vertex_at(cursor), limit=limit)
        except KeyError:
            page = None
        if page is None or self.graph not in (None, self.graph_of(page.ring.member)):
            raise RefusalError(404, "no live ring has that id")
        return self.facts(page.ring) | {
            "edge_count": page.ring.edges,
            "members": self._listed(page.cores),
            "edges": [[self.name(u), self.name(v)] for u, v in page.edges],
            "next_cursor": self._cursor_at(page.cursor),
        }

    def facts(self, ring: Ring) -> Answer:
        named = {"graph": self.graph_of(ring.member)} if self.scoped else {}
        time = max(ring.time, 0)
        return {
            "ring": self.ring_name(ring.id),
            **named,
            "size": ring.size,
            "edges": ring.edges,
            "ts": time,
        }

    def ring_name(self, number: int) -> str:
        return f"{self.ring_prefix}{number}"

    def graph_of(self, held: VertexId) -> str | None:
        return scope.split(held, True)[0] if self.scoped else None

    def _cursor_at(self, vertex: int | None) -> int | None:
        return None if vertex is None else self.numbering * _VERTEX_NUMBERS + vertex

    def _vertex_at(self, cursor: int) -> int:
        """Return a cursor's vertex number. Another graph's cursor would skip and repeat members."""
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

    def _listed(self, cores: dict[VertexId, int]) -> list[Answer]:
        return [{"vertex": self.name(held), "core": core} for held, core in cores.items()]

    def name(self, held: VertexId) -> str:
        return scope.split(held, self.scoped or self.graph is not None)[-1]
