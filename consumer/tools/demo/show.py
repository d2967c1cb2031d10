"""Runs a feeder, the real worker and a reader together, and checks what was published.

Without a real broker they use librdkafka's built-in cluster, which speaks Kafka's protocol but
keeps none of its guarantees.
"""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from confluent_kafka import Producer
from rich.console import Console
from rich.live import Live

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.http.server import serve
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Feeder, Pace
from consumer.kafka.layout import Layout, Topic
from consumer.kafka.output_reader import OutputReader
from consumer.kafka.reader import Reader
from consumer.settings import Connection, GraphRules, Http, WorkerSettings
from consumer.tools.demo.view import View
from consumer.values import scope
from consumer.values.errors import StopError
from consumer.values.text import excerpt
from consumer.worker.shutdown import Shutdown
from consumer.worker.supervisor import Worker
from maintainer import CoreMaintainer

# The built-in cluster keeps 5 MiB a partition, so the feeder must not run far ahead.
_MAX_AHEAD = 20_000
_MOST_RING_LINES = 100

PARTITIONS = 4


class Show:
    """One run of the demo.

    The worker runs on one thread, and the feeder on another. The thread that calls `run` reads the
    output and draws it. The feeder also plays the events through a graph of its own, against which
    the output is checked at the end.
    """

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

    def run(self, console: Console, stay: bool = False) -> None:
        """Send the whole file, show the output as it comes, and raise StopError if it is wrong.

        With `stay`, the worker and its page run on until they are interrupted.
        """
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
            port = stack.enter_context(serve(self._worker, Http(http_port=0)))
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
        """Send the file once the worker is ready, and pause whenever the others fall behind."""
        while not (self._worker.is_ready() or self._shutdown.requested()):
            time.sleep(0.05)
        for batch in self._source.batches(progress=False):
            rules = self._expected.rules
            self._expected.apply(Batch.of_lines(batch.decoded, batch.lines, 0, rules))
            while self._is_far_ahead() and not self._shutdown.requested():
                time.sleep(0.01)
            if self._shutdown.requested():
                return
            self._feeder.send(batch)
        self._feeder.flush()

    def _progress(self) -> tuple[int, int]:
        """Return how many records the worker has committed, and how many deltas are unread."""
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
        """Read and draw the output until all the input is committed, or a thread has failed."""
        (working, feeding), (reader, *ring_readers) = tasks, readers
        drawn = time.monotonic()
        with Live(console=console, auto_refresh=False) as live:
            while not (working.done() or self._has_all_been_fed(feeding)):
                self._view.add(reader.deltas(0.05))
                for rings in ring_readers:
                    self._print_ring_changes(rings.deltas(0), console)
                if time.monotonic() - drawn > (0.1 if console.is_terminal else 1):
                    drawn = time.monotonic()
                    live.update(self._view.draw(self._summary()), refresh=True)
                    if self._feeder.sent and not console.is_terminal:
                        console.print(self._summary())
            for values in reader.until_end():
                self._view.add(values)
            for values in (values for rings in ring_readers for values in rings.until_end()):
                self._print_ring_changes(values, console)
            live.update(self._view.draw(self._summary()))

    def _has_all_been_fed(self, feeding: Future[Any]) -> bool:
        """Say whether the feeder has failed, or has finished and had all its records committed."""
        if not feeding.done():
            return False
        return bool(feeding.exception()) or self._progress()[0] >= self._feeder.sent

    def _hubs(self) -> Iterator[str]:
        """Yield a line on each of up to three hubs."""
        for held, degree in self._expected.maintainer.hubs(limit=3).items():
            name = excerpt(scope.split(held, self._scoped)[-1])
            yield f"\nSet aside by --max-degree: {name}, which {degree:,} others share."

    def _print_ring_changes(self, values: list[bytes], console: Console) -> None:
        """Add ring records to the view, and print them until the limit of lines is reached."""
        printed = self._view.ring_changes
        for line in self._view.add_rings(values)[: max(_MOST_RING_LINES - printed, 0)]:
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
        in_k_core = {vertex for vertex, core in expected.items() if k and core >= k}
        published = set().union(*self._view.rings.values())
        must_cover = not self._settings.rings.ring_min_size  # else small parts are left out
        if not published <= in_k_core or (must_cover and published != in_k_core):
            raise StopError("MISMATCH: the published rings do not cover the K-core.")
        if self._view.cores != expected or self._view.broken_links:
            raise StopError("MISMATCH: the published cores differ from a fresh decomposition.")
        return (
            f"\nOK: the published cores of all {len(expected):,} vertices match a fresh "
            f"decomposition. The max core peaked at {self._view.peak}."
        )


@contextmanager
def built_in_broker() -> Iterator[Connection]:
    """Start librdkafka's mock cluster, and provide the settings that connect to it."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})  # the cluster lives in this
    (broker,) = host.list_topics(timeout=10).brokers.values()
    # Its commit markers have no checksum, and it holds every empty fetch for the whole wait.
    yield Connection(f"{broker.host}:{broker.port}", ("check.crcs=false", "fetch.wait.max.ms=5"))
    del host


class BuiltInCluster(Cluster):
    """A `Cluster` for the mock broker, which has no admin calls and creates topics on first use."""

    is_shared = False

    def prepare(self) -> Layout:
        producer = self.clients.producer({"allow.auto.create.topics": True})
        for name in self.names.values():
            producer.list_topics(name, timeout=10)
        sizes = {"journal": 500_000, "dead-letter": 500_000}
        self.layout = Layout(self.describe(self.names), sizes)
        return self.layout

    def describe(self, roles: Iterable[str]) -> dict[str, Topic]:
        return {role: Topic(role, PARTITIONS) for role in roles}

    def require_own_output(self) -> None:
        """Check nothing, as the topics are always new."""

    def starting_offsets(
        self, partitions: Iterable[int], start_from: str, role: str = "input"
    ) -> dict[int, int]:
        return dict.fromkeys(partitions, 0)

    def journal_end(self, unit: int) -> int:
        """Return the journal's end, which no other producer's transaction can hide here."""
        with self.journal_reader() as reader:
            return reader.bounds(unit)[1]

    def true_ends(self, role: str) -> dict[int, int]:
        with Reader(self.clients, self.app_id, self.names[role]) as reader:
            return {partition: reader.bounds(partition)[1] for partition in range(PARTITIONS)}

    def trim_journal(self, unit: int, offset: int) -> None:
        """Do nothing, as the mock broker drops old records by itself."""

    def delete_topics(self) -> None:
        """Do nothing, as the topics end with the process."""
