"""How fast a backlog drains."""

import json
import re
import sys
from datetime import datetime
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from devtools.worker_process import WorkerProcess, eventually

ROUNDS = 3
RIVALS = ("bare", "quix", "recompute")
STAGES = ("decode", "maintain", "commit")


class Trial:
    """One workload, and the events a second of each run on it."""

    def __init__(self, source: Rig, workload: Workload) -> None:
        self._source, self._workload = source, workload
        self._records = source.fill(workload.records())
        self.rates: dict[str, list[float]] = {}
        self.ratio = 0.0
        self.stages: list[float] = []

    def run_worker(self) -> None:
        events = len(self._workload.rows)
        with Rig(self._source.clients.address, self._source) as rig:
            worker = rig.worker(*self._workload.flags)
            # Arrays drain in very few transactions, so their clock starts before the first.
            since = _activation(worker) if self._workload.per_record > 1 else 0
            self._note("corestream", rig.drain(self._records, worker.process, since))
            self.stages = [worker.metric(f"{stage}_seconds_sum") / events * 1e6 for stage in STAGES]
            self.ratio = self.ratio or rig.verify(self._workload) / events

    def run_rival(self, name: str, *python: str) -> None:
        rows, window = self._workload.rows, self._workload.window_ms
        with Rig(self._source.clients.address, self._source) as rig:
            process = rig.rival(
                name, *python, ratio=self.ratio, window=window, vertices=int(rows[:, 1:3].max()) + 1
            )
            self._note(name, rig.drain(self._records, process))
            if len(self.rates[name]) == 1:
                count = rig.verify(self._workload if name == "recompute" else None)
                expected = {"bare": self.ratio * len(rows), "quix": len(rows)}.get(name, count)
                assert abs(count - expected) <= 1, (
                    f"{name} produced {count} records, not {expected}"
                )

    def _note(self, name: str, records_a_second: float) -> None:
        events_a_record = len(self._workload.rows) / self._records
        self.rates.setdefault(name, []).append(records_a_second * events_a_record)
        print(
            name,
            *self._workload.flags,
            f"{self.rates[name][-1]:,.0f} events a second",
            file=sys.stderr,
        )


def _activation(worker: WorkerProcess) -> float:
    lines = eventually(lambda: [line for line in worker.log.splitlines() if "Active from" in line])
    return datetime.fromisoformat(json.loads(lines[0])["time"]).timestamp()


def measure(report: Report, address: str, folder: Path, quix_python: str | None) -> None:
    gowalla = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    compared = {
        "Gowalla": Workload(gowalla),
        "AS-733": Workload(workloads.as_733(folder)),
        "Gowalla, window of 300k events": Workload(gowalla, window_ms=300_000),
    }
    alone = {
        "Gowalla, window that holds all": Workload(gowalla, window_ms=10**9),
        "Gowalla, string ids": Workload(gowalla, prefix="user-"),
        "Gowalla, arrays of 1,000, net": Workload(gowalla, per_record=1000),
        "AS-733 eight times, arrays of 1,000, net": Workload(
            np.tile(compared["AS-733"].rows, (8, 1)), per_record=1000
        ),
    }
    with Rig(address) as warm_up:  # the broker's JIT needs one
        Trial(warm_up, Workload(gowalla)).run_worker()
    with Rig(address) as stack:
        trials = {
            name: Trial(stack.enter_context(Rig(address)), w)
            for name, w in (compared | alone).items()
        }
        for turn in range(ROUNDS):
            for name, trial in trials.items():
                trial.run_worker()
                if name in compared:
                    trial.run_rival("bare")
                if name in compared and turn == 0:  # these are slow, and far behind
                    trial.run_rival("recompute")
                    if quix_python:
                        trial.run_rival("quix", quix_python)
    _show(report, trials, list(compared))


def _gain(ours: list[float], theirs: list[float] | None) -> float | str:
    """Ratios are taken within a round, because a shared machine's speed drifts between rounds."""
    return median(a / b for a, b in zip(ours, theirs, strict=False)) if theirs else ""


def _show(report: Report, trials: dict[str, Trial], compared: list[str]) -> None:
    def row(name: str, trial: Trial) -> list[object]:
        ours, plain = trial.rates["corestream"], trials[re.split("[, ]", name)[0]]
        others = [plain.rates["corestream"], *map(trial.rates.get, RIVALS)]
        return [name, trial.ratio, median(ours), *(_gain(ours, other) for other in others)]

    report.table(
        "Throughput in events a second, and how many times each rival's",
        ["workload", "deltas an event", "corestream", "of plain", *RIVALS],
        (row(name, trial) for name, trial in trials.items()),
    )
    report.table(
        "Where the time goes, in µs an event",
        ["workload", "in all", *STAGES],
        ([name, 1e6 / t.rates["corestream"][-1], *t.stages] for name, t in trials.items()),
    )
    with report.plot("rates", "", "thousand events a second, first round") as axes:
        for shift, name in enumerate(("corestream", *RIVALS)):
            places = [at + (shift - 1.5) * 0.2 for at in range(len(compared))]
            axes.bar(
                places,
                [trials[w].rates.get(name, [0])[0] / 1000 for w in compared],
                0.2,
                label=name,
            )
        axes.set_xticks(range(len(compared)), compared)
