"""Seeded work that makes every growing structure grow several times, on any platform.

    python workload.py SIZE PART... [--edges FILE]

The last line printed is JSON: what the platform is, and a digest of each part's results. It
needs only the package and its dependencies, and starts no process, so that it runs in a bare guest.
"""

import argparse
import contextlib
import hashlib
import io
import json
import platform
import tempfile
from pathlib import Path

import numpy as np

from maintainer import CoreMaintainer, Events, Ids, Op

BATCH = 20_000


def digest(*parts):
    found = hashlib.sha256()
    for part in parts:
        found.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return found.hexdigest()[:16]


def digest_of_cores(cores):
    return digest(sorted((str(vertex), core) for vertex, core in cores.items()))


def random_edges(count):
    """Skewed, so that there are hubs and dense parts. NumPy's legacy stream never changes."""
    numbers = np.random.RandomState(1).randint(0, count // 2, (count, 3), np.int64)
    return np.stack([numbers[:, 0], numbers[:, 1] * numbers[:, 2] // (count // 2)], axis=1)


def text_ids(numbers):
    return Ids.of([f"{'ué'[number % 2]}:{number}" for number in numbers.ravel().tolist()])


def digest_of_graph(graph, folder):
    """Check the graph, and its copy through a snapshot."""
    graph.check()
    graph.save(folder / "snapshot")
    loaded = CoreMaintainer.load(folder / "snapshot")
    assert loaded.core_numbers() == graph.core_numbers()
    rings = sorted((ring.id, ring.size) for ring in loaded.rings()) if graph.ring_core else []
    return digest(digest_of_cores(loaded.core_numbers()), rings, loaded.live_edge_count)


def apply_in_batches(graph, events, window=None):
    """Return a digest of every change of a core or a ring, with the rings' evidence."""
    digests = []
    for start in range(0, len(events), BATCH):
        batch = events.take(np.arange(start, min(start + BATCH, len(events))))
        applied = graph.apply(batch, batch.time - window if window else None)
        changes, rings = applied.changes, applied.rings
        digests.append(digest(changes.event, changes.vertex.tolist(), changes.new, rings.table))
        digests.append(digest(rings.link_table))
    return digest(digests)


def plain(size, folder, _):
    graph, edges = CoreMaintainer(), random_edges(size)
    for start in range(0, size, BATCH):
        graph.insert_edges(edges[start : start + BATCH])
    graph.remove_edges(edges[::3])
    graph.insert_edges(edges[::3])
    graph.check()
    return digest_of_cores(graph.core_numbers())


def windows(size, folder, _):
    """Text ids, counts, a window, hubs, rings and evidence, and a copy that is read late."""
    graph = CoreMaintainer(
        counted=True, timed=True, ring_core=2, max_degree=12, evidence=True, ignore=["u:1*0"]
    )
    times = np.arange(size)
    events = Events(np.zeros(size, np.uint8), text_ids(random_edges(size)), times, None, times)
    first = apply_in_batches(graph, events.take(times[: size // 2]), window=size * 3 // 4)
    before = graph.core_numbers()
    with graph.freeze() as frozen:
        second = apply_in_batches(graph, events.take(times[size // 2 :]), window=size * 3 // 4)
        frozen.save(folder / "frozen")
    assert CoreMaintainer.load(folder / "frozen").core_numbers() == before
    assert graph.hub_count and graph.ring_count
    return digest(first, second, digest_of_graph(graph, folder))


def rows(size, folder, _):
    """Rows of three edges each, with evidence. The last tenth replace earlier ones."""
    graph, count = CoreMaintainer(rows=True, ring_core=3, evidence=True), size // 4
    ends = random_edges(4 * count)
    ends[::4] = (np.arange(count) % (count * 9 // 10))[:, None]
    ops = np.tile(np.array([Op.ROW, *[Op.ROW_EDGE] * 3], np.uint8), count)
    times = np.arange(count).repeat(4)
    changes = apply_in_batches(graph, Events(ops, Ids(ends.ravel()), times, None, times))
    return digest(changes, digest_of_graph(graph, folder))


def command(*arguments):
    from consumer.cli import corestream

    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as out:
        corestream([*map(str, arguments)], standalone_mode=False)
        out.flush()
        return out.buffer.getvalue()


def files(size, folder, _):
    """`corestream replay` and `rings`, on JSON with bytes above 127 and on a table."""
    pairs = list(enumerate(random_edges(size).tolist()))
    lines = (f'{{"u": "é{u}", "v": "é{v}", "ts": {10**12 + at}}}' for at, (u, v) in pairs)
    (folder / "edges.jsonl").write_text("\n".join(lines), "utf-8")
    table = (f"{u},{v}" for _, (u, v) in pairs)
    (folder / "edges.csv").write_text("\n".join(["source,target", *table]))
    deltas = command("replay", folder / "edges.jsonl", "--window", f"{size * 3 // 4}ms")
    rings = command("rings", folder / "edges.csv", "--ring-core", 3, "--ring-evidence")
    assert deltas.count(b"\n") > size and rings
    return digest(deltas, rings)


def worker(size, folder, edges):
    """The real worker on the built-in broker. The demo fails on any break in a vertex's deltas."""
    from consumer.tools.demo import view

    if edges is None:
        edges = folder / "edges.txt"
        np.savetxt(edges, random_edges(size), "%d")
    readers, new_view = [], view.View.__init__
    view.View.__init__ = lambda self: (new_view(self), readers.append(self))[0]
    assert b"OK: the published cores" in command("demo", edges, "--ring-core", 40)
    return digest_of_cores({vertex: core for (_, vertex), core in readers[0].cores.items()})


PARTS = {part.__name__: part for part in (plain, windows, rows, files, worker)}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("size", type=int)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--edges", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = {name: PARTS[name](given.size, Path(folder), given.edges) for name in given.parts}
    facts = {
        "kernel": platform.release(),
        "machine": platform.machine(),
        "python": platform.python_version(),
        "avx2": bool(np._core._multiarray_umath.__cpu_features__.get("AVX2")),
    }
    print("\n" + json.dumps({"platform": facts, "results": results}))


if __name__ == "__main__":
    main()
