"""Writes the ring history's index. Every row comes from the ring topic, so it can be rebuilt.

`changes` has each record of a ring, numbered by a *step* that counts from 1. `rings` has each
ring's latest state and its peak. `stays` has a row for each time that a vertex was in a ring.
"""

import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

FILE_NAME = "ring-history.sqlite"

_VERSION = 1
_TABLES = """
CREATE TABLE subject (app_id TEXT, topic TEXT, topic_id TEXT, version INTEGER, loss TEXT);
CREATE TABLE offsets (partition INTEGER PRIMARY KEY, next INTEGER);
CREATE TABLE rings (
    ring TEXT PRIMARY KEY, graph TEXT, event TEXT, seq INTEGER, ts INTEGER, other TEXT,
    formed_ts INTEGER, peak_size INTEGER, peak_edges INTEGER, peak_step INTEGER, steps INTEGER,
    is_partial INTEGER, ended_at INTEGER, rank INTEGER) WITHOUT ROWID;
CREATE INDEX ended ON rings (rank, ring) WHERE ended_at IS NOT NULL;
CREATE INDEX by_age ON rings (ended_at) WHERE ended_at IS NOT NULL;
CREATE TABLE changes (ring TEXT, step INTEGER, record BLOB);
CREATE UNIQUE INDEX steps ON changes (ring, step);
CREATE TABLE stays (
    ring TEXT, vertex TEXT, bare TEXT, joined_step INTEGER, joined_seq INTEGER, joined_ts INTEGER,
    left_step INTEGER, left_seq INTEGER, left_ts INTEGER,
    PRIMARY KEY (ring, vertex, joined_step)) WITHOUT ROWID;
CREATE INDEX by_name ON stays (bare);
"""
_FORGOTTEN_AT_ONCE = 50
_FULL = "the oldest changes were dropped, to stay within --ring-history-bytes"


class Subject(NamedTuple):
    """Says which application and ring topic an index was built from."""

    app_id: str
    topic: str
    topic_id: str


class Change(NamedTuple):
    """Holds one record of the ring topic, both parsed and as JSON."""

    fields: dict[str, Any]
    json: bytes
    published: int
    """The Kafka record's timestamp, which is the same for every worker."""


def bare(vertex: str) -> str:
    """Return a vertex's name without its type, so "user:7" gives "7"."""
    return vertex.partition(":")[2] or vertex


def files_of(path: Path) -> list[Path]:
    """Return the paths of an index's file, and of the two that SQLite keeps beside it."""
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "")]


def subject_of(path: Path) -> Subject | None:
    """Return what an index was built from, or None if it is missing or of another version."""
    with suppress(sqlite3.Error), closing(connect(path)) as database:
        found = database.execute("SELECT app_id, topic, topic_id, version FROM subject").fetchone()
        return Subject(*found[:3]) if found and found[3] == _VERSION else None
    return None


def connect(path: Path) -> sqlite3.Connection:
    """Open an index that exists. Unlike `sqlite3.connect`, this never creates the file."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)


class Index:
    """Adds ring changes to the index, and keeps the file within `max_bytes`.

    The `HistoryKeeper` opens it, and uses it on its own thread. An index of another `subject` is
    replaced by an empty one. Methods block on the disk, and raise sqlite3.Error.
    """

    def __init__(self, path: Path, subject: Subject, max_bytes: int, afresh: bool = False) -> None:
        is_new = afresh or subject_of(path) != subject
        for file in files_of(path) if is_new else ():
            file.unlink(missing_ok=True)
        self._database = database = sqlite3.connect(path)
        try:
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            self._max_pages = max_bytes // self._value("PRAGMA page_size") * 7 // 8
            database.execute(f"PRAGMA wal_autocheckpoint = {min(self._max_pages // 32, 1000)}")
            database.execute(f"PRAGMA journal_size_limit = {max_bytes // 16}")
            database.execute(f"PRAGMA max_page_count = {self._max_pages}")
            if is_new:
                database.executescript(f"BEGIN; {_TABLES}")
                database.execute(
                    "INSERT INTO subject VALUES (?, ?, ?, ?, NULL)", (*subject, _VERSION)
                )
                database.commit()
        except sqlite3.Error:
            database.close()
            raise

    def close(self) -> None:
        self._database.close()

    def offsets(self) -> dict[int, int]:
        """Return the next offset to read in each partition of the ring topic."""
        return dict(self._database.execute("SELECT partition, next FROM offsets"))

    def add(self, changes: Sequence[Change], offsets: dict[int, int]) -> None:
        """Store changes with the offsets that follow them, dropping the oldest to make room."""
        while True:
            try:
                with self._database:
                    for change in changes:
                        self._add(change)
                    self._database.executemany(
                        "REPLACE INTO offsets VALUES (?, ?)", offsets.items()
                    )
                return
            except sqlite3.OperationalError as error:
                # SQLite reports a full disk in the same way, and then the file may be small.
                is_full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
                if not (is_full and self._is_over(1 / 2) and self._forget_oldest()):
                    raise

    def note_loss(self, loss: str) -> None:
        """Store the reason why the history is incomplete, which every answer then gives."""
        with self._database:
            self._database.execute("UPDATE subject SET loss = ?", [loss])

    def forget(self, ended_before: int) -> None:
        """Delete rings that ended before a time, and old changes if the file is nearly full."""
        while self._forget_ended(ended_before):
            pass
        while self._is_over(3 / 4) and self._forget_oldest():
            pass

    def _is_over(self, share: float) -> bool:
        """Say whether more than this share of the allowed pages is in use."""
        used = self._value("PRAGMA page_count") - self._value("PRAGMA freelist_count")
        return used > self._max_pages * share

    def _add(self, change: Change) -> None:
        """Store one change, and update its ring's row and its members' stays."""
        record, execute = change.fields, self._database.execute
        ring, seq, time, size = record["ring"], record["seq"], record["ts"], record["size"]
        known = "SELECT formed_ts, peak_size, peak_edges, peak_step, steps, is_partial FROM rings"
        first = (time, 0, 0, 1, 0, record["event"] != "formed")
        formed, *peak, step, is_partial = (
            execute(f"{known} WHERE ring = ?", [ring]).fetchone() or first
        )
        step += 1
        if [size, record["edges"]] >= peak[:2]:
            peak = [size, record["edges"], step]
        has_ended = record["event"] in ("merged", "dissolved") and not record.get("more")
        ended_at = change.published if has_ended else None
        rank = change.published if "-" in ring else seq  # each shard has a seq of its own
        latest = (ring, record.get("graph"), record["event"], seq, time, record.get("into"))
        row = (*latest, formed, *peak, step, is_partial, ended_at, rank)
        execute(f"REPLACE INTO rings VALUES ({', '.join('?' * len(row))})", row)
        execute("INSERT INTO changes VALUES (?, ?, ?)", (ring, step, change.json))
        self._database.executemany(
            "UPDATE stays SET left_step = ?, left_seq = ?, left_ts = ? "
            "WHERE ring = ? AND vertex = ? AND left_step IS NULL",
            [(step, seq, time, ring, vertex) for vertex in record["left"]],
        )
        self._database.executemany(
            "REPLACE INTO stays VALUES (?, ?, ?, ?, ?, ?, NULL, NULL, NULL)",
            [(ring, vertex, bare(vertex), step, seq, time) for vertex in record["joined"]],
        )

    def _forget_ended(self, before: int) -> bool:
        """Delete a few rings that ended before a time, and say whether there were any."""
        oldest = "SELECT ring FROM rings WHERE ended_at < ? ORDER BY ended_at LIMIT ?"
        with self._database as database:
            rings = database.execute(oldest, (before, _FORGOTTEN_AT_ONCE)).fetchall()
            for table in ("changes", "stays", "rings"):
                database.executemany(f"DELETE FROM {table} WHERE ring = ?", rings)
        return bool(rings)

    def _forget_oldest(self) -> bool:
        """Delete a few of the oldest changes, and say whether there were any.

        A ring that has ended is deleted along with its last change.
        """
        oldest = "SELECT rowid, ring, step FROM changes ORDER BY rowid LIMIT ?"
        with self._database as database:
            rows = database.execute(oldest, [_FORGOTTEN_AT_ONCE]).fetchall()
            database.executemany("DELETE FROM changes WHERE rowid = ?", [row[:1] for row in rows])
            for place in {ring: step for _, ring, step in rows}.items():
                database.execute("UPDATE rings SET is_partial = 1 WHERE ring = ?", place[:1])
                database.execute("DELETE FROM stays WHERE ring = ? AND left_step <= ?", place)
                database.execute(
                    "DELETE FROM rings WHERE ring = ? AND steps = ? AND ended_at", place
                )
            database.execute("UPDATE subject SET loss = ?", [_FULL])
        return bool(rows)

    def _value(self, statement: str) -> int:
        return self._database.execute(statement).fetchone()[0]
