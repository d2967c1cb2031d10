"""Answers questions from the ring history's index. `index` describes its tables."""

import sqlite3
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from consumer.worker.history.index import bare

Row = dict[str, Any]

_FACTS = (
    'ring, graph, event, seq, ts, other AS "into", formed_ts, peak_size AS size, '
    "peak_edges AS edges"
)
_IS_REMEMBERED = "(ended_at IS NULL OR ended_at >= :since)"
_LAST_TIME = 1 << 62


class Choice(NamedTuple):
    """Selects the rings of at least this size that lived at some moment between these times."""

    min_size: int = 0
    start: int = -_LAST_TIME
    end: int = _LAST_TIME


ANY_RING = Choice()


class Bookmark(NamedTuple):
    """Marks a row's place in a list that has the latest first. New rows do not move it."""

    rank: int
    ring: str
    step: int


class Listing(NamedTuple):
    """Holds one page of rows, and the number of rows on all pages."""

    rows: list[Any]
    total: int
    next: Bookmark | None = None
    """The bookmark of the last row, if more rows follow."""


@dataclass(frozen=True)
class Lookup:
    """Queries the index within one read transaction, so that all its answers agree.

    `HistoryKeeper.ask` makes one for each question, on the thread that asks.
    """

    database: sqlite3.Connection
    since: int
    """Rings that ended before this are forgotten, even if their rows are still there."""

    def loss(self) -> str | None:
        """Return the reason why old changes are missing, or None if none are."""
        return self.database.execute("SELECT loss FROM subject").fetchone()[0]

    def ended(
        self, graph: str | None, start: int | Bookmark, limit: int, choice: Choice = ANY_RING
    ) -> Listing:
        """List the rings that have ended, latest first, with size and edges at their largest."""
        where = (
            "ended_at >= :since AND peak_size >= :min_size AND ts >= :start AND formed_ts <= :end"
        )
        where += "" if graph is None else " AND graph = :graph"
        chosen, values = f"rings WHERE {where}", {"graph": graph, **choice._asdict()}
        return self._latest_first(_FACTS, chosen, ("rank", "ring", "steps"), start, limit, values)

    def ring(self, ring: str) -> Row | None:
        """Return what is known of one ring, or None if it is unknown or forgotten."""
        columns = f"{_FACTS}, peak_step, steps, is_partial, ended_at IS NOT NULL AS has_ended"
        rows = self._rows(
            f"SELECT {columns} FROM rings WHERE ring = :ring AND {_IS_REMEMBERED}", ring=ring
        )
        return rows[0] if rows else None

    def changes(self, ring: str, after_step: int, limit: int) -> dict[int, bytes]:
        """Return a ring's records after a step, as JSON keyed by step. Stop at about 16 MB."""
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
        """Return the parsed record of one step of a ring, or None if it is not stored."""
        record = self.changes(ring, step - 1, 1).get(step)
        return orjson.loads(record) if record else None

    def members(self, ring: str, step: int, start: int, limit: int) -> Listing:
        """List a ring's members as they were after a step, in order of name."""
        stays = "stays WHERE ring = :ring AND joined_step <= :step"
        stays += " AND (left_step IS NULL OR left_step > :step)"
        statement = f"SELECT vertex FROM {stays} ORDER BY vertex LIMIT :limit OFFSET :start"
        rows = self._rows(statement, ring=ring, step=step, limit=limit, start=start)
        return Listing([row["vertex"] for row in rows], self._count(stays, ring=ring, step=step))

    def stays(self, graph: str | None, vertex: str, start: int | Bookmark, limit: int) -> Listing:
        """List the rings that a vertex has been in, latest first, with a row for each visit."""
        columns = "ring, joined_seq, joined_ts, left_seq, left_ts, joined_step"
        where = f"bare = :bare AND vertex = :vertex AND graph IS :graph AND {_IS_REMEMBERED}"
        names = {"bare": bare(vertex), "vertex": vertex, "graph": graph}
        chosen = f"stays JOIN rings USING (ring) WHERE {where}"
        key = ("joined_seq", "ring", "joined_step")
        return self._latest_first(columns, chosen, key, start, limit, names)

    def typed_names(self, graph: str | None, name: str) -> list[str]:
        """Return the full name of each vertex that has this name once its type is taken off."""
        where = f"bare = :bare AND graph IS :graph AND {_IS_REMEMBERED}"
        statement = f"SELECT DISTINCT vertex FROM stays JOIN rings USING (ring) WHERE {where}"
        return [row["vertex"] for row in self._rows(statement, bare=name, graph=graph)]

    def _latest_first(
        self,
        columns: str,
        chosen: str,
        key: tuple[str, str, str],
        start: int | Bookmark,
        limit: int,
        values: Row,
    ) -> Listing:
        """Return a page of the rows of `chosen`, in falling order of the columns in `key`.

        `start` is a number of rows to skip, or the bookmark of the last row of the page before.
        """
        total, skipped = self._count(chosen, **values), start
        if isinstance(start, Bookmark):
            chosen += f" AND ({', '.join(key)}) < (:rank, :ring, :step)"
            values, skipped = values | start._asdict(), 0
        marks = ", ".join(f"{column} AS mark_{column}" for column in key)
        order = ", ".join(f"{column} DESC" for column in key)
        statement = f"SELECT {columns}, {marks} FROM {chosen} ORDER BY {order} LIMIT :n OFFSET :m"
        rows = self._rows(statement, n=limit + 1, m=skipped, **values)
        bookmarks = [Bookmark(*(row.pop(f"mark_{column}") for column in key)) for row in rows]
        return Listing(rows[:limit], total, bookmarks[limit - 1] if len(rows) > limit else None)

    def _count(self, chosen: str, **values: Any) -> int:
        return self._rows(f"SELECT count(*) AS total FROM {chosen}", **values)[0]["total"]

    def _rows(self, statement: str, **values: Any) -> list[Row]:
        """Run a statement with these values and `:since` bound, and return its rows as dicts."""
        cursor = self.database.execute(statement, values | {"since": self.since})
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]
