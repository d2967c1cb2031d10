"""Which shard each graph lives in. A graph in two shards would break its vertices' chains."""

import logging

from consumer.records._id_reader import graph_names
from consumer.text import excerpt
from maintainer import CoreMaintainer, Ids

log = logging.getLogger(__name__)


class GraphOwners:
    """A graph belongs to the first shard where this worker saw it, in input or in a journal."""

    def __init__(self, sharded: bool) -> None:
        self.sharded = sharded
        self._units: dict[bytes, int] = {}

    def claim(self, ids: Ids, unit: int) -> dict[bytes, str]:
        """Claim the graphs of these ids, and return those of other shards with the reason."""
        return {
            graph: f"graph {excerpt(graph.decode())} lives in partition {owner}, not {unit}; "
            "with --shard-by-partition, key every record by its graph"
            for graph in (graph_names(ids) if self.sharded else ())
            if (owner := self._units.setdefault(graph, unit)) != unit
        }

    def learn(self, ids: Ids, unit: int) -> None:
        """Claim the graphs of stored state."""
        for reason in self.claim(ids, unit).values():
            log.error("A graph's chains are broken, as two shards have published it: %s", reason)

    def learn_all(self, maintainer: CoreMaintainer, unit: int) -> None:
        cursor = 0 if self.sharded else None
        while cursor is not None:
            page = maintainer.members(cursor=cursor, limit=100_000)
            self.learn(page.ids, unit)
            cursor = page.cursor

    def unit_of(self, graph: str) -> int | None:
        return self._units.get(graph.encode()) if self.sharded else 0
