"""What a batch did to the graph."""

from dataclasses import dataclass, replace

from consumer.engine.schedule import Schedule
from consumer.worker.intake.batch import Batch
from consumer.worker.leading.retuner import Retuning
from maintainer import Applied, Stats


@dataclass(frozen=True)
class Effect:
    """It shares nothing with the graph, which may move on while it is committed."""

    batch: Batch
    schedule: Schedule
    applied: Applied
    first_seq: int
    before: Stats
    after: Stats
    ignored: int = 0
    """Edges that were not taken in."""
    retuning: Retuning | None = None
    """It came before the batch's events."""

    @property
    def last_seq(self) -> int:
        return self.first_seq + len(self.applied.events) - 1

    def split(self, row: int) -> tuple["Effect", "Effect"]:
        """As if the records before `row` had been one batch, and the rest another."""
        assert self.schedule.records is not None
        at, end = int(self.schedule.records.searchsorted(row)), len(self.schedule.events)
        batches, schedules = self.batch.split(row), self.schedule.split(at)
        assert schedules[1].records is not None
        head = replace(
            self, batch=batches[0], schedule=schedules[0], applied=self.applied.between(0, at)
        )
        tail_schedule = replace(schedules[1], records=schedules[1].records - row)
        applied = self.applied.between(at, end)
        return head, Effect(
            batches[1], tail_schedule, applied, head.last_seq + 1, self.after, self.after
        )
