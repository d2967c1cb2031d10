"""Finds one ring's records among all that the topic has."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from confluent_kafka import murmur2

from consumer.input.formats.published import Published
from consumer.kafka.reader import Fetched, OutOfRangeError, Reader
from consumer.values.partitions import OFFSET
from consumer.values.record_batch import RecordBatch
from maintainer import Column

Record = dict[str, Any]

_PROBE = 1000
_WORTH_A_PROBE = 200_000
_NEAR = 20_000
_MOST_MERGES = 5


def ring_records(reader: Reader, ring: str, partitions: int) -> list[Record]:
    """Its own partition is read from near where it formed; and only failing that, all of them."""
    own = murmur2(ring.encode(), partitions)
    bounds = {partition: reader.bounds(partition) for partition in range(partitions)}
    first, end = bounds[own]
    start = _before_forming(reader, ring, own, first, end)
    found = list(_scan(reader, ring, own, start, end))
    if start > first and not (found and found[0]["event"] == "formed"):
        found = list(_scan(reader, ring, own, first, end))
    for partition in range(partitions):  # as the topic may have had fewer when it was written
        if not found and partition != own:
            found = list(_scan(reader, ring, partition, *bounds[partition]))
    return found


def note_absorbed(reader: Reader, records: list[Record], partitions: int) -> None:
    """Give each record in which the ring took in others their ids, as `absorbed`.

    Only the others' own records say so. They have the same seq, and a partition's seqs never fall.
    """
    ring = records[0]["ring"]
    takers = [r for r in records if r["event"] == "changed" and len(r["joined"]) > 1][
        -_MOST_MERGES:
    ]
    for partition in range(partitions) if takers and "-" not in ring else ():
        first, end = reader.bounds(partition)
        for taker in takers:
            first = _before_seq(reader, partition, taker["seq"], first, end)
            for fetched in _read(reader, partition, first, end, 5000):
                found = _parsed(fetched.records.take(_mentioning(fetched.records, ring)))
                merged = [
                    r["ring"] for r in found if r.get("into") == ring and r["seq"] == taker["seq"]
                ]
                taker["absorbed"] = list(dict.fromkeys([*taker.get("absorbed", ()), *merged]))
                if _seq_of(fetched, -1) > taker["seq"]:
                    break
                if _seq_of(fetched, -1) < taker["seq"]:
                    first = int(fetched.origins[-1, OFFSET])


def _before_seq(reader: Reader, partition: int, seq: int, low: int, high: int) -> int:
    step = _NEAR
    while (
        high - low > _NEAR
    ):  # in growing steps at first, as the last that was sought is often near
        middle, step = min(low + step, (low + high) // 2), 16 * step
        probe = next(_read(reader, partition, middle, high, 1), None)
        if probe and _seq_of(probe, 0) < seq:
            low = middle
        else:
            high = middle
    return low


def _seq_of(fetched: Fetched, row: int) -> int:
    return next((record["seq"] for record in _parsed(fetched.records.take(np.array([row])))), 0)


def _mentioning(records: RecordBatch, ring: str) -> Column:
    """Those that may have merged into a ring."""
    values = enumerate(records.values())
    return np.array(
        [row for row, value in values if value and b"merged" in value and ring.encode() in value],
        int,
    )


def _before_forming(reader: Reader, ring: str, partition: int, low: int, high: int) -> int:
    """By bisection, as a shard's rings form in the order of their ids."""
    shard, _, number = ring.rpartition("-")
    while high - low > _WORTH_A_PROBE:
        middle = (low + high) // 2
        probe = next(_read(reader, partition, middle, high, _PROBE), None)
        formed = [
            r["ring"].rpartition("-")
            for r in _parsed(probe.records if probe else RecordBatch.of([]))
            if r["event"] == "formed"
        ]
        numbers = [
            int(other) for prefix, _, other in formed if prefix == shard and other.isdecimal()
        ]
        if numbers and numbers[0] < int(number):
            low = middle
        else:
            high = middle
    return low


def _scan(reader: Reader, ring: str, partition: int, start: int, end: int) -> Iterator[Record]:
    for fetched in _read(reader, partition, start, end, 100_000):
        for record in _parsed(fetched.records.take(_with_key(fetched.records, ring.encode()))):
            yield record
            if record["event"] in ("merged", "dissolved") and not record.get("more"):
                return


def _read(reader: Reader, partition: int, start: int, end: int, size: int) -> Iterator[Fetched]:
    reader.read_only(partition, start)
    while reader.positions[partition] < end:
        try:
            fetched = reader.fetch(size, 0.2)
        except OutOfRangeError:  # retention has overtaken it
            reader.read_only(partition, reader.bounds(partition)[0])
            continue
        if len(fetched) and fetched.origins[0, OFFSET] < end:
            yield fetched


def _with_key(records: RecordBatch, key: bytes) -> Column:
    data, rows = (
        np.frombuffer(records.data, np.uint8),
        np.flatnonzero(records.spans[:, 3] == len(key)),
    )
    for at, byte in enumerate(key):
        rows = rows[data[records.spans[rows, 2] + at] == byte]
    return rows


def _parsed(records: RecordBatch) -> Iterator[Record]:
    published = Published("rings")
    for value in filter(None, records.values()):
        with suppress(ValueError):
            if (record := published.fields(value)).keys() >= {
                "ring",
                "event",
                "seq",
                "joined",
                "left",
            }:
                yield record
