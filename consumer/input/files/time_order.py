"""Sorts a file's records by time, in bounded memory.

This is an external merge sort: sorted runs are written to a temporary file, and then merged.
"""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from consumer.values.errors import BadFileError
from consumer.values.fields import CLOCKLESS
from consumer.values.record_batch import RecordBatch
from maintainer import Column

RUN_BYTES = 48 << 20
"""The size of a run, which is as much as is sorted in memory at once."""
_CHUNK_BYTES = 256 << 10  # how much of each run is in memory during the merge
_RECORD_BYTES = 120  # the memory that a record takes in a run, besides its text
_TIME, _ORDER, _LINE = range(3)


class Timed(NamedTuple):
    """A batch of records, with the line number and the time of each."""

    records: RecordBatch
    lines: Column
    times: Column


class _Chunk(NamedTuple):
    """Some records' values, with the keys that they are sorted by."""

    values: list[bytes | None]
    keys: Column
    """For each value, a row of its _TIME, _ORDER and _LINE."""


def is_newest_first(times: Column) -> bool:
    """Return whether times mostly fall: at least twice, and nine times as often as they rise."""
    steps = np.diff(times[times > CLOCKLESS])
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    return bool(falls >= 2 and falls >= 9 * rises)


def in_time_order(
    batches: Iterable[Timed], size: int, backwards: bool
) -> Iterator[tuple[RecordBatch, Column]]:
    """Yield the records oldest first, in batches of up to `size`, each with its line numbers.

    Records of the same time keep their order, or have it reversed if the file is `backwards`. Raise
    BadFileError if the temporary file cannot be used.
    """
    try:
        with tempfile.TemporaryFile() as spill:
            runs = [_write_run(run, spill) for run in _runs(batches, backwards)]
            for values, keys in _merged([_read_run(spill, offsets) for offsets in runs]):
                for at in range(0, len(values), size):
                    yield RecordBatch.of(values[at : at + size]), keys[at : at + size, _LINE]
    except OSError as error:
        raise BadFileError(
            f"it cannot be sorted in {tempfile.gettempdir()}: {error}; see TMPDIR"
        ) from None


def _runs(batches: Iterable[Timed], backwards: bool) -> Iterator[_Chunk]:
    """Yield the records as sorted runs of about RUN_BYTES each."""
    parts, run_bytes, count = list[_Chunk](), 0, 0
    for records, lines, times in batches:
        order = np.arange(count, count + len(records))
        keys = np.stack([times, -order if backwards else order, lines], 1)
        parts.append(_Chunk(records.values(), keys))
        count += len(records)
        run_bytes += int(records.spans[:, 1].sum()) + _RECORD_BYTES * len(records)
        if run_bytes > RUN_BYTES:
            yield _sorted(parts)
            parts, run_bytes = [], 0
    if parts:
        yield _sorted(parts)


def _sorted(parts: list[_Chunk]) -> _Chunk:
    """Join chunks into one, sorted by time and then by order."""
    values = [value for part in parts for value in part.values]
    keys = np.concatenate([part.keys for part in parts])
    order = np.lexsort((keys[:, _ORDER], keys[:, _TIME]))
    return _Chunk([values[at] for at in order.tolist()], keys[order])


def _write_run(run: _Chunk, spill: IO[bytes]) -> list[int]:
    """Append a run to the temporary file in chunks, and return the offset of each."""
    size = sum(len(value or b"") for value in run.values) + _RECORD_BYTES * len(run.values)
    step, offsets = max(len(run.values) * _CHUNK_BYTES // max(size, 1), 1), []
    for at in range(0, len(run.values), step):
        offsets.append(spill.tell())
        pickle.dump(_Chunk(run.values[at : at + step], run.keys[at : at + step]), spill)
    return offsets


def _read_run(spill: IO[bytes], offsets: list[int]) -> Iterator[_Chunk]:
    for offset in offsets:
        spill.seek(offset)
        yield pickle.load(spill)


def _merged(runs: list[Iterator[_Chunk]]) -> Iterator[_Chunk]:
    """Merge sorted runs into sorted chunks, holding one chunk of each run at a time.

    Each round yields all records up to the earliest end of those chunks. No unread record can come
    before that.
    """
    heads = {at: chunk for at, run in enumerate(runs) if (chunk := next(run, None))}
    while heads:
        time, order = min(chunk.keys[-1, :_LINE].tolist() for chunk in heads.values())
        ready = []
        for at, (values, keys) in list(heads.items()):
            times, orders = keys[:, _TIME], keys[:, _ORDER]
            is_due = (times < time) | ((times == time) & (orders <= order))
            count = np.count_nonzero(is_due)
            ready.append(_Chunk(values[:count], keys[:count]))
            if count < len(values):
                heads[at] = _Chunk(values[count:], keys[count:])
            elif following := next(runs[at], None):
                heads[at] = following
            else:
                del heads[at]
        yield _sorted(ready)
