"""Streams of events as rows of (removes, u, v, ts), and the cores that each must end with."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson

from benchmarks import graphs
from maintainer import Column

START = 1_700_000_000_000


@dataclass(frozen=True)
class Workload:
    rows: Column
    window_ms: int = 0
    prefix: str = ""
    """Makes the ids strings."""
    per_record: int = 1

    @property
    def flags(self) -> list[str]:
        flags = ["--window", f"{self.window_ms}ms"] if self.window_ms else []
        if self.per_record > 1:
            flags += ["--emit", "net"]
        return flags

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        """Keys and values. Arrays share one key, as only one partition keeps their order."""
        for start in range(0, len(self.rows), 100_000):
            rows = self.rows[start : start + 100_000].tolist()
            events = [
                {
                    "op": "remove" if removes else "insert",
                    "u": self._id(u),
                    "v": self._id(v),
                    "ts": ts,
                }
                for removes, u, v, ts in rows
            ]
            for at in range(0, len(rows), self.per_record):
                if self.per_record == 1:
                    key = b"%d %d" % (min(rows[at][1:3]), max(rows[at][1:3]))
                    yield key, orjson.dumps(events[at])
                else:
                    yield b"arrays", orjson.dumps(events[at : at + self.per_record])

    def final_cores(self) -> dict[str, int]:
        ends = np.sort(self.rows[:, 1:3], axis=1)
        _, from_end = np.unique((ends[:, 0] << 32 | ends[:, 1])[::-1], return_index=True)
        last = self.rows[::-1][from_end]
        live = last[:, 0] == 0
        if self.window_ms:
            live &= last[:, 3] + self.window_ms > self.rows[:, 3].max()
        cores = graphs.coreness(last[live, 1:3])
        return {f"{self.prefix}{vertex}": core for vertex, core in enumerate(cores) if core}

    def _id(self, vertex: int) -> int | str:
        return f"{self.prefix}{vertex}" if self.prefix else vertex


def inserts(edges: Column) -> Column:
    """One a millisecond."""
    return np.column_stack([np.zeros(len(edges), int), edges, START + np.arange(len(edges))])


def as_733(folder: Path) -> Column:
    u, v, sign, seconds = np.loadtxt(folder / "as-733.derived-stream.txt.gz", np.int64, "%").T
    return np.column_stack([sign < 0, u, v, seconds * 1000])
