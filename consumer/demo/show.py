"""Runs a feeder, the real worker and a reader together, and checks what was published."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rich.console import Console
from rich.live import Live

from consumer.cli.edge_file import EdgeFile
from consumer.demo.view import View
from consumer.errors import StopError
from consumer.graph.live_graph import LiveGraph
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Feeder, Pace
from consumer.kafka.output_reader import OutputReader
from consumer.records import scope
from consumer.settings import WorkerSettings
from consumer.worker.shutdown import Shutdown
from consumer.worker.supervisor import Worker
from maintainer import CoreMaintainer

# The built-in cluster keeps 5 MiB a partition, so the feeder must not run far ahead.
_MAX_AHEAD = 20_000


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
        self._expected = LiveGraph.empty(settings.semantics)

    def run(self, console: Console) -> None:
        topics = self._settings.topics
        partitions = self._cluster.prepare().topics["output"].partitions
        reader = OutputReader(
            self._clients, f"{topics.app_id}-tail", topics.output_topic, partitions
        )
        with reader, ThreadPoolExecutor(2) as threads:
            try:
                tasks = [threads.submit(self._worker.run), threads.submit(self._feed)]
                self._watch(reader, tasks, console)
            finally:
                self._shutdown.request()
        for task in tasks:
            task.result()
        self._source.finish()
        console.print(self._verdict())

    def _feed(self) -> None:
        while not (self._worker.is_ready() or self._shutdown.requested()):
            time.sleep(0.05)
        for batch in self._source.batches(progress=False):
            self._expected.apply(batch.decoded.events)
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
        return sum(replica.position.offsets.values()) if replica else 0, int(
            published
        ) - self._view.deltas

    def _is_far_ahead(self) -> bool:
        committed, unread = self._progress()
        return self._feeder.sent - committed + unread > _MAX_AHEAD

    def _watch(self, reader: OutputReader, tasks: list[Future[Any]], console: Console) -> None:
        working, feeding = tasks
        drawn = time.monotonic()
        with Live(console=console, auto_refresh=False) as live:
            while not working.done() and not (
                feeding.done() and self._progress()[0] >= self._feeder.sent
            ):
                self._view.add(reader.deltas(0.05))
                if time.monotonic() - drawn > (0.1 if console.is_terminal else 1):
                    drawn = time.monotonic()
                    live.update(self._view.draw(self._summary()), refresh=True)
                    if self._feeder.sent and not console.is_terminal:
                        console.print(self._summary())
            for values in reader.until_end():
                self._view.add(values)
            live.update(self._view.draw(self._summary()))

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
        if self._view.cores != expected or self._view.broken_links:
            raise StopError("MISMATCH: the published cores differ from a fresh decomposition.")
        return (
            f"\nOK: the published cores of all {len(expected):,} vertices match a fresh "
            f"decomposition. The max core peaked at {self._view.peak}."
        )
