"""Writes the ring history's index. Every row comes from the ring topic, so it can be rebuilt.

`changes` has each record of a ring, numbered by a *step* that counts from 1. `rings` has each
ring's latest state and its peak. `stays` has a row for each time that a vertex was in a ring, and
`links` one for each time that an edge was. A link also ends with the stay of either of its ends.
"""

import logging
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from consumer.values.ring_state import Link, types_of
from maintainer import IgnoreList

log = logging.getLogger(__name__)

FILE_NAME = "ring-history.sqlite"

_VERSION = 2
_TABLES = """
CREATE TABLE subject (app_id TEXT, topic TEXT, topic_id TEXT, version INTEGER, loss TEXT);
CREATE TABLE offsets (partition INTEGER PRIMARY KEY, next INTEGER);
CREATE TABLE rings (
    ring TEXT PRIMARY KEY, graph TEXT, event TEXT, seq INTEGER, ts INTEGER, other TEXT,
    formed_ts INTEGER, peak_size INTEGER, peak_edges INTEGER, peak_step INTEGER, steps INTEGER,
    is_partial INTEGER, ended_at INTEGER, rank INTEGER, is_left_out INTEGER DEFAULT 0,
    density INTEGER, types TEXT, watched INTEGER DEFAULT 0, watch_list TEXT) WITHOUT ROWID;
CREATE INDEX ended ON rings (rank, ring) WHERE ended_at IS NOT NULL;
CREATE INDEX by_age ON rings (ended_at) WHERE ended_at IS NOT NULL;
CREATE TABLE changes (ring TEXT, step INTEGER, record BLOB);
CREATE UNIQUE INDEX steps ON changes (ring, step);
CREATE TABLE stays (
    ring TEXT, vertex TEXT, bare TEXT, joined_step INTEGER, joined_seq INTEGER, joined_ts INTEGER,
    left_step INTEGER, left_seq INTEGER, left_ts INTEGER,
    PRIMARY KEY (ring, vertex, joined_step)) WITHOUT ROWID;
CREATE INDEX by_name ON stays (bare);
CREATE TABLE links (
    ring TEXT, u TEXT, v TEXT, came_step INTEGER, went_step INTEGER, ts INTEGER, source TEXT,
    earlier TEXT, PRIMARY KEY (ring, u, v, came_step)) WITHOUT ROWID;
"""
MEMBERS = "stays WHERE ring = :ring AND joined_step <= :step AND ifnull(left_step > :step, 1)"
"""The rows of a ring's members after a step."""

HAS_LOST_AN_END = """EXISTS (
    SELECT 1 FROM stays WHERE stays.ring = links.ring AND vertex IN (u, v)
    AND left_step BETWEEN came_step AND :step)"""
"""Whether an end of a row of `links` has left the ring between the link's coming and a step."""

_FORGET_LINKS = (
    f"DELETE FROM links WHERE ring = :ring AND (went_step <= :step OR {HAS_LOST_AN_END})"
)
_DENSITY_UNIT = 1_000_000  # the column counts millionths, as a bookmark holds whole numbers
_FORGOTTEN_AT_ONCE = 500  # ended rings
_MEMBER_BYTES, _LINK_BYTES = 200, 130  # roughly, with their share of the ring's records
_TOO_LARGE = "a ring that is too large for --ring-history-bytes was left out"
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
        self._max_bytes = max_bytes
        self._database = database = sqlite3.connect(path)
        try:
            database.execute("PRAGMA auto_vacuum = INCREMENTAL")  # so that the file can shrink
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            self._max_pages = max_bytes // self._value("PRAGMA page_size") * 7 // 8
            database.execute(f"PRAGMA wal_autocheckpoint = {min(self._max_pages // 32, 1000)}")
            database.execute(f"PRAGMA journal_size_limit = {max_bytes // 16}")
            if is_new:
                database.executescript(f"BEGIN; {_TABLES}")
                database.execute(
                    "INSERT INTO subject VALUES (?, ?, ?, ?, NULL)", (*subject, _VERSION)
                )
                database.commit()
            self._shrink()
        except sqlite3.Error:
            database.close()
            raise

    def close(self) -> None:
        self._database.close()

    def offsets(self) -> dict[int, int]:
        """Return the next offset to read in each partition of the ring topic."""
        return dict(self._database.execute("SELECT partition, next FROM offsets"))

    def add(self, changes: Sequence[Change], offsets: dict[int, int], watched: IgnoreList) -> None:
        """Store changes with the offsets that follow them, dropping the oldest to make room."""
        while True:
            try:
                with self._database:
                    for change in changes:
                        self._add(change, watched)
                    self._database.executemany(
                        "REPLACE INTO offsets VALUES (?, ?)", offsets.items()
                    )
                return
            except sqlite3.OperationalError as error:
                # SQLite reports a full disk in the same way, and then the file may be small.
                is_full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
                if not (is_full and self._is_over(1 / 2) and self._make_room()):
                    raise

    def undescribed(self, watched: IgnoreList) -> list[str]:
        """Return the ended rings whose watched members were counted by another list."""
        chosen = "SELECT ring FROM rings WHERE ended_at IS NOT NULL AND watch_list != ?"
        return [ring for (ring,) in self._database.execute(chosen, [watched.digest])]

    def describe(self, rings: Sequence[str], watched: IgnoreList) -> None:
        """Count the watched members of these ended rings again."""
        with self._database:
            for ring in rings:
                self._describe(ring, watched)

    def note_loss(self, loss: str) -> None:
        """Store the reason why the history is incomplete, which every answer then gives."""
        with self._database:
            self._database.execute("UPDATE subject SET loss = ?", [loss])

    def forget(self, ended_before: int) -> None:
        """Delete rings that ended before a time, and old changes if the file is nearly full."""
        while self._forget_ended(ended_before):
            pass
        while self._is_over(3 / 4) and self._make_room():
            pass

    def _shrink(self) -> None:
        """Bring the file within its limit, which may be lower than it was, and keep it there."""
        if self._value("PRAGMA page_count") > self._max_pages:
            self.forget(ended_before=0)
            self._database.executescript(
                "PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)"
            )
        self._database.execute(f"PRAGMA max_page_count = {self._max_pages}")

    def _is_over(self, share: float) -> bool:
        """Say whether more than this share of the allowed pages is in use."""
        used = self._value("PRAGMA page_count") - self._value("PRAGMA freelist_count")
        return used > self._max_pages * share

    def _add(self, change: Change, watched: IgnoreList) -> None:
        """Store one change, and update its ring's row, its members' stays and its links."""
        record, execute = change.fields, self._database.execute
        ring, seq, time, size = record["ring"], record["seq"], record["ts"], record["size"]
        known = "formed_ts, peak_size, peak_edges, peak_step, steps, is_partial, is_left_out"
        first = (time, 0, 0, 1, 0, record["event"] != "formed", False)
        formed, *peak, step, is_partial, is_left_out = (
            execute(f"SELECT {known} FROM rings WHERE ring = ?", [ring]).fetchone() or first
        )
        step += 1
        if [size, record["edges"]] >= peak[:2]:
            peak = [size, record["edges"], step]
        has_ended = record["event"] in ("merged", "dissolved") and not record.get("more")
        ended_at = change.published if has_ended else None
        rank = change.published if "-" in ring else seq  # each shard has a seq of its own
        latest = (ring, record.get("graph"), record["event"], seq, time, record.get("into"))
        row = (
            *latest,
            formed,
            *peak,
            step,
            is_partial,
            ended_at,
            rank,
            is_left_out,
            0,
            "{}",
            0,
            "",
        )
        execute(f"REPLACE INTO rings VALUES ({', '.join('?' * len(row))})", row)
        needed = size * _MEMBER_BYTES + record["edges"] * _LINK_BYTES * ("linked" in record)
        if needed > self._max_bytes // 3 and not is_left_out:
            self._leave_out(ring)
        elif not is_left_out:
            execute("INSERT INTO changes VALUES (?, ?, ?)", (ring, step, change.json))
            self._add_members(record, step)
            self._add_links(record, step)
        if has_ended:
            self._describe(ring, watched)

    def _add_members(self, record: dict[str, Any], step: int) -> None:
        ring, moment = record["ring"], (step, record["seq"], record["ts"])
        self._database.executemany(
            "UPDATE stays SET left_step = ?, left_seq = ?, left_ts = ? "
            "WHERE ring = ? AND vertex = ? AND left_step IS NULL",
            [(*moment, ring, vertex) for vertex in record["left"]],
        )
        self._database.executemany(
            "REPLACE INTO stays VALUES (?, ?, ?, ?, ?, ?, NULL, NULL, NULL)",
            [(ring, vertex, bare(vertex), *moment) for vertex in record["joined"]],
        )

    def _add_links(self, record: dict[str, Any], step: int) -> None:
        ring, database = record["ring"], self._database
        ending = "UPDATE links SET went_step = ? WHERE ring = ? AND went_step IS NULL"
        if record.get("relinked"):
            database.execute(ending, (step, ring))
        if gone := record.get("unlinked"):
            rows = [(step, ring, u, v) for u, v in gone]
            database.executemany(f"{ending} AND u = ? AND v = ?", rows)
        if came := record.get("linked"):
            database.executemany(
                "REPLACE INTO links VALUES (?, ?, ?, ?, NULL, ?, ?, ?)",
                [(ring, u, v, step, *Link(u, v, *cited)[2:]) for u, v, *cited in came],
            )

    def _describe(self, ring: str, watched: IgnoreList) -> None:
        """Store the facts of an ended ring, as they were at its peak."""
        execute = self._database.execute
        peak = execute("SELECT peak_step, peak_size, peak_edges FROM rings WHERE ring = ?", [ring])
        for step, size, edges in peak.fetchall():
            rows = execute(f"SELECT vertex FROM {MEMBERS}", {"ring": ring, "step": step})
            members = [vertex for (vertex,) in rows]
            count = sum(vertex in watched for vertex in members) if watched else 0
            types, density = orjson.dumps(types_of(members)), edges * _DENSITY_UNIT // max(size, 1)
            execute(
                "UPDATE rings SET density = ?, types = ?, watched = ?, watch_list = ? "
                "WHERE ring = ?",
                (density, types, count, watched.digest, ring),
            )

    def _leave_out(self, ring: str) -> None:
        """Keep no more of a ring than its row, which has its times and its peak's size."""
        log.warning("Ring %s is too large for --ring-history-bytes, and is left out of it", ring)
        for table in ("changes", "stays", "links"):
            self._database.execute(f"DELETE FROM {table} WHERE ring = ?", [ring])
        self._database.execute("UPDATE rings SET is_left_out = 1 WHERE ring = ?", [ring])
        self._database.execute("UPDATE subject SET loss = ?", [_TOO_LARGE])

    def _forget_ended(self, before: int) -> bool:
        """Delete some rings that ended before a time, and say whether there were any."""
        oldest = "SELECT ring FROM rings WHERE ended_at < ? ORDER BY ended_at LIMIT ?"
        with self._database as database:
            rings = database.execute(oldest, (before, _FORGOTTEN_AT_ONCE)).fetchall()
            self._delete(rings)
        return bool(rings)

    def _delete(self, rings: list[tuple[str]]) -> None:
        for table in ("changes", "stays", "links", "rings"):
            self._database.executemany(f"DELETE FROM {table} WHERE ring = ?", rings)

    def _make_room(self) -> bool:
        """Forget old changes, or failing that the largest live ring. Say whether there was any."""
        if self._forget_oldest():
            return True
        largest = "SELECT ring FROM rings WHERE NOT is_left_out ORDER BY peak_edges DESC LIMIT 1"
        with self._database as database:
            if found := database.execute(largest).fetchone():
                self._leave_out(found[0])
        return bool(found)

    def _forget_oldest(self) -> bool:
        """Delete the oldest eighth of the changes, and say whether there were any.

        Each ring's rows are read once for all of those. An ended ring goes with its last change.
        """
        first, last = (self._value(f"SELECT {end}(rowid) FROM changes") for end in ("min", "max"))
        if first is None:
            return False
        newest = first + (last - first) // 8
        places = "SELECT ring, max(step) FROM changes NOT INDEXED WHERE rowid <= ? GROUP BY ring"
        has_ended = "SELECT ring FROM rings WHERE ring = ? AND steps = ? AND ended_at"
        with self._database as database:
            for ring, step in database.execute(places, [newest]).fetchall():
                if ended := database.execute(has_ended, (ring, step)).fetchall():
                    self._delete(ended)
                    continue
                database.execute("UPDATE rings SET is_partial = 1 WHERE ring = ?", [ring])
                database.execute(_FORGET_LINKS, {"ring": ring, "step": step})
                database.execute(
                    "DELETE FROM stays WHERE ring = ? AND left_step <= ?", (ring, step)
                )
            database.execute("DELETE FROM changes WHERE rowid <= ?", [newest])
            database.execute("UPDATE subject SET loss = ?", [_FULL])
        return True

    def _value(self, statement: str) -> int:
        return self._database.execute(statement).fetchone()[0]
