"""Encodes the graph's features for each input record, as the records of the feature topic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from consumer.engine.batch import Batch
from consumer.output._feature_writer import FeatureWriter
from consumer.output.encoder import RecordStyle
from consumer.values.fields import EARLIEST
from consumer.values.record_batch import RecordBatch
from maintainer import Column, Features


@dataclass(frozen=True)
class FeatureRecords:
    """The feature records of one applied batch, as an iterable of batches.

    They are encoded afresh whenever this is iterated, by the thread that does so.
    """

    features: Features
    rows: Column
    """For each feature record, the index of its input record in `origins` and `tags`."""
    seqs: Column
    times: Column
    origins: Column
    tags: RecordBatch
    style: RecordStyle
    has_ids: Sequence[bool]
    """For each source, whether it has a --feature-id."""

    def __iter__(self) -> Iterator[RecordBatch]:
        return iter(FeatureWriter(self).write, None)


@dataclass(frozen=True)
class FeatureEncoder:
    """An encoder of feature records. A unit's leader has one, and so does `features`."""

    style: RecordStyle
    has_ids: Sequence[bool]

    def encode(self, batch: Batch) -> FeatureRecords | None:
        """Return the feature records of a batch, or None if it was applied without features."""
        if (features := batch.applied.features) is None or batch.tags is None:
            return None
        times = batch.events.time[features.event]
        return FeatureRecords(
            features,
            rows=batch.records[features.event].astype(np.int64),
            seqs=features.reached + (batch.first_seq - 1),
            times=np.where(times < EARLIEST, 0, times),
            origins=batch.origins,
            tags=batch.tags,
            style=self.style,
            has_ids=self.has_ids,
        )
