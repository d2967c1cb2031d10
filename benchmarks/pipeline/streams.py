"""Against a Kafka Streams job with no graph, at its best commit interval and thread count."""

import sys
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.features import README_FLAGS, payments
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from devtools import jvm

ROUNDS = 5
TUNINGS = [(100, 1), (500, 1), (1000, 1), (500, 2)]  # commit interval in ms, and threads


def measure(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Flat, Gowalla goes in, out and in again. As payments it goes in twice, under a window."""
    edges = graphs.load(folder / "gowalla.txt.gz")
    once = workloads.inserts(edges)
    flat = Workload(np.vstack([once, once + np.array([1, 0, 0, 0]), once]))
    twice = workloads.inserts(np.vstack([edges, edges]))
    rows = [
        ["flat JSON", *_compare(address, flat.records(), [], len(once))],
        ["the README's example", *_compare(address, payments(twice), README_FLAGS, len(once))],
    ]
    header = ["input", "corestream", "Kafka Streams", "its ms and threads"]
    report.table("Events a second", [*header, "ratio", "lowest", "highest"], rows)


def _compare(
    address: str, records: Iterable[tuple[bytes, bytes]], flags: list[str], warm_up: int
) -> list[object]:
    """The first `warm_up` records are not timed, so that the JIT is warm."""
    libraries = jvm.jars("streams-4.1.2", ["org.apache.kafka:kafka-streams:4.1.2", jvm.LOGGER])
    with Rig(address) as source:
        count = source.fill(records)
        rival = Path(__file__).with_name("StreamsRival.java")
        jvm.compile_classes([rival], libraries, source.folder)
        with Rig(address, source) as rig:
            worker = rig.worker(*flags)
            rig.drain(count, worker.process)
            written = rig.verify(None) + int(worker.metric("ring_changes_total"))

        def ours() -> float:
            with Rig(address, source) as rig:
                return rig.drain(count, rig.worker(*flags).process, after=warm_up)

        def theirs(tuning: tuple[int, int], check: bool = False) -> float:
            with Rig(address, source) as rig:
                job = [address, rig.topics.app_id, rig.input, rig.topics.output_topic]
                job += map(str, (written / count, *tuning))
                path = ["-XX:TieredStopAtLevel=4", "-cp", f"{libraries}/*:{source.folder}"]
                state = [f"-Djava.io.tmpdir={rig.folder}", "StreamsRival", *job]
                process = jvm.start([*path, *state], rig.folder / "streams.log", "2g")
                rig.callback(process.kill)
                rate = rig.drain(count, process, after=warm_up)
                assert not check or abs(rig.verify(None) - written) <= 4
                print("Kafka Streams", tuning, f"{rate:,.0f} events a second", file=sys.stderr)
                return rate

        best = max(TUNINGS, key=theirs)
        rounds = [(ours(), theirs(best, check=not turn)) for turn in range(ROUNDS)]
    rates, ratios = np.median(rounds, axis=0).tolist(), sorted(a / b for a, b in rounds)
    return [*rates, best, median(ratios), ratios[0], ratios[-1]]
