"""Against a Kafka Streams job with no graph, at its best commit interval and thread count."""

import sys
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from devtools import jvm

ROUNDS = 3
TUNINGS = [(100, 1), (500, 1), (1000, 1), (500, 2)]  # commit interval in ms, and threads


def measure(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Gowalla goes in, out and in again. The first pass is not timed, so the JIT is warm."""
    once = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    workload = Workload(np.vstack([once, once + np.array([1, 0, 0, 0]), once]))
    libraries = jvm.jars("streams-4.1.2", ["org.apache.kafka:kafka-streams:4.1.2", jvm.LOGGER])
    with Rig(address) as source:
        count = source.fill(workload.records())
        jvm.compile_classes(
            [Path(__file__).with_name("StreamsRival.java")], libraries, source.folder
        )
        with Rig(address, source) as rig:
            rig.drain(count, rig.worker().process)
            deltas = rig.verify(workload)

        def ours() -> float:
            with Rig(address, source) as rig:
                return rig.drain(count, rig.worker().process, after=len(once))

        def theirs(tuning: tuple[int, int], check: bool = False) -> float:
            with Rig(address, source) as rig:
                job = [address, rig.topics.app_id, rig.input, rig.topics.output_topic]
                job += map(str, (deltas / count, *tuning))
                path = ["-XX:TieredStopAtLevel=4", "-cp", f"{libraries}/*:{source.folder}"]
                state = [f"-Djava.io.tmpdir={rig.folder}", "StreamsRival", *job]
                process = jvm.start([*path, *state], rig.folder / "streams.log", "2g")
                rig.callback(process.kill)
                rate = rig.drain(count, process, after=len(once))
                assert not check or abs(rig.verify(None) - deltas) <= 4
                print("Kafka Streams", tuning, f"{rate:,.0f} events a second", file=sys.stderr)
                return rate

        best = max(TUNINGS, key=theirs)
        rounds = [(ours(), theirs(best, check=not turn)) for turn in range(ROUNDS)]
    rates, ratios = np.median(rounds, axis=0).tolist(), sorted(a / b for a, b in rounds)
    report.table(
        f"Events a second; Kafka Streams commits every {best[0]} ms on {best[1]} thread(s)",
        ["corestream", "Kafka Streams", "ratio", "lowest", "highest"],
        [[*rates, median(ratios), ratios[0], ratios[-1]]],
    )
