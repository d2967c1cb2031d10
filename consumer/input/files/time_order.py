"""Puts a file's records in the order of their times, through a temporary file if they are many."""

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
_CHUNK_BYTES = 256 << 10
_RECORD_BYTES = 120  # that a record takes in a run, besides its text
_TIME, _ORDER, _LINE = range(3)


class Timed(NamedTuple):
    records: RecordBatch
    lines: Column
    times: Column


class _Chunk(NamedTuple):
    values: list[bytes | None]
    keys: Column
    """For each value, a row of its _TIME, _ORDER and _LINE."""


def is_newest_first(times: Column) -> bool:
    steps = np.diff(times[times > CLOCKLESS])
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    return bool(falls >= 2 and falls >= 9 * rises)


def in_time_order(
    batches: Iterable[Timed], size: int, backwards: bool
) -> Iterator[tuple[RecordBatch, Column]]:
    """With their lines. Records of one time keep their order, or else have it `backwards`."""
    try:
        with tempfile.TemporaryFile() as spill:
            runs = [_written(run, spill) for run in _runs(batches, backwards)]
            for values, keys in _merged([_read(spill, places) for places in runs]):
                for at in range(0, len(values), size):
                    yield RecordBatch.of(values[at : at + size]), keys[at : at + size, _LINE]
    except OSError as error:
        raise BadFileError(
            f"it cannot be sorted in {tempfile.gettempdir()}: {error}; see TMPDIR"
        ) from None


def _runs(batches: Iterable[Timed], backwards: bool) -> Iterator[_Chunk]:
    parts, held, count = list[_Chunk](), 0, 0
    for records, lines, times in batches:
        order = np.arange(count, count + len(records))
        parts.append(
            _Chunk(records.values(), np.stack([times, -order if backwards else order, lines], 1))
        )
        count += len(records)
        held += int(records.spans[:, 1].sum()) + _RECORD_BYTES * len(records)
        if held > RUN_BYTES:
            yield _sorted(parts)
            parts, held = [], 0
    if parts:
        yield _sorted(parts)


def _sorted(parts: list[_Chunk]) -> _Chunk:
    values = [value for part in parts for value in part.values]
    keys = np.concatenate([part.keys for part in parts])
    order = np.lexsort((keys[:, _ORDER], keys[:, _TIME]))
    return _Chunk([values[at] for at in order.tolist()], keys[order])


def _written(run: _Chunk, spill: IO[bytes]) -> list[int]:
    """The place of each of its chunks."""
    size = sum(len(value or b"") for value in run.values) + _RECORD_BYTES * len(run.values)
    step, places = max(len(run.values) * _CHUNK_BYTES // max(size, 1), 1), []
    for at in range(0, len(run.values), step):
        places.append(spill.tell())
        pickle.dump(_Chunk(run.values[at : at + step], run.keys[at : at + step]), spill)
    return places


def _read(spill: IO[bytes], places: list[int]) -> Iterator[_Chunk]:
    for place in places:
        spill.seek(place)
        yield pickle.load(spill)


def _merged(runs: list[Iterator[_Chunk]]) -> Iterator[_Chunk]:
    """Whatever comes before the end of every run's present chunk can go."""
    heads = {at: chunk for at, run in enumerate(runs) if (chunk := next(run, None))}
    while heads:
        time, order = min(chunk.keys[-1, :_LINE].tolist() for chunk in heads.values())
        ready = []
        for at, (values, keys) in list(heads.items()):
            is_due = (keys[:, _TIME] < time) | (
                (keys[:, _TIME] == time) & (keys[:, _ORDER] <= order)
            )
            count = np.count_nonzero(is_due)
            ready.append(_Chunk(values[:count], keys[:count]))
            if count < len(values):
                heads[at] = _Chunk(values[count:], keys[count:])
            elif following := next(runs[at], None):
                heads[at] = following
            else:
                del heads[at]
        yield _sorted(ready)
