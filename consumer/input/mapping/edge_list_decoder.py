"""The commonest large file, a bare list of integer pairs, needs no mapping."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consumer.input.mapping._integer_pairs import integer_pairs
from consumer.input.mapping.decoder import Decoded, Decoder
from consumer.settings import Records, Semantics
from consumer.values.fields import NO_TIME
from consumer.values.record_batch import RecordBatch
from maintainer import Events, Ids, Op


class EdgeListDecoder(Decoder):
    """A faster decoder for the commonest large file, a table of integer pairs alone.

    `EdgeFile` uses it on the thread that reads the file. A batch with any other kind of line is
    mapped as usual. The fast path ignores `timestamps` and `max_events`: a file gives no
    timestamps, and each line is one event.
    """

    def __init__(self, records: Records, semantics: Semantics, format: Any, delimiter: str) -> None:
        super().__init__(records, semantics, format=format)
        self._delimiter = ord(delimiter)

    def decode(
        self, values: RecordBatch | Sequence[bytes | None], *arguments: Any, **options: Any
    ) -> Decoded:
        ends = integer_pairs(values, self._delimiter) if isinstance(values, RecordBatch) else None
        if ends is None:
            return super().decode(values, *arguments, **options)
        count = len(values)
        events = Events(np.full(count, Op.INSERT, np.uint8), Ids(ends), np.full(count, NO_TIME))
        return Decoded(events, np.arange(count, dtype=np.int32), [], 0, taken=count)
