"""`corestream cores --together` against QUT's coordination-network-toolkit, each on one core."""

import csv
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks import graphs
from benchmarks.report import Report
from maintainer import Column

ACTIONS = int(os.environ.get("CORESTREAM_BENCH_ACTIONS", 10_000_000))
WITHIN = 30  # seconds

_QUT = """
import sys, pathlib, benchmarks.together as ours
source, database = map(pathlib.Path, sys.argv[1:])
ours.qut_database(source, database)
ours.qut_network(database, ours.WITHIN)
"""


def generated_actions(count: int) -> Column:
    """Return rows of an actor, an object and a second, at 100 a second.

    A few actors do much of the sharing. Each object is shared about ten times, mostly in its first
    half hour.
    """
    rng = np.random.default_rng(1)
    actors = (count // 10 * rng.random(count) ** 2).astype(np.int64)
    seconds = np.arange(count) // 100
    ages = rng.exponential(10 * 1800, count).astype(np.int64)  # ten objects appear each second
    return np.column_stack([actors, 1_000_000 + 10 * seconds - ages, 1_600_000_000 + seconds])


def qut_database(source: Path, database: Path) -> None:
    """Load a table of actors, objects and seconds into the toolkit, as reposts."""
    from coordination_network_toolkit.preprocess import preprocess_data

    with source.open() as file:
        rows = csv.reader(file)
        next(rows)
        numbered = enumerate(rows)
        messages = ((n, actor, "", on, "", "", at, ()) for n, (actor, on, at) in numbered)
        preprocess_data(str(database), messages)


def qut_network(database: Path, seconds: int) -> None:
    """Have the toolkit fill its table `co_retweet_network`."""
    from coordination_network_toolkit.compute_networks import compute_co_retweet_parallel

    compute_co_retweet_parallel(str(database), seconds, n_threads=1)


def together(report: Report, _: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, database = Path(folder, "shares.csv"), Path(folder, "qut.db")
        header = "account_id,url_id,timestamp"
        np.savetxt(source, generated_actions(ACTIONS), "%d", ",", header=header, comments="")
        flags = ["--together=account_id,url_id", f"--within={WITHIN}s"]
        ours = _on_one_core(["-m", "consumer", "cores", str(source), *flags], Path(folder, "cores"))
        theirs = _on_one_core(["-c", _QUT, str(source), str(database)], Path(folder, "log"))
        with closing(sqlite3.connect(database)) as tables:
            pairs = tables.execute("SELECT user_1, user_2 FROM co_retweet_network")
            edges = np.array(pairs.fetchall(), np.int64)
        cores = graphs.coreness(edges := edges[edges[:, 0] < edges[:, 1]])
        expected = {f"{vertex}\t{core}" for vertex, core in enumerate(cores) if core}
        assert set(Path(folder, "cores").read_text().splitlines()) == expected
        disk = database.stat().st_size / 1e6
    report.table(
        f"{ACTIONS:,} actions that give {len(edges):,} edges",
        ["program", "seconds", "× corestream's", "peak MB", "MB on disk"],
        [
            ["corestream cores", ours[0], 1.0, ours[1], 0],
            ["the toolkit, for the edges alone", theirs[0], theirs[0] / ours[0], theirs[1], disk],
        ],
    )


def _on_one_core(arguments: list[str], output: Path) -> tuple[float, float]:
    """Run Python, and return its seconds and the most megabytes that its processes held."""
    start, peak = time.perf_counter(), 0
    with output.open("w") as out:
        command = ["taskset", "--cpu-list", "0", sys.executable, *arguments]
        process = psutil.Popen(command, stdout=out)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e6
