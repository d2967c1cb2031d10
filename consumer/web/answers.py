"""What each /v1 query says about one graph."""

from dataclasses import dataclass
from typing import Any

from consumer.records import scope
from maintainer import CoreMaintainer, VertexId

Answer = dict[str, Any]


@dataclass(frozen=True)
class GraphView:
    maintainer: CoreMaintainer
    graph: str | None

    def vertex(self, name: str) -> Answer:
        held = scope.join(self.graph, name)
        core, degree = self.maintainer.core_number(held), self.maintainer.degree(held)
        return {"vertex": name, "core": core, "degree": degree}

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
            k, prefix=scope.prefix_of(self.graph), cursor=cursor, limit=limit
        )
        return {"k": k, "members": self._listed(page.to_dict()), "next_cursor": page.cursor}

    def component(self, name: str, k: int | None, limit: int) -> Answer:
        held = scope.join(self.graph, name)
        k = self.maintainer.core_number(held) if k is None else k
        found = self.maintainer.component(held, k, limit=limit)
        return {
            "vertex": name,
            "k": k,
            "members": self._listed(found.cores),
            "edges": [[self._name(u), self._name(v)] for u, v in found.edges],
            "truncated": found.truncated,
        }

    def _listed(self, cores: dict[VertexId, int]) -> list[Answer]:
        return [{"vertex": self._name(held), "core": core} for held, core in cores.items()]

    def _name(self, held: VertexId) -> str:
        return scope.split(held, self.graph is not None)[-1]
