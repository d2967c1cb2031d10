"""Answers questions from the ring history's index. `index` describes its tables."""

import sqlite3
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from consumer.values.ring_state import Link
from consumer.worker.history.index import HAS_LOST_AN_END, MEMBERS, bare

Row = dict[str, Any]

_FACTS = (
    'ring, graph, event, seq, ts, other AS "into", formed_ts, peak_size AS size, '
    "peak_edges AS edges"
)
_IS_REMEMBERED = "(ended_at IS NULL OR ended_at >= :since)"
_ORDERS = {"size": "peak_size", "density": "density", "watched": "watched", "changed": "rank"}
_LAST_TIME = 1 << 62


class Choice(NamedTuple):
    """Selects the rings of at least this size that lived at some moment between these times.

    It also gives their order, which is one of the maintainer's RING_ORDERS.
    """

    min_size: int = 0
    start: int = -_LAST_TIME
    end: int = _LAST_TIME
    by: str = "changed"
    ascending: bool = False


ANY_RING = Choice()


class Bookmark(NamedTuple):
    """Marks a row's place in a sorted list. New rows do not move it."""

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
        """List the rings that have ended, each with the facts of its peak."""
        where = (
            "ended_at >= :since AND peak_size >= :min_size AND ts >= :start AND formed_ts <= :end"
        )
        where += "" if graph is None else " AND graph = :graph"
        chosen, values = f"rings WHERE {where}", {"graph": graph, **choice._asdict()}
        columns, key = f"{_FACTS}, types, watched", (_ORDERS[choice.by], "ring", "steps")
        found = self._in_order(columns, chosen, key, start, limit, values)
        for row in found.rows:
            row["types"] = orjson.loads(row["types"])
            row["density"] = round(row["edges"] / max(row["size"], 1), 3)
            row["partial"] = sum(row["types"].values()) < row["size"] or None
        return found

    def formed_after(self, time: int) -> list[str]:
        """Return the live rings that formed after a time."""
        statement = "SELECT ring FROM rings WHERE ended_at IS NULL AND formed_ts > :time"
        return [row["ring"] for row in self._rows(statement, time=time)]

    def ring(self, ring: str) -> Row | None:
        """Return what is known of one ring, or None if it is unknown or forgotten."""
        columns = f"{_FACTS}, peak_step, steps, is_partial, is_left_out"
        columns += ", ended_at IS NOT NULL AS has_ended"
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

    def change(self, ring: str, step: int) -> tuple[int, Row] | None:
        """Return the last step of the change that a step is part of, and its parsed record.

        A long change takes several records. Return None unless the last of them is stored.
        """
        while record := self.changes(ring, step - 1, 1).get(step):
            if not (parsed := orjson.loads(record)).get("more"):
                return step, parsed
            step += 1
        return None

    def members(self, ring: str, step: int) -> list[str]:
        """Return a ring's members as they were after a step, in order of name."""
        statement = f"SELECT vertex FROM {MEMBERS} ORDER BY vertex"
        return [name for (name,) in self.database.execute(statement, {"ring": ring, "step": step})]

    def links(self, ring: str, step: int) -> list[Link]:
        """Return the links of --ring-links that a ring had after a step, in order of name."""
        statement = (
            "SELECT u, v, ts, source, earlier FROM links WHERE ring = :ring AND came_step <= :step "
            f"AND ifnull(went_step > :step, 1) AND NOT {HAS_LOST_AN_END} ORDER BY u, v"
        )
        return [
            Link(*row) for row in self.database.execute(statement, {"ring": ring, "step": step})
        ]

    def stays(self, graph: str | None, vertex: str, start: int | Bookmark, limit: int) -> Listing:
        """List the rings that a vertex has been in, latest first, with a row for each visit."""
        columns = "ring, joined_seq, joined_ts, left_seq, left_ts, joined_step"
        where = f"bare = :bare AND vertex = :vertex AND graph IS :graph AND {_IS_REMEMBERED}"
        names = {"bare": bare(vertex), "vertex": vertex, "graph": graph}
        chosen = f"stays JOIN rings USING (ring) WHERE {where}"
        key = ("joined_seq", "ring", "joined_step")
        return self._in_order(columns, chosen, key, start, limit, names)

    def typed_names(self, graph: str | None, name: str) -> list[str]:
        """Return the full name of each vertex that has this name once its type is taken off."""
        where = f"bare = :bare AND graph IS :graph AND {_IS_REMEMBERED}"
        statement = f"SELECT DISTINCT vertex FROM stays JOIN rings USING (ring) WHERE {where}"
        return [row["vertex"] for row in self._rows(statement, bare=name, graph=graph)]

    def _in_order(
        self,
        columns: str,
        chosen: str,
        key: tuple[str, str, str],
        start: int | Bookmark,
        limit: int,
        values: Row,
    ) -> Listing:
        """Return a page of the rows of `chosen`, in the order of the columns in `key`.

        The order falls unless `values` has a true "ascending".

        `start` is a number of rows to skip, or the bookmark of the last row of the page before.
        """
        total, skipped = self._count(chosen, **values), start
        beyond, direction = (">", "ASC") if values.get("ascending") else ("<", "DESC")
        if isinstance(start, Bookmark):
            chosen += f" AND ({', '.join(key)}) {beyond} (:rank, :ring, :step)"
            values, skipped = values | start._asdict(), 0
        marks = ", ".join(f"{column} AS mark_{column}" for column in key)
        order = ", ".join(f"{column} {direction}" for column in key)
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
