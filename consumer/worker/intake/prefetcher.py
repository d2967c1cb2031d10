"""Under a backlog, fetches and decodes the next batch while this one is applied and committed."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Self

from consumer.engine.batch import Batch
from consumer.values.partitions import InputPartition
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.intake.intake import Intake

_PATIENCE = 0.03


class Prefetcher:
    """A batch that is never asked for is dropped, and so is any error in reading it."""

    def __init__(self, intake: Intake, limit: BatchLimit) -> None:
        self._intake, self._limit = intake, limit
        self._thread = ThreadPoolExecutor(1, "prefetch")
        self._next: Future[Batch] | None = None
        self._put_back: Batch | None = None
        self.lag: dict[InputPartition, int] = {}
        """How many records of each partition follow the last batch that was handed out."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._intake.give_up()
        self._thread.shutdown()

    def poll(self, timeout: float) -> Batch:
        if self._put_back is not None:
            batch, self._put_back = self._put_back, None
            return batch
        limit, reading, self._next = self._limit, self._next, None
        batch = reading.result() if reading else self._intake.poll(limit.records, timeout)
        self.lag = self._intake.lag(batch.offsets)
        is_large = max(len(batch), len(batch.events)) >= limit.records / 8
        # Any sooner, and it would cut a batch short, or take one that is too large to commit.
        if limit.is_widest and is_large and sum(self.lag.values()) >= len(batch) / 4:
            self._next = self._thread.submit(self._intake.poll, limit.records, timeout)
        return batch

    def put_back(self, rest: Batch) -> None:
        """The end of the last batch given, which is then the next."""
        self._put_back = rest

    def has_next(self) -> bool:
        """Whether `poll` will give records at once, after at most a short wait here."""
        if self._put_back is not None:
            return False  # the batch before it was as large as memory allows
        if not (self._next and wait([self._next], _PATIENCE).done):
            return False
        return not self._next.exception() and len(self._next.result()) > 0
