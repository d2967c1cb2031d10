"""Copies records between librdkafka's messages and batches, with no Python object for each."""

import struct
from typing import Any

import cython
import numpy as np
from confluent_kafka import KafkaError
from cython.cimports.consumer.kafka.client._messages import (
    LONGEST_SCHEMA_HEADER,
    SLICE,
    Consume,
    Destroy,
    HeaderAt,
    Headers,
    LastHeader,
    LeaderEpoch,
    Message,
    NextMessage,
    Partitioner,
    Produce,
    Timestamp,
)
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcpy, memset, strlen

from consumer.kafka.client import librdkafka
from consumer.values.record_batch import RecordBatch


def _function(name: str) -> cython.p_void:
    """Return the address of the librdkafka function `rd_kafka_<name>`."""
    return _pointer(librdkafka.rd.address(name))


def _pointer(address: cython.size_t) -> cython.p_void:
    return cython.cast(cython.p_void, address)


consume = cython.declare(Consume, cython.cast(Consume, _function("consume_batch_queue")))
destroy = cython.declare(Destroy, cython.cast(Destroy, _function("message_destroy")))
timestamp = cython.declare(Timestamp, cython.cast(Timestamp, _function("message_timestamp")))
epoch = cython.declare(LeaderEpoch, cython.cast(LeaderEpoch, _function("message_leader_epoch")))
headers_of = cython.declare(Headers, cython.cast(Headers, _function("message_headers")))
last_header = cython.declare(LastHeader, cython.cast(LastHeader, _function("header_get_last")))
header_at = cython.declare(HeaderAt, cython.cast(HeaderAt, _function("header_get_all")))
produce = cython.declare(Produce, cython.cast(Produce, _function("produce_batch")))
murmur2 = cython.declare(
    Partitioner, cython.cast(Partitioner, _function("msg_partitioner_murmur2"))
)
next_report = cython.declare(NextMessage, cython.cast(NextMessage, _function("event_message_next")))
COPY = cython.declare(cython.int, librdkafka.COPY)
QUEUE_FULL = cython.declare(cython.int, KafkaError._QUEUE_FULL)
FAILED = cython.declare(cython.int, KafkaError._FAIL)


class Collector:
    """Gathers one batch from a consumer's queue.

    `notices` holds what was not a record, as (error code, partition, offset, text). Of the
    headers, only the `header_names` are kept. If there are any, the first are the SCHEMA_HEADERS.
    With `all_headers`, each record's headers are also kept together, as `unpacked_headers` reads.
    """

    def __init__(
        self, expected_bytes: cython.Py_ssize_t, header_names: Any = (), all_headers: bool = False
    ) -> None:
        self.keeps_all_headers, self.packed_spans = all_headers, bytearray()
        self.header_names = [name.encode(errors="replace") for name in header_names]
        self.has_headers, self.header_spans = False, bytearray()
        self.data, self.spans, self.origins = bytearray(), bytearray(), bytearray()
        self.notices: list[tuple[int, int, int, str]] = []
        self.count = self.size = 0
        _room(self.data, expected_bytes // 2)

    def take(
        self,
        queue: cython.size_t,
        wait_ms: cython.int,
        limit: cython.Py_ssize_t,
        max_bytes: cython.Py_ssize_t,
    ) -> bool:
        """Wait for one message, add those that have already arrived, and say whether any came."""
        messages = cython.declare(cython.pointer[Message][1024])
        wanted: cython.Py_ssize_t = 1
        taken: cython.Py_ssize_t = 0
        came = False
        while wanted > 0:
            with cython.nogil:
                taken = consume(_pointer(queue), wait_ms, messages, wanted)
            try:
                self._add(messages, taken)
            finally:
                with cython.nogil:
                    for i in range(taken):
                        destroy(messages[i])
            came |= taken > 0
            if taken < wanted or self.size >= max_bytes:
                break
            fitting = 1 + (max_bytes - self.size) * self.count // (self.size + 1)
            wanted, wait_ms = min(limit - self.count, fitting, SLICE), 0
        return came

    def finish(self) -> tuple[Any, Any]:
        """Return the records, and a row of partition, offset, timestamp and epoch for each."""
        spans = np.frombuffer(self.spans, np.int64, 4 * self.count).reshape(-1, 4)
        origins = np.frombuffer(self.origins, np.int64, 4 * self.count).reshape(-1, 4)
        if not self.has_headers:
            return RecordBatch(self.data, spans), origins
        names = tuple([name.decode() for name in self.header_names])
        headers = np.frombuffer(self.header_spans, np.int64, 2 * len(names) * self.count)
        return RecordBatch(self.data, spans, headers.reshape(self.count, -1), names), origins

    def packed_headers(self) -> Any:
        """Return the start and size of each record's packed headers, or None if none has any."""
        if not self.packed_spans:
            return None
        self.packed_spans += bytes(max(16 * self.count - len(self.packed_spans), 0))
        return np.frombuffer(self.packed_spans, np.int64, 2 * self.count).reshape(-1, 2)

    def _add(
        self, messages: cython.pointer[cython.pointer[Message]], taken: cython.Py_ssize_t
    ) -> cython.int:
        """Copy messages into the batch. One that reports an error goes to `notices` instead.

        A record's span is its value's start and size, and then its key's. A size of -1 means null.
        """
        size = self.size
        for i in range(taken):
            size += messages[i].value_size + messages[i].key_size
        rows = 4 * 8 * (self.count + max(taken, 0))
        header_width: cython.Py_ssize_t = 2 * len(self.header_names)
        header_spans = cython.cast(
            cython.p_longlong, _room(self.header_spans, rows // 4 * header_width)
        )
        data = _room(self.data, size)
        span = cython.cast(cython.p_longlong, _room(self.spans, rows)) + 4 * self.count
        origin = cython.cast(cython.p_longlong, _room(self.origins, rows)) + 4 * self.count
        for i in range(taken):
            message = messages[i]
            if message.error:
                reason = cython.cast(cython.p_char, message.value)[: message.value_size]
                notice = (message.error, message.partition, message.offset, librdkafka.text(reason))
                self.notices.append(notice)
                continue
            span[0], span[1], span[2], span[3] = self.size, -1, self.size + message.value_size, -1
            if message.value:
                memcpy(data + span[0], message.value, message.value_size)
                span[1] = message.value_size
            if message.key:
                memcpy(data + span[2], message.key, message.key_size)
                span[3] = message.key_size
            origin[0], origin[1] = message.partition, message.offset
            origin[2], origin[3] = timestamp(message, cython.NULL), epoch(message)
            self.size += message.value_size + message.key_size
            if header_width:
                size += self._add_headers(message, header_spans + header_width * self.count, size)
                data = PyByteArray_AS_STRING(self.data)
            headers: cython.p_void = cython.NULL
            if self.keeps_all_headers and not headers_of(message, cython.address(headers)):
                size += self._pack_headers(headers, size)
                data = PyByteArray_AS_STRING(self.data)
            self.count += 1
            span += 4
            origin += 4
        return 0

    def _add_headers(
        self, message: cython.pointer[Message], span: cython.p_longlong, reserved: cython.Py_ssize_t
    ) -> cython.int:
        """Copy a message's headers into the batch, and return their size. `data` may move.

        `reserved` is the size that `data` needs without them.
        """
        headers: cython.p_void = cython.NULL
        value: cython.p_void = cython.NULL
        size: cython.size_t = 0
        start = self.size
        headers_of(message, cython.address(headers))
        for i in range(len(self.header_names)):
            span[2 * i], span[2 * i + 1] = 0, -1
            name = cython.cast(bytes, self.header_names[i])
            if headers and not last_header(
                headers, name, cython.address(value), cython.address(size)
            ):
                names_a_schema: cython.bint = i < 2
                if value and (size <= LONGEST_SCHEMA_HEADER or not names_a_schema):
                    data = _room(self.data, reserved + self.size - start + size)
                    memcpy(data + self.size, value, size)
                    span[2 * i], span[2 * i + 1] = self.size, size
                    self.size += size
                    self.has_headers = True
        return self.size - start

    def _pack_headers(self, headers: cython.p_void, reserved: cython.Py_ssize_t) -> cython.int:
        """Copy all of a message's headers into the batch, and return their size. `data` may move.

        Each is its name, a zero byte, its value's size as an int32 or -1 for null, and its value.
        """
        name: cython.p_const_char = cython.NULL
        value: cython.p_void = cython.NULL
        size: cython.size_t = 0
        index: cython.size_t = 0
        start = self.size
        while not header_at(
            headers, index, cython.address(name), cython.address(value), cython.address(size)
        ):
            name_size: cython.Py_ssize_t = strlen(name) + 1
            value_size: cython.int = size if value else -1
            at = _room(self.data, reserved + self.size - start + name_size + 4 + size) + self.size
            memcpy(at, name, name_size)
            memcpy(at + name_size, cython.address(value_size), 4)
            if value:
                memcpy(at + name_size + 4, value, size)
            self.size += name_size + 4 + max(value_size, 0)
            index += 1
        filled: cython.Py_ssize_t = len(self.packed_spans)
        spans = _room(self.packed_spans, 16 * (self.count + 1))
        memset(spans + filled, 0, len(self.packed_spans) - filled)
        span = cython.cast(cython.p_longlong, spans) + 2 * self.count
        span[0], span[1] = start, self.size - start
        return self.size - start


def unpacked_headers(packed: bytes) -> list[tuple[bytes, bytes | None]]:
    """Return the names and values of the headers that a `Collector` has packed."""
    headers, at = [], 0
    while at < len(packed):
        name_end = packed.index(0, at)
        (size,) = struct.unpack_from("i", packed, name_end + 1)
        end = name_end + 5 + max(size, 0)
        headers.append((packed[at:name_end], packed[name_end + 5 : end] if size >= 0 else None))
        at = end
    return headers


class Outgoing:
    """Holds a batch as librdkafka messages, grouped by partition and in order within each.

    Each record goes to the one of `partitions`, a range, that Java's producer would pick for its
    key.
    """

    def __init__(self, batch: Any, partitions: Any) -> None:
        batch.check()
        spans: cython.const[cython.longlong][:, ::1] = batch.spans
        data: cython.p_char = batch.data
        first: cython.int = partitions.start
        count: cython.int = len(partitions)
        self.batch, self.size, self.sent = batch, len(spans), 0
        self.room = bytearray(self.size * cython.sizeof(Message))
        self.messages = cython.cast(cython.pointer[Message], PyByteArray_AS_STRING(self.room))
        places: cython.int[::1] = np.empty(self.size, np.intc)
        starts: cython.int[::1] = np.zeros(count + 1, np.intc)
        with cython.nogil:
            for row in range(self.size):
                key, key_size = data + spans[row, 2], max(spans[row, 3], 0)
                places[row] = murmur2(cython.NULL, key, key_size, count, cython.NULL, cython.NULL)
                starts[places[row] + 1] += 1
            for place in range(count):
                starts[place + 1] += starts[place]
            for row in range(self.size):
                span, message = cython.address(spans[row, 0]), self.messages + starts[places[row]]
                starts[places[row]] += 1
                message.partition = first + places[row]
                message.value = data + span[0] if span[1] >= 0 else cython.NULL
                message.key = data + span[2] if span[3] >= 0 else cython.NULL
                message.value_size, message.key_size = max(span[1], 0), max(span[3], 0)

    def send(self, topic: cython.size_t) -> int:
        """Queue the records that are not queued yet, and return 0 or the first error's code.

        After a full queue, call it again. Any other error must end the transaction.
        """
        error: cython.int = 0
        with cython.nogil:
            while self.sent < self.size and not error:
                run, count = self.messages + self.sent, 1
                while self.sent + count < self.size and run[count].partition == run.partition:
                    count += 1
                queued = produce(_pointer(topic), run.partition, COPY, run, count)
                self.sent += queued
                for i in range(count if queued < count else 0):
                    if not error and (error := run[i].error) == QUEUE_FULL and i < queued:
                        error = FAILED  # a later record has overtaken it
        return error


def delivered(event: cython.size_t, topic: cython.size_t) -> tuple[int, int | None]:
    """Read an event of delivery reports, and return its error code and its last offset.

    The offset is None after an error, or if the reports are not for `topic`.
    """
    message = next_report(_pointer(event))
    if not message or message.error or message.topic != _pointer(topic):
        return (message.error if message else 0), None
    offset = message.offset
    while message := next_report(_pointer(event)):
        offset = message.offset
    return 0, offset


def _room(array: bytearray, size: cython.Py_ssize_t) -> cython.p_char:
    """Grow an array to at least `size` bytes, and return its start, which may have moved."""
    if len(array) < size:
        PyByteArray_Resize(array, 2 * size)
    return PyByteArray_AS_STRING(array)
