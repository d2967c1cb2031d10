"""What it costs a worker to have many sources, or a long list of ids to ignore."""

import time
from contextlib import ExitStack
from itertools import count, pairwise
from pathlib import Path
from statistics import median

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.features import Case, rate_of
from benchmarks.pipeline.formats import WINDOW
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report

ROUNDS = 3
LISTED = 970_000


def sources(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Deal the same records out to 4 topics and to 64, each with four partitions."""
    rows, table = workloads.inserts(graphs.load(folder / "gowalla.txt.gz")), []
    with ExitStack() as stack:
        few, many = ([stack.enter_context(Rig(address)) for _ in range(n)] for n in (4, 64))
        for rigs in (few, many):
            for number, rig in enumerate(rigs):
                rig.fill(Workload(rows[number :: len(rigs)]).records())
        for name, flags in {"no window": [], "a window": [f"--window={WINDOW}ms"]}.items():
            rounds = [
                [rate_of(address, name, Case(rigs, flags, name), len(rows)) for rigs in (few, many)]
                for _ in range(ROUNDS)
            ]
            rates = map(median, zip(*rounds, strict=True))
            table.append([name, *rates, median(of_few / of_many for of_few, of_many in rounds)])
    report.table("Events a second", ["case", "4 sources", "64 sources", "× as long"], table)


def reload(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Replace --ignore-file with a long list while records trickle in, and time the commits."""
    rows = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    entries = [f"user:spam-{n}" for n in range(LISTED)]
    entries += [f"user:*@example{n}.*" for n in range(LISTED // 100)]
    entries += [f"user:{n}" for n in range(100_000, 110_000)]  # these are in the graph
    with Rig(address) as rig:
        rig.fill(Workload(rows, prefix="user:").records())
        (listed := rig.folder / "ignore.txt").write_text("nobody\n")
        worker = rig.worker(f"--ignore-file={listed}")
        rig.drain(len(rows), worker.process)
        listed.write_text("\n".join(entries))
        producer, commits, done = rig.clients.producer(), [time.monotonic()], rig.consumed()
        adopted = None
        for number in count():
            producer.produce(rig.input, b'{"u":"a","v":"b%d"}' % number)
            producer.flush(10)
            time.sleep(0.02)
            if (consumed := rig.consumed()) > done:
                commits, done = [*commits, time.monotonic()], consumed
            if not adopted and "Changing settings" in worker.log:
                adopted = time.monotonic()
            if adopted and commits[-1] > adopted + 2:
                break
    longest = max(after - before for before, after in pairwise(commits))
    header = ["entries", "seconds until it applies", "the longest wait for a commit"]
    report.table(
        "A new ignore list", header, [[len(entries), (adopted or 0) - commits[0], longest]]
    )
