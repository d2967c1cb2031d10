"""How many partitions output keys are spread over: as many as each topic began with.

A key that moved to another partition would have its records read out of order.
"""

import logging
from collections.abc import Iterable

from consumer.kafka.publisher import Output
from consumer.records.batch import RecordBatch
from consumer.storage.checkpoint import Position
from consumer.worker.application import Application

log = logging.getLogger(__name__)


class Spread:
    def __init__(self, application: Application, position: Position) -> None:
        self._topics = application.layout.topics
        self._names = application.settings.topics.by_role()
        self.partitions = {"output": self._topics["output"].partitions} | position.partitions
        self._warned_at = dict(self.partitions)

    def output(self, role: str, records: Iterable[RecordBatch]) -> Output:
        return Output(self._names[role], self.partitions[role], records)

    def warn_of_new_partitions(self) -> None:
        for role, warned_at in self._warned_at.items():
            if role in self._topics and (count := self._topics[role].partitions) > warned_at:
                self._warned_at[role] = count
                log.warning(
                    "The %s topic %r now has %d partitions. Only the first %d are written, as "
                    "keys would otherwise move and break their chains",
                    *(role, self._names[role], count, self.partitions[role]),
                )
