"""Runs a feeder, the real worker and a reader together, and checks what was published."""

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from rich.console import Console
from rich.live import Live

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.http.server import serve
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Feeder, Pace
from consumer.kafka.output_reader import OutputReader
from consumer.settings import GraphRules, Http, WorkerSettings
from consumer.tools.demo.view import View
from consumer.values import scope
from consumer.values.errors import StopError
from consumer.values.text import excerpt
from consumer.worker.shutdown import Shutdown
from consumer.worker.supervisor import Worker
from maintainer import CoreMaintainer

# The built-in cluster keeps 5 MiB a partition, so the feeder must not run far ahead.
_MAX_AHEAD = 20_000
_MOST_TOLD = 100


class Show:
    def __init__(
        self, settings: WorkerSettings, cluster: Cluster, source: EdgeFile, pace: Pace
    ) -> None:
        self._settings = settings
        self._cluster = cluster
        self._source = source
        self._clients = Clients(settings.connection)
        self._scoped = bool(settings.semantics.graph_field)
        # One partition, so that the file's order is the only possible one.
        self._feeder = Feeder(
            self._clients, settings.topics.input_topic, self._scoped, pace, partition=0
        )
        self._shutdown = Shutdown()
        self._worker = Worker(settings, self._shutdown, cluster)
        self._view = View()
        rules = GraphRules.of([settings.inputs[0].semantics], settings.pruning, settings.rings)
        self._expected = LiveGraph.empty(rules, self._worker.ignore.current)

    def run(self, console: Console, http: Http | None = None, stay: bool = False) -> None:
        """With `stay`, the worker and its page run on until they are interrupted."""
        found, names = self._cluster.prepare().topics, self._settings.topic_names()
        with ExitStack() as stack:
            group = f"{self._settings.topics.app_id}-tail"
            readers = [
                stack.enter_context(
                    OutputReader(self._clients, group, names[role], found[role].partitions)
                )
                for role in ("output", "rings")
                if role in names
            ]
            port = stack.enter_context(serve(self._worker, http or Http(http_port=0)))
            console.print(f"Watch it at http://127.0.0.1:{port}/\n")
            threads = stack.enter_context(ThreadPoolExecutor(2))
            stack.callback(self._shutdown.request)
            working, feeding = threads.submit(self._worker.run), threads.submit(self._feed)
            self._watch(readers, [working, feeding], console)
            for task in filter(Future.done, (working, feeding)):
                task.result()
            self._source.finish()
            console.print(*self._hubs(), self._verdict())
            if stay:
                console.print(f"The page stays at http://127.0.0.1:{port}/ until Ctrl-C.")
                with suppress(KeyboardInterrupt):
                    working.result()
        working.result()

    def _feed(self) -> None:
        while not (self._worker.is_ready() or self._shutdown.requested()):
            time.sleep(0.05)
        for batch in self._source.batches(progress=False):
            self._expected.apply(
                Batch.of_lines(batch.decoded, batch.lines, 0, self._expected.rules)
            )
            while self._is_far_ahead() and not self._shutdown.requested():
                time.sleep(0.01)
            if self._shutdown.requested():
                return
            self._feeder.send(batch)
        self._feeder.flush()

    def _progress(self) -> tuple[int, int]:
        """Records that the worker has committed, and deltas that the reader has yet to see."""
        replica = self._worker.units[0].state.replica if self._worker.units else None
        published = self._worker.metrics.registry.get_sample_value("corestream_deltas_total") or 0
        committed = sum(replica.checkpoint.offsets.values()) if replica else 0
        return committed, int(published) - self._view.deltas

    def _is_far_ahead(self) -> bool:
        committed, unread = self._progress()
        return self._feeder.sent - committed + unread > _MAX_AHEAD

    def _watch(
        self, readers: list[OutputReader], tasks: list[Future[Any]], console: Console
    ) -> None:
        (working, feeding), (reader, *ring_readers) = tasks, readers
        drawn = time.monotonic()
        with Live(console=console, auto_refresh=False) as live:
            while not (working.done() or self._has_all_been_fed(feeding)):
                self._view.add(reader.deltas(0.05))
                for rings in ring_readers:
                    self._tell(rings.deltas(0), console)
                if time.monotonic() - drawn > (0.1 if console.is_terminal else 1):
                    drawn = time.monotonic()
                    live.update(self._view.draw(self._summary()), refresh=True)
                    if self._feeder.sent and not console.is_terminal:
                        console.print(self._summary())
            for values in reader.until_end():
                self._view.add(values)
            for values in (values for rings in ring_readers for values in rings.until_end()):
                self._tell(values, console)
            live.update(self._view.draw(self._summary()))

    def _has_all_been_fed(self, feeding: Future[Any]) -> bool:
        if not feeding.done():
            return False
        return bool(feeding.exception()) or self._progress()[0] >= self._feeder.sent

    def _hubs(self) -> Iterator[str]:
        for held, degree in self._expected.maintainer.hubs(limit=3).items():
            name = excerpt(scope.split(held, self._scoped)[-1])
            yield f"\nSet aside by --max-degree: {name}, which {degree:,} others share."

    def _tell(self, values: list[bytes], console: Console) -> None:
        told = self._view.ring_changes
        for line in self._view.add_rings(values)[: max(_MOST_TOLD - told, 0)]:
            console.print(line, style="magenta")

    def _summary(self) -> str:
        median, tail = (1000 * self._worker.metrics.latency.quantile(q) for q in (0.5, 0.99))
        return (
            f"{self._feeder.sent:,} records, {self._view.deltas:,} deltas, max core "
            f"{self._view.max_core()}, latency p50 {median:.0f} ms, p99 {tail:.0f} ms"
        )

    def _verdict(self) -> str:
        """Compare the topic with a decomposition, from scratch, of the edges that were sent."""
        fresh = CoreMaintainer.from_image(self._expected.maintainer.image()).core_numbers()
        names = ((scope.split(held, self._scoped), core) for held, core in fresh.items())
        expected = {(parts[0] if self._scoped else None, parts[-1]): core for parts, core in names}
        k = self._settings.rings.ring_core
        ringed = {vertex for vertex, core in expected.items() if k and core >= k}
        published = set().union(*self._view.rings.values())
        if not published <= ringed or (
            published != ringed and not self._settings.rings.ring_min_size
        ):
            raise StopError("MISMATCH: the published rings do not cover the K-core.")
        if self._view.cores != expected or self._view.broken_links:
            raise StopError("MISMATCH: the published cores differ from a fresh decomposition.")
        return (
            f"\nOK: the published cores of all {len(expected):,} vertices match a fresh "
            f"decomposition. The max core peaked at {self._view.peak}."
        )
