"""One generated graph through the worker: seeded, updated, killed, restored twice, and verified."""

import os
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import orjson

from benchmarks import memory
from benchmarks.graphs import timed
from benchmarks.pipeline import workloads
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from consumer.engine.live_graph import LiveGraph
from consumer.settings import Connection, GraphRules, Topics, WorkerSettings
from consumer.tools.upkeep.seeding import Seeder
from devtools.worker_process import WorkerProcess, eventually
from maintainer import Column, CoreMaintainer

SIZES = os.environ.get("CORESTREAM_BENCH_EDGES", "5e6 5e7 5e8")
EDGES_A_VERTEX, UPDATES, PART = 50, 600_000, 5_000_000
_PATIENCE = 3600


def measure(report: Report, address: str, *_: object) -> None:
    columns = [_life(address, int(float(size))) for size in SIZES.split()]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    report.table("Scale", ["measure", *SIZES.split()], rows)


def _parts(edges: int) -> Iterator[Column]:
    """Skewed degrees, and no edge twice: each part has its own range of greater ends."""
    bounds = np.linspace(1, edges // EDGES_A_VERTEX, -(-edges // PART) + 1).astype(int)
    for low, high in pairwise(bounds):
        rng = np.random.default_rng(low)
        u = low + ((high - low) * rng.random(PART) ** 2).astype(int)
        packed = np.sort(u << 32 | (u * rng.random(PART) ** 2).astype(int))
        packed = packed[np.diff(packed, prepend=-1) > 0]
        yield np.stack([packed >> 32, packed & 0xFFFFFFFF], axis=1)


def _updates(edges: int) -> tuple[Column, Column]:
    """Edges to insert, from new vertices, and edges of the first part to remove."""
    rng, vertices = np.random.default_rng(0), edges // EDGES_A_VERTEX
    new = np.stack([vertices + np.arange(UPDATES) // 100, rng.choice(vertices, UPDATES)], axis=1)
    return np.unique(new, axis=0), rng.choice(next(_parts(edges)), UPDATES, replace=False)


def _seed(address: str, topics: Topics, edges: int) -> dict[str, object]:
    started, maintainer = time.monotonic(), CoreMaintainer.from_batches(_parts(edges))
    Seeder(WorkerSettings(Connection(address), topics)).publish(LiveGraph(GraphRules(), maintainer))
    return {
        "edges": maintainer.edge_count,
        "generate and seed, s": time.monotonic() - started,
        "seeding's peak, GB": memory.peak() / 1e9,
    }


def _life(address: str, edges: int) -> dict[str, object]:
    inserted, removed = _updates(edges)
    rows = workloads.inserts(np.vstack([inserted, removed]))
    rows[len(inserted) :, 0] = 1
    records = list(Workload(np.random.default_rng(1).permutation(rows)).records())
    with Rig(address) as rig:

        def start(interval: str) -> WorkerProcess:
            worker = rig.worker("--snapshot-interval", interval)
            eventually(lambda: worker.metric("role", role="active"), "a restore", _PATIENCE)
            return worker

        def has_saved(worker: WorkerProcess) -> bool:
            time.sleep(0.5)
            written = worker.metric("snapshot_seconds_count")
            return written > 0 and not worker.metric("snapshot_pending_entries")

        figures, third = memory.in_new_process(_seed, address, rig.topics, edges), len(records) // 3
        rig.fill(records[:third])
        figures["restore from Kafka alone, s"], worker = timed(start, "5s")
        eventually(lambda: rig.consumed() == third and has_saved(worker), "a snapshot", _PATIENCE)
        mean = worker.metric("snapshot_seconds_sum") / worker.metric("snapshot_seconds_count")
        figures["a snapshot, s"] = mean
        figures["the worker, GB"] = memory.resident(worker.process.pid) / 1e9
        figures["the worker's peak, GB"] = memory.peak(worker.process.pid) / 1e9
        rig.fill(records[third : third + third // 4])
        worker.kill()  # while it takes those in

        rig.fill(records[third + third // 4 :])
        figures["restore from disk after kill -9, s"], worker = timed(start, "1h")
        figures["events a second"] = rig.drain(len(records), worker.process)
        seconds, events = worker.metric("maintain_seconds_sum"), worker.metric("events_total")
        figures["of which the maintainer, µs an event"] = seconds / events * 1e6
        worker.kill()
        snapshot = max(rig.folder.glob("state/*.snapshot"))
        figures["snapshot, GB"] = snapshot.stat().st_size / 1e9
        _verify(_published(rig, edges), edges, inserted, removed, snapshot)
    print(figures, flush=True)
    return figures


def _published(rig: Rig, edges: int) -> Column:
    cores = [0] * (edges // EDGES_A_VERTEX + UPDATES)
    for values in rig.reader().until_end():
        for delta in map(orjson.loads, values):
            vertex = int(delta["vertex"])
            assert cores[vertex] == delta["old"], f"broken chain at {delta}"
            cores[vertex] = delta["core"]
    return np.array(cores)


def _verify(cores: Column, edges: int, inserted: Column, removed: Column, snapshot: Path) -> None:
    """igraph cannot hold the largest graph, so the cores are proved from the edges themselves.

    No core is too high if each vertex has core-many neighbours of at least its core. None is too
    low if, in some order by rising core, none has more later neighbours than its core. The order is
    the maintainer's, but a wrong one could only make the proof fail.
    """
    maintainer = CoreMaintainer.load(snapshot)
    maintainer.insert_edges(inserted)
    maintainer.remove_edges(removed)
    order = np.array(maintainer.degeneracy_order())
    del maintainer
    places = cores << 32
    places[order] |= np.arange(len(order))
    later, peers = np.zeros_like(cores), np.zeros_like(cores)

    def count(pairs: Column, sign: int) -> None:
        u, v = pairs.T
        one, other = places[u], places[v]
        np.add.at(later, np.where(one < other, u, v), sign)
        level = one >> 32 == other >> 32
        np.add.at(peers, np.where(one < other, v, u)[level], sign)

    for part in _parts(edges):
        count(part, 1)
    count(inserted, 1)
    count(removed, -1)
    assert (later <= cores).all(), "a published core is too low"
    assert (cores <= later + peers).all(), "a published core is too high"
