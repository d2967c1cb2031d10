"""`corestream cores` against igraph on one text file, each as a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import graphs
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column

_IGRAPH = """
import sys, igraph
graph = igraph.Graph.Read_Edgelist(sys.argv[1], directed=False).simplify()
sys.stdout.write("".join(f"{v}\\t{k}\\n" for v, k in enumerate(graph.coreness()) if k))
"""
_OURS = "import sys, consumer.cli; sys.argv.insert(1, 'cores'); consumer.cli.main()"
# The kernel's own figure for a child starts from its parent's size.
_PEAK = """
import atexit, re, sys
status = lambda: open("/proc/self/status").read()
atexit.register(lambda: print(re.findall(r"VmHWM:\\s*(\\d+)", status())[0], file=sys.stderr))
"""


def files(report: Report, _: Path) -> None:
    cases = {
        "1M, skewed": graphs.skewed(100_000, 1_000_000),
        "5M, skewed": graphs.skewed(500_000, 5_000_000),
        "5M, uniform": graphs.uniform(1_000_000, 5_000_000),
    }
    header = ["edges", "s", "igraph's s", "× faster", "MB", "igraph's MB", "× its memory"]
    report.table("cores FILE", header, ([name, *_compare(edges)] for name, edges in cases.items()))


def _compare(edges: Column) -> list[float]:
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{u} {v}\n" for u, v in edges.tolist())
        file.flush()
        rounds = [[_run(program, file.name) for program in (_OURS, _IGRAPH)] for _ in range(3)]
    (_, size, cores), (_, their_size, expected) = rounds[0]
    assert cores == expected
    ours, theirs = (median(runs[at][0] for runs in rounds) for at in (0, 1))
    return [ours, theirs, theirs / ours, size, their_size, size / their_size]


def _run(program: str, path: str) -> tuple[float, float, set[bytes]]:
    command = [sys.executable, "-c", _PEAK + program, path]
    seconds, result = timed(lambda: subprocess.run(command, capture_output=True, check=True))
    return seconds, int(result.stderr.split()[-1]) * 1024 / 1e6, set(result.stdout.splitlines())
