"""The library and the `rings` command against those of another checkout, by turns."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.features import README_FLAGS, payments
from benchmarks.pipeline.formats import BESIDE
from benchmarks.report import Report
from devtools.worker_process import ROOT

ROUNDS = 7

# It runs in the checkout that is measured, so it uses only what every release has.
_INSERTS = """
import sys, time, numpy
from maintainer import CoreMaintainer
base, updates = numpy.load(sys.argv[1]).values()
times = []
for _ in range(3):
    maintainer = CoreMaintainer.from_edges(base)
    start = time.perf_counter()
    changes = maintainer.insert_edges(updates)
    times.append(time.perf_counter() - start)
print(min(times), len(changes))
"""


def compare(report: Report, folder: Path, names: Iterable[str]) -> None:
    """Time inserts on these graphs, and the README's example from a file, in both checkouts."""
    if not BESIDE:
        return
    other, table = Path(BESIDE), []
    with tempfile.TemporaryDirectory() as place:
        edges, records = Path(place, "edges.npz"), Path(place, "payments.jsonl")
        for name in names:
            np.savez(edges, *graphs.split(graphs.load(folder / name)))
            table.append([f"inserts on {name}", *_by_turns(partial(_inserts, edges), other)])
        rows = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
        records.write_bytes(b"".join(value + b"\n" for _, value in payments(rows)))
        name = "the README's example from a file, in CPU time"
        table.append([name, *_by_turns(partial(_rings, records), other)])
    header = ["case", "ratio", "lowest", "highest"]
    report.table("Time, as a share of the other checkout's", header, table)


def _by_turns(run: Callable[[Path], tuple[float, int]], other: Path) -> list[float]:
    """Return the median, lowest and highest ratio of the two checkouts' times."""
    ratios = []
    for _ in range(ROUNDS):
        (ours, count), (theirs, their_count) = run(ROOT), run(other)
        assert count == their_count, "the checkouts give different results"
        ratios.append(ours / theirs)
    return [median(ratios), min(ratios), max(ratios)]


def _inserts(edges: Path, checkout: Path) -> tuple[float, int]:
    """Return the seconds that the inserts take, and the number of cores that they change."""
    seconds, changes = _python(checkout, "-c", _INSERTS, str(edges)).split()
    return float(seconds), int(changes)


def _rings(records: Path, checkout: Path) -> tuple[float, int]:
    """Return the CPU seconds that `corestream rings` takes, and the number of its records."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = _python(checkout, "-m", "consumer", "rings", str(records), *README_FLAGS)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, output.count(b"\n")


def _python(checkout: Path, *arguments: str) -> bytes:
    """Run Python on a checkout's packages, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=checkout, env=environment)
