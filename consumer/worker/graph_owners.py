"""Tracks which shard each graph lives in. A graph in two would break its vertices' chains."""

import logging
import threading

from consumer.output._id_reader import graph_names
from consumer.values.text import excerpt
from maintainer import CoreMaintainer, Ids

log = logging.getLogger(__name__)


class GraphOwners:
    """Assigns each graph to the first shard where this worker saw it, in input or a journal.

    The `Worker` makes one, and any thread may call it. Without shards it keeps nothing.
    """

    def __init__(self, sharded: bool) -> None:
        self.sharded = sharded
        self._units: dict[bytes, int] = {}
        self._claiming = threading.Lock()

    def claim(self, ids: Ids, unit: int) -> dict[bytes, str]:
        """Assign the graphs of these ids to a unit, unless any of them lives in another.

        Returns the reason to reject each graph that lives elsewhere, so nothing on success.
        """
        graphs = graph_names(ids) if self.sharded else set()
        with self._claiming:
            strays = self._strays(graphs, unit)
            if not strays:
                self._units.update(dict.fromkeys(graphs, unit))
        return strays

    def learn(self, ids: Ids, unit: int) -> None:
        """Assign the graphs of stored ids to a unit, and log an error for any in another."""
        graphs = graph_names(ids) if self.sharded else set()
        with self._claiming:
            strays = self._strays(graphs, unit)
            self._units.update(dict.fromkeys(graphs - strays.keys(), unit))
        for reason in strays.values():
            log.error("A graph's chains are broken, as two shards have published it: %s", reason)

    def _strays(self, graphs: set[bytes], unit: int) -> dict[bytes, str]:
        """Return a message for each of these graphs that lives in another unit."""
        return {
            graph: f"graph {excerpt(graph.decode())} lives in partition {owner}, not {unit}; "
            "with --shard-by-partition, key every record by its graph"
            for graph in graphs
            if (owner := self._units.get(graph, unit)) != unit
        }

    def learn_all(self, maintainer: CoreMaintainer, unit: int) -> None:
        """Assign every graph of a restored maintainer to its unit."""
        if self.sharded and maintainer.hub_count:  # a hub's graph may have no edge that counts
            self.learn(Ids.of(list(maintainer.hubs())), unit)
        cursor = 0 if self.sharded else None
        while cursor is not None:
            page = maintainer.members(cursor=cursor, limit=100_000)
            self.learn(page.ids, unit)
            cursor = page.cursor

    def unit_of(self, graph: str) -> int | None:
        """Return the unit that a graph lives in, or None if it has not been seen."""
        return self._units.get(graph.encode()) if self.sharded else 0
