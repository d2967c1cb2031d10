"""Calls librdkafka's public C interface, in the copy that confluent-kafka has loaded.

confluent-kafka makes a Python object for each record in and each delivery report, which costs more
than all the work on the graph. So the clients that move records call the library itself.
"""

import atexit
import ctypes
import logging
import threading
import time
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_int32, c_int64, c_size_t, c_void_p
from typing import Any, ClassVar

from confluent_kafka import KafkaError, KafkaException, cimpl

from consumer.kafka.client.listener import Listener
from consumer.values.errors import SettingsError

PRODUCER, CONSUMER = 0, 1
EVENT_DELIVERY, EVENT_LOG, EVENT_ERROR, EVENT_TOKEN = 0x1, 0x4, 0x8, 0x100
COPY = 0x2
PURGE_ALL_NOW = 0x1 | 0x2 | 0x4
NO_CONSUMER_CLOSE = 0x8


# Python's logging level for each syslog level. Any higher one is DEBUG.
_LEVELS = (*[logging.CRITICAL] * 3, logging.ERROR, logging.WARNING, logging.INFO, logging.INFO)
_THREAD = "kafka-events"


class Place(ctypes.Structure):
    """Mirrors the first fields of rd_kafka_topic_partition_t."""

    _fields_: ClassVar = [("topic", c_char_p), ("partition", c_int32), ("offset", c_int64)]


class Argument(ctypes.Structure):
    """Mirrors rd_kafka_vu_t, one argument of `produceva`. Its union is filled as 64-bit words."""

    TOPIC, VALUE, KEY, FLAGS, HEADER = 1, 4, 5, 7, 9
    _fields_: ClassVar = [("kind", c_int), ("words", c_int64 * 8)]


OnThrottle = ctypes.CFUNCTYPE(None, c_void_p, c_char_p, c_int32, c_int, c_void_p)

_P = c_void_p
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "conf_new": (_P,),
    "conf_destroy": (None, _P),
    "conf_set": (c_int, _P, c_char_p, c_char_p, c_char_p, c_size_t),
    "conf_set_events": (None, _P, c_int),
    "conf_set_throttle_cb": (None, _P, OnThrottle),
    "new": (_P, c_int, _P, c_char_p, c_size_t),
    "destroy_flags": (None, _P, c_int),
    "set_log_queue": (c_int, _P, _P),
    "fatal_error": (c_int, _P, c_char_p, c_size_t),
    "conf_enable_sasl_queue": (None, _P, c_int),
    "sasl_background_callbacks_enable": (_P, _P),
    "oauthbearer_set_token": (
        *(c_int, _P, c_char_p, c_int64, c_char_p, _P, c_size_t, c_char_p, c_size_t),
    ),
    "oauthbearer_set_token_failure": (c_int, _P, c_char_p),
    "queue_get_main": (_P, _P),
    "queue_get_consumer": (_P, _P),
    "queue_poll": (_P, _P, c_int),
    "queue_yield": (None, _P),
    "queue_destroy": (None, _P),
    "event_type": (c_int, _P),
    "event_error": (c_int, _P),
    "event_error_string": (c_char_p, _P),
    "event_log": (c_int, _P, _P, _P, _P),
    "event_destroy": (None, _P),
    "error_code": (c_int, _P),
    "error_string": (c_char_p, _P),
    "error_is_fatal": (c_int, _P),
    "error_is_retriable": (c_int, _P),
    "error_destroy": (None, _P),
    "topic_partition_list_new": (_P, c_int),
    "topic_partition_list_add": (ctypes.POINTER(Place), _P, c_char_p, c_int32),
    "topic_partition_list_destroy": (None, _P),
    "topic_partition_set_leader_epoch": (None, _P, c_int32),
    "incremental_assign": (_P, _P, _P),
    "incremental_unassign": (_P, _P, _P),
    "seek_partitions": (_P, _P, _P, c_int),
    "pause_partitions": (c_int, _P, _P),
    "resume_partitions": (c_int, _P, _P),
    "get_watermark_offsets": (c_int, _P, c_char_p, c_int32, _P, _P),
    "query_watermark_offsets": (c_int, _P, c_char_p, c_int32, _P, _P, c_int),
    "topic_new": (_P, _P, c_char_p, _P),
    "topic_destroy": (None, _P),
    "produceva": (_P, _P, _P, c_size_t),
    "flush": (c_int, _P, c_int),
    "purge": (c_int, _P, c_int),
    "init_transactions": (_P, _P, c_int),
    "begin_transaction": (_P, _P),
    "commit_transaction": (_P, _P, c_int),
    "abort_transaction": (_P, _P, c_int),
}


class _Library:
    """Looks up librdkafka's functions on first use, so that `rd.new` is rd_kafka_new."""

    def __init__(self) -> None:
        self._loaded = ctypes.CDLL(cimpl.__file__)  # a look-up also searches what that links to

    def __getattr__(self, name: str) -> Any:
        function = self._loaded[f"rd_kafka_{name}"]
        function.restype, *function.argtypes = _SIGNATURES[name]
        setattr(self, name, function)
        return function

    def address(self, name: str) -> int:
        """Return the address of a function, for compiled code to call."""
        return ctypes.cast(self._loaded[f"rd_kafka_{name}"], c_void_p).value or 0


rd = _Library()


def text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def check(error: int | None) -> None:
    """Raise an rd_kafka_error_t as a KafkaException and free it. Do nothing if it is null."""
    if error:
        fatal, retriable = bool(rd.error_is_fatal(error)), bool(rd.error_is_retriable(error))
        found = KafkaError(rd.error_code(error), text(rd.error_string(error)), fatal, retriable)
        rd.error_destroy(error)
        raise KafkaException(found)


class Handle:
    """Owns one librdkafka client, and a thread that serves its logs, errors and tokens.

    `Clients` makes one for each `Reader` and `Publisher`. That thread also calls `on_delivery` with
    each batch of delivery reports, as an rd_kafka_event_t. Bad settings raise SettingsError.
    """

    def __init__(
        self,
        kind: int,
        config: dict[str, Any],
        listener: Listener,
        on_delivery: Callable[[int], None] | None = None,
    ) -> None:
        self.throttled_until = 0.0
        """The monotonic time at which a broker's quota lets this client go on."""
        self._listener = listener
        self._on_delivery = on_delivery
        self._on_throttle = OnThrottle(self._note_throttle)
        self._closing = threading.Event()
        self._released = threading.Event()
        self._owned: list[tuple[Any, int]] = []
        self.client = self._create(kind, config)
        rd.set_log_queue(self.client, None)
        self._events = self.own(rd.queue_get_main(self.client), rd.queue_destroy)
        threading.Thread(target=self._serve, name=_THREAD, daemon=True).start()

    def own(self, pointer: int, destroy: Any) -> int:
        """Register a queue or a topic to be destroyed before the client, and return it."""
        self._owned.append((destroy, pointer))
        return pointer

    def fatal_error(self) -> KafkaError | None:
        """Return the error that has made the client unusable, if there is one."""
        reason = ctypes.create_string_buffer(512)
        code = rd.fatal_error(self.client, reason, len(reason))
        return KafkaError(code, text(reason.value), True) if code else None

    def close(self) -> None:
        """Ask the event thread to destroy the client, which a frozen broker can make slow."""
        if not self._closing.is_set():
            self._closing.set()
            rd.queue_yield(self._events)
            self._released.set()  # only now may the thread destroy that queue

    def _create(self, kind: int, config: dict[str, Any]) -> int:
        """Create the client, with its logs, errors and reports sent to its main queue."""
        conf, reason = rd.conf_new(), ctypes.create_string_buffer(512)
        events = EVENT_LOG | EVENT_ERROR
        if self._on_delivery:
            events |= EVENT_DELIVERY
        if self._listener.token:
            events |= EVENT_TOKEN
        # librdkafka's own unsecured tokens are refreshed by a callback, which events do not run.
        unsecured = str(config.get("enable.sasl.oauthbearer.unsecure.jwt"))
        is_unsecured = unsecured.lower() in ("true", "t", "1")
        rd.conf_enable_sasl_queue(conf, is_unsecured)
        rd.conf_set_events(conf, events)
        rd.conf_set_throttle_cb(conf, self._on_throttle)
        refused = any(
            rd.conf_set(conf, key.encode(), str(value).encode(), reason, len(reason))
            for key, value in {**config, "log.queue": True}.items()
        )
        if refused or not (client := rd.new(kind, conf, reason, len(reason))):
            rd.conf_destroy(conf)
            raise SettingsError(f"librdkafka refused its settings: {text(reason.value)}")
        if is_unsecured:
            rd.error_destroy(rd.sasl_background_callbacks_enable(client))
        return client

    def _serve(self) -> None:
        """Dispatch events until the handle is closed, and then destroy the client."""
        while not self._closing.is_set():
            if event := rd.queue_poll(self._events, 1000):
                self._dispatch(event)
                rd.event_destroy(event)
        self._released.wait()
        for destroy, pointer in self._owned:
            destroy(pointer)
        rd.destroy_flags(self.client, NO_CONSUMER_CLOSE)
        del self._on_throttle, self._on_delivery  # each forms a reference cycle

    def _dispatch(self, event: int) -> None:
        """Pass on a delivery report, an error or a log line, or answer a request for a token."""
        kind = rd.event_type(event)
        if kind == EVENT_DELIVERY and self._on_delivery:
            self._on_delivery(event)
        elif kind == EVENT_ERROR:
            message = text(rd.event_error_string(event))
            self._listener.on_error(KafkaError(rd.event_error(event), message))
        elif kind == EVENT_LOG:
            facility, line, level = c_char_p(), c_char_p(), c_int()
            rd.event_log(event, *map(ctypes.byref, (facility, line, level)))
            severity = _LEVELS[level.value] if level.value < len(_LEVELS) else logging.DEBUG
            parts = text(facility.value), "corestream", text(line.value)
            self._listener.log(severity, "%s [%s] %s", *parts)
        elif kind == EVENT_TOKEN and self._listener.token:
            token, expiry = self._listener.token("")
            reason = ctypes.create_string_buffer(512)
            words = [word.encode() for pair in self._listener.extensions.items() for word in pair]
            extensions = (c_char_p * len(words))(*words)
            arguments = (token.encode(), int(expiry * 1000), b"corestream", extensions, len(words))
            if rd.oauthbearer_set_token(self.client, *arguments, reason, len(reason)):
                rd.oauthbearer_set_token_failure(self.client, reason.value)

    def _note_throttle(self, _client: int, _broker: bytes, _id: int, wait_ms: int, _: int) -> None:
        if wait_ms:
            self.throttled_until = max(self.throttled_until, time.monotonic() + wait_ms / 1000)


@atexit.register
def _await_closing() -> None:
    """Wait briefly for the event threads, which must not outlive OpenSSL's clean-up at exit."""
    deadline = time.monotonic() + 2
    for thread in threading.enumerate():
        if thread.name == _THREAD:
            thread.join(max(deadline - time.monotonic(), 0))
