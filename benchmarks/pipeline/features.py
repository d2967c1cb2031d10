"""What each feature costs, as a share of the rate without it."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple
from urllib.request import urlopen

import orjson

from benchmarks import graphs
from benchmarks.pipeline import workloads
from benchmarks.pipeline.formats import BESIDE, TYPED, WINDOW, payment
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from devtools.registry import SchemaRegistry
from devtools.worker_process import ROOT
from maintainer import Column

ROUNDS = 5
EXAMPLE = [*TYPED, f"--window={WINDOW}ms", "--ring-core=3"]
PRUNED = ["--max-degree=100", "--ring-min-size=user:5"]
README_FLAGS = [*EXAMPLE, *PRUNED, "--ring-evidence"]
FEATURES = ["--feature-topic={app}-features", "--feature-id=id", "--create-topics"]
TOGETHER = ["--together=who,url", "--within=1s"]


class Case(NamedTuple):
    sources: list[Rig]
    flags: list[str]
    against: str


def payments(rows: Column) -> Iterator[tuple[bytes, bytes]]:
    for number, (_, u, v, ts) in enumerate(rows.tolist()):
        yield b"%d" % number, orjson.dumps(payment(number, u, v, ts))


def actions(rows: Column) -> Iterator[tuple[bytes, bytes]]:
    """Yield an action for each row. Each object has three actors, so a record gives one meeting."""
    for number, (_, u, v, ts) in enumerate(rows.tolist()):
        first_u, first_v = rows[number - number % 3, 1:3].tolist()
        actor = (first_u, first_v, v if u in (first_u, first_v) else u)[number % 3]
        yield b"%d" % (number // 3), orjson.dumps({"who": actor, "url": number // 3, "ts": ts})


def measure(report: Report, address: str, folder: Path, _: str | None) -> None:
    rows = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    with ExitStack() as stack:
        place = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        registry = stack.enter_context(SchemaRegistry(place))
        flat, nested, acting, *thirds = (stack.enter_context(Rig(address)) for _ in range(6))
        flat.fill(Workload(rows).records())
        nested.fill(payments(rows))
        acting.fill(actions(rows))
        for number, third in enumerate(thirds):
            third.fill(Workload(rows[number::3]).records())
        avro = ["--output-format=avro", f"--schema-registry={registry.url}"]
        window = [f"--window={WINDOW}ms"]
        cases = {
            "flat JSON": Case([flat], [], "flat JSON"),
            "Avro output": Case([flat], avro, "flat JSON"),
            "three sources": Case(thirds, [], "flat JSON"),
            "a window": Case([flat], window, "flat JSON"),
            "three sources with that window": Case(thirds, window, "a window"),
            "--min-count 2": Case([flat], ["--min-count=2"], "flat JSON"),
            "--together": Case([acting], TOGETHER, "flat JSON"),
            "payments": Case([nested], EXAMPLE, "flat JSON"),
            "--max-degree and --ring-min-size": Case([nested], [*EXAMPLE, *PRUNED], "payments"),
            "--ring-evidence": Case([nested], [*EXAMPLE, "--ring-evidence"], "payments"),
            "the README's example": Case([nested], README_FLAGS, "flat JSON"),
            "--ring-links": Case([nested], [*README_FLAGS, "--ring-links"], "the README's example"),
            "--feature-topic": Case([nested], [*README_FLAGS, *FEATURES], "the README's example"),
        }
        rounds = [
            {name: rate_of(address, name, case, len(rows)) for name, case in cases.items()}
            for _ in range(ROUNDS)
        ]
    report.table(
        "Features, on Gowalla",
        ["case", "events a second", "against", "ratio"],
        (
            [
                name,
                median(rates[name] for rates in rounds),
                case.against,
                median(rates[name] / rates[case.against] for rates in rounds),
            ]
            for name, case in cases.items()
        ),
    )


def beside(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Compare this worker with that of the checkout in CORESTREAM_BENCH_BESIDE, by turns."""
    if not BESIDE:
        return
    rows, table = workloads.inserts(graphs.load(folder / "gowalla.txt.gz")), []
    with Rig(address) as flat, Rig(address) as nested:
        flat.fill(Workload(rows).records())
        nested.fill(payments(rows))
        cases = {"flat JSON": (flat, []), "the README's example": (nested, README_FLAGS)}
        for name, (source, flags) in cases.items():
            rate = partial(rate_of, address, name, Case([source], flags, name), len(rows))
            ratios = [rate(ROOT) / rate(Path(BESIDE)) for _ in range(ROUNDS)]
            table.append([name, median(ratios), min(ratios), max(ratios)])
    report.table("Against the other checkout", ["case", "ratio", "lowest", "highest"], table)


def rate_of(address: str, name: str, case: Case, records: int, checkout: Path = ROOT) -> float:
    with Rig(address, case.sources[0]) as rig:
        rig.read_from(case.sources)
        flags = [flag.format(app=rig.topics.app_id) for flag in case.flags]
        rate = rig.drain(records, rig.worker(*flags, checkout=checkout).process)
    print(name, f"{rate:,.0f} events a second", file=sys.stderr)
    return rate


def look_ups(report: Report, address: str, folder: Path, _: str | None) -> None:
    """Time POST /v1/vertices on an idle worker, with one id and with many, by turns."""
    rows = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    with Rig(address) as rig:
        rig.fill(payments(rows))
        worker = rig.worker(*README_FLAGS)
        rig.drain(len(rows), worker.process)

        def milliseconds(count: int) -> float:
            ids = [f"user:{u}" for u in rows[-count:, 1].tolist()]
            request = f"http://127.0.0.1:{worker.port}/v1/vertices", orjson.dumps({"ids": ids})
            time.sleep(0.05)  # for the rest that the worker takes after a query
            start = time.perf_counter()
            with urlopen(*request) as answer:
                body = answer.read()
            taken = time.perf_counter() - start
            assert len(orjson.loads(body)["vertices"]) == count
            return 1000 * taken

        rounds = [{count: milliseconds(count) for count in (1, 1000, 10_000)} for _ in range(30)]
    table = [
        [count, median(own[count] for own in rounds), median(own[count] / own[1] for own in rounds)]
        for count in rounds[0]
    ]
    report.table("Look-ups", ["ids", "ms", "× one id"], table)


def explain(report: Report, address: str, _: Path, __: str | None, rings: int = 5_000_000) -> None:
    """Each ring is one edge, which forms it and then expires."""
    with Rig(address) as rig:
        edges = (b'{"u":%d,"v":%d,"ts":%d}' % (2 * n, 2 * n + 1, n) for n in range(rings))
        rig.fill((b"one partition", edge) for edge in edges)
        flags = ["--ring-core=1", "--window=1s", "--ring-evidence"]
        worker = rig.worker(*flags)
        rig.drain(rings, worker.process)
        records = int(worker.metric("ring_changes_total"))
        worker.kill()
        command = [sys.executable, "-m", "consumer", "explain", "--bootstrap-servers", address]
        command += ["--app-id", rig.topics.app_id, "--output", "jsonl"]
        table = []
        for ring in (1, rings // 2, rings):
            start = time.perf_counter()
            cited = subprocess.run([*command, str(ring)], capture_output=True, check=True).stdout
            assert orjson.loads(cited)["record"]["ts"] == ring - 1
            table.append([ring, time.perf_counter() - start])
    report.table(f"explain, on a ring topic of {records:,} records", ["ring", "seconds"], table)
