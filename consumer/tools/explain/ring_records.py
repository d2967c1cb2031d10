"""Finds one ring's records in the ring topic, without reading all of the topic."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from confluent_kafka import murmur2

from consumer.input.formats.published import Published
from consumer.kafka.reader import Fetched, OutOfRangeError, Reader
from consumer.values.partitions import OFFSET
from consumer.values.record_batch import RecordBatch
from consumer.values.ring_state import Record
from maintainer import Column

_PROBE_RECORDS = 1000
"""How many records a step of the bisection reads to find a ring that forms."""
_SCAN_RECORDS = 200_000
"""The bisection for a ring's forming stops once its range is this short."""
_NEAR_RECORDS = 20_000
"""The search for a `seq` stops once its range is this short."""
_MOST_MERGES = 5
"""How many of a ring's latest changes are searched for rings that it took in."""
_RING_FIELDS = {"ring", "event", "seq", "joined", "left"}


def ring_records(reader: Reader, ring: str, partitions: int) -> list[Record]:
    """Return a ring's records in order, or none if the topic does not have it.

    The partition that its key hashes to is read from near where the ring formed. Only if that fails
    is the whole partition read, and then the others.
    """
    own = murmur2(ring.encode(), partitions)
    bounds = {partition: reader.bounds(partition) for partition in range(partitions)}
    first, end = bounds[own]
    start = _before_forming(reader, ring, own, first, end)
    found = list(_scan(reader, ring, own, start, end))
    if start > first and not (found and found[0]["event"] == "formed"):
        found = list(_scan(reader, ring, own, first, end))
    for partition in range(partitions):  # the topic may have gained partitions since
        if not found and partition != own:
            found = list(_scan(reader, ring, partition, *bounds[partition]))
    return found


def note_absorbed(reader: Reader, records: list[Record], partitions: int) -> None:
    """Add `absorbed`, the ids of the rings taken in, to the latest records in which a ring grew.

    Only the absorbed rings' own records name the merge. They have the same `seq`, which can be
    searched for because it never falls within a partition. Sharded rings are left as they are.
    """
    ring = records[0]["ring"]
    growths = [r for r in records if r["event"] == "changed" and len(r["joined"]) > 1]
    is_sharded = "-" in ring
    for partition in range(partitions) if growths and not is_sharded else ():
        first, end = reader.bounds(partition)
        for growth in growths[-_MOST_MERGES:]:
            seq = growth["seq"]
            first = _before_seq(reader, partition, seq, first, end)
            for fetched in _read(reader, partition, first, end, 5000):
                found = _parsed(fetched.records.take(_mentioning(fetched.records, ring)))
                merged = [r["ring"] for r in found if r.get("into") == ring and r["seq"] == seq]
                growth["absorbed"] = list(dict.fromkeys([*growth.get("absorbed", ()), *merged]))
                if _seq_of(fetched, -1) > seq:
                    break
                if _seq_of(fetched, -1) < seq:
                    first = int(fetched.origins[-1, OFFSET])


def _before_seq(reader: Reader, partition: int, seq: int, low: int, high: int) -> int:
    """Return an offset shortly before the first record with this `seq`.

    The steps grow from `low` before they bisect, since the last `seq` sought is often near.
    """
    step = _NEAR_RECORDS
    while high - low > _NEAR_RECORDS:
        middle, step = min(low + step, (low + high) // 2), 16 * step
        probe = next(_read(reader, partition, middle, high, 1), None)
        if probe and _seq_of(probe, 0) < seq:
            low = middle
        else:
            high = middle
    return low


def _seq_of(fetched: Fetched, row: int) -> int:
    """Return the `seq` of a fetched record, or 0 if it is not a ring's."""
    return next((record["seq"] for record in _parsed(fetched.records.take(np.array([row])))), 0)


def _mentioning(records: RecordBatch, ring: str) -> Column:
    """Return the rows that may be merges into a ring, judged from their bytes without parsing."""
    name, values = ring.encode(), enumerate(records.values())
    rows = [row for row, value in values if value and b"merged" in value and name in value]
    return np.array(rows, int)


def _before_forming(reader: Reader, ring: str, partition: int, low: int, high: int) -> int:
    """Return an offset before a ring's first record.

    Bisection finds it, because a shard's rings form in the order of their ids.
    """
    shard, _, number = ring.rpartition("-")
    while high - low > _SCAN_RECORDS:
        middle = (low + high) // 2
        probe = next(_read(reader, partition, middle, high, _PROBE_RECORDS), None)
        records = _parsed(probe.records) if probe else ()
        formed = [r["ring"].rpartition("-") for r in records if r["event"] == "formed"]
        numbers = [int(n) for prefix, _, n in formed if prefix == shard and n.isdecimal()]
        if numbers and numbers[0] < int(number):
            low = middle
        else:
            high = middle
    return low


def _scan(reader: Reader, ring: str, partition: int, start: int, end: int) -> Iterator[Record]:
    """Yield a ring's records between two offsets, and stop after its last."""
    for fetched in _read(reader, partition, start, end, 100_000):
        for record in _parsed(fetched.records.take(_with_key(fetched.records, ring.encode()))):
            yield record
            if record["event"] in ("merged", "dissolved") and not record.get("more"):
                return


def _read(reader: Reader, partition: int, start: int, end: int, size: int) -> Iterator[Fetched]:
    """Yield batches of a partition from `start` until `end`. The last may run past `end`."""
    reader.read_only(partition, start)
    while reader.positions[partition] < end:
        try:
            fetched = reader.fetch(size, 0.2)
        except OutOfRangeError:  # retention deleted the records ahead of the reader
            reader.read_only(partition, reader.bounds(partition)[0])
            continue
        if len(fetched) and fetched.origins[0, OFFSET] < end:
            yield fetched


def _with_key(records: RecordBatch, key: bytes) -> Column:
    """Return the rows of the records that have this key."""
    data = np.frombuffer(records.data, np.uint8)
    key_starts, key_sizes = records.spans[:, 2], records.spans[:, 3]
    rows = np.flatnonzero(key_sizes == len(key))
    for at, byte in enumerate(key):
        rows = rows[data[key_starts[rows] + at] == byte]
    return rows


def _parsed(records: RecordBatch) -> Iterator[Record]:
    """Yield the records that are ring changes, parsed, and pass over any others."""
    published = Published("rings")
    for value in filter(None, records.values()):
        with suppress(ValueError):
            if (record := published.fields(value)).keys() >= _RING_FIELDS:
                yield record
