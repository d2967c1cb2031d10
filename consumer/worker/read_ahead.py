"""Under a backlog, fetches and decodes the next batch while this one is applied and committed."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from consumer.worker.batch_limit import BatchLimit
from consumer.worker.intake import Batch, Intake


class ReadAhead:
    """A batch that is never asked for is dropped, and so is any error in reading it."""

    def __init__(self, intake: Intake, limit: BatchLimit) -> None:
        self._intake, self._limit = intake, limit
        self._thread = ThreadPoolExecutor(1, "read-ahead")
        self._next: Future[Batch] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._intake.give_up()
        self._thread.shutdown()

    def poll(self, timeout: float) -> Batch:
        limit, reading, self._next = self._limit, self._next, None
        batch = reading.result() if reading else self._intake.poll(limit.records, timeout)
        waiting = sum(self._intake.input.lag(batch.offsets).values())
        is_large = max(len(batch), len(batch.parsed.events)) >= limit.records / 8
        # Any sooner, and it would cut a batch short, or take one that is too large to commit.
        if limit.is_widest and is_large and waiting >= len(batch) / 4:
            self._next = self._thread.submit(self._intake.poll, limit.records, timeout)
        return batch
