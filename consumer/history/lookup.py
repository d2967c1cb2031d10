"""Questions to the index. Each answer is as of one moment."""

import sqlite3
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from consumer.history.index import bare

Row = dict[str, Any]

_FACTS = (
    'ring, graph, event, seq, ts, other AS "into", formed_ts, peak_size AS size, '
    "peak_edges AS edges"
)
_IS_REMEMBERED = "(ended_at IS NULL OR ended_at >= :since)"
_LAST_TIME = 1 << 62


class Choice(NamedTuple):
    """Rings of at least this size, that lived at some moment between these times."""

    min_size: int = 0
    start: int = -_LAST_TIME
    end: int = _LAST_TIME


ANY_RING = Choice()


class Listing(NamedTuple):
    rows: list[Any]
    total: int


@dataclass(frozen=True)
class Lookup:
    database: sqlite3.Connection
    since: int
    """Rings that ended before this are forgotten, even if their rows are still there."""

    def loss(self) -> str | None:
        return self.database.execute("SELECT loss FROM subject").fetchone()[0]

    def ended(
        self, graph: str | None, start: int, limit: int, choice: Choice = ANY_RING
    ) -> Listing:
        """Latest first. Their size and edges are those at their largest."""
        where = (
            "ended_at >= :since AND peak_size >= :min_size AND ts >= :start AND formed_ts <= :end"
        )
        where += "" if graph is None else " AND graph = :graph"
        order = "rank DESC, ring DESC"
        return self._page(
            _FACTS, f"rings WHERE {where}", order, start, limit, graph=graph, **choice._asdict()
        )

    def ring(self, ring: str) -> Row | None:
        columns = f"{_FACTS}, peak_step, steps, is_partial, ended_at IS NOT NULL AS has_ended"
        rows = self._rows(
            f"SELECT {columns} FROM rings WHERE ring = :ring AND {_IS_REMEMBERED}", ring=ring
        )
        return rows[0] if rows else None

    def changes(self, ring: str, after_step: int, limit: int) -> dict[int, bytes]:
        """By their steps, which count from 1."""
        statement = (
            "SELECT step, record FROM changes WHERE ring = ? AND step > ? ORDER BY step LIMIT ?"
        )
        found, size = {}, 0
        for step, record in self.database.execute(statement, (ring, after_step, limit)):
            if size > 16 << 20:
                break
            found[step], size = record, size + len(record)
        return found

    def change(self, ring: str, step: int) -> Row | None:
        record = self.changes(ring, step - 1, 1).get(step)
        return orjson.loads(record) if record else None

    def members(self, ring: str, step: int, start: int, limit: int) -> Listing:
        stays = "stays WHERE ring = :ring AND joined_step <= :step"
        stays += " AND (left_step IS NULL OR left_step > :step)"
        rows, total = self._page("vertex", stays, "vertex", start, limit, ring=ring, step=step)
        return Listing([row["vertex"] for row in rows], total)

    def stays(self, graph: str | None, vertex: str, start: int, limit: int) -> Listing:
        """Latest first. A vertex that left a ring and came back has a row for each time."""
        columns = "ring, joined_seq, joined_ts, left_seq, left_ts, joined_step"
        where = f"bare = :bare AND vertex = :vertex AND graph IS :graph AND {_IS_REMEMBERED}"
        names = {"bare": bare(vertex), "vertex": vertex, "graph": graph}
        order = "joined_seq DESC, ring DESC, joined_step DESC"
        return self._page(
            columns, f"stays JOIN rings USING (ring) WHERE {where}", order, start, limit, **names
        )

    def typed_names(self, graph: str | None, name: str) -> list[str]:
        where = f"bare = :bare AND graph IS :graph AND {_IS_REMEMBERED}"
        statement = f"SELECT DISTINCT vertex FROM stays JOIN rings USING (ring) WHERE {where}"
        return [row["vertex"] for row in self._rows(statement, bare=name, graph=graph)]

    def _page(
        self, columns: str, chosen: str, order: str, first: int, limit: int, **values: Any
    ) -> Listing:
        (total,) = self._rows(f"SELECT count(*) AS total FROM {chosen}", **values)
        statement = f"SELECT {columns} FROM {chosen} ORDER BY {order} LIMIT :limit OFFSET :first"
        return Listing(self._rows(statement, limit=limit, first=first, **values), total["total"])

    def _rows(self, statement: str, **values: Any) -> list[Row]:
        cursor = self.database.execute(statement, values | {"since": self.since})
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]
