"""One librdkafka client, with a thread that serves its logs, errors, tokens and reports."""

import atexit
import ctypes
import logging
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol

from confluent_kafka import KafkaError

from consumer.kafka.client import librdkafka
from consumer.kafka.client.librdkafka import rd, text
from consumer.values.errors import SettingsError

_LEVELS = (*[logging.CRITICAL] * 3, logging.ERROR, logging.WARNING, logging.INFO, logging.INFO)
_THREAD = "kafka-events"


class Listener(Protocol):
    token: Callable[[str], tuple[str, float]] | None
    extensions: dict[str, str]

    def log(self, level: int, template: str, facility: str, client: str, line: str) -> None: ...

    def on_error(self, error: KafkaError) -> None: ...


class Handle:
    """`on_delivery` gets each batch of delivery reports, as an rd_kafka_event_t."""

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
        self._on_throttle = librdkafka.OnThrottle(self._note_throttle)
        self._closing = threading.Event()
        self._released = threading.Event()
        self._owned: list[tuple[Any, int]] = []
        self.client = self._create(kind, config)
        rd.set_log_queue(self.client, None)
        self._events = self.own(rd.queue_get_main(self.client), rd.queue_destroy)
        threading.Thread(target=self._serve, name=_THREAD, daemon=True).start()

    def own(self, pointer: int, destroy: Any) -> int:
        """A queue or a topic, which must be destroyed before its client is."""
        self._owned.append((destroy, pointer))
        return pointer

    def fatal_error(self) -> KafkaError | None:
        reason = ctypes.create_string_buffer(512)
        code = rd.fatal_error(self.client, reason, len(reason))
        return KafkaError(code, text(reason.value), True) if code else None

    def close(self) -> None:
        """The thread destroys the client, since a frozen broker can make that slow."""
        if not self._closing.is_set():
            self._closing.set()
            rd.queue_yield(self._events)
            self._released.set()

    def _create(self, kind: int, config: dict[str, Any]) -> int:
        conf, reason = rd.conf_new(), ctypes.create_string_buffer(512)
        events = librdkafka.EVENT_LOG | librdkafka.EVENT_ERROR
        if self._on_delivery:
            events |= librdkafka.EVENT_DELIVERY
        if self._listener.token:
            events |= librdkafka.EVENT_TOKEN
        # librdkafka's own unsecured tokens are refreshed by a callback, which events do not run.
        is_unsecured = str(config.get("enable.sasl.oauthbearer.unsecure.jwt")).lower() in (
            "true",
            "t",
            "1",
        )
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
        while not self._closing.is_set():
            if event := rd.queue_poll(self._events, 1000):
                self._dispatch(event)
                rd.event_destroy(event)
        self._released.wait()
        for destroy, pointer in self._owned:
            destroy(pointer)
        rd.destroy_flags(self.client, librdkafka.NO_CONSUMER_CLOSE)
        del self._on_throttle, self._on_delivery  # each is a cycle

    def _dispatch(self, event: int) -> None:
        kind = rd.event_type(event)
        if kind == librdkafka.EVENT_DELIVERY and self._on_delivery:
            self._on_delivery(event)
        elif kind == librdkafka.EVENT_ERROR:
            reason = text(rd.event_error_string(event))
            self._listener.on_error(KafkaError(rd.event_error(event), reason))
        elif kind == librdkafka.EVENT_LOG:
            facility, line, level = ctypes.c_char_p(), ctypes.c_char_p(), ctypes.c_int()
            rd.event_log(event, *map(ctypes.byref, (facility, line, level)))
            severity = _LEVELS[level.value] if level.value < len(_LEVELS) else logging.DEBUG
            parts = text(facility.value), "corestream", text(line.value)
            self._listener.log(severity, "%s [%s] %s", *parts)
        elif kind == librdkafka.EVENT_TOKEN and self._listener.token:
            token, expiry = self._listener.token("")
            reason_buffer = ctypes.create_string_buffer(512)
            words = [word.encode() for pair in self._listener.extensions.items() for word in pair]
            extensions = (ctypes.c_char_p * len(words))(*words)
            arguments = (token.encode(), int(expiry * 1000), b"corestream", extensions, len(words))
            if rd.oauthbearer_set_token(self.client, *arguments, reason_buffer, 512):
                rd.oauthbearer_set_token_failure(self.client, reason_buffer.value)

    def _note_throttle(self, _client: int, _broker: bytes, _id: int, wait_ms: int, _: int) -> None:
        if wait_ms:
            self.throttled_until = max(self.throttled_until, time.monotonic() + wait_ms / 1000)


@atexit.register
def _await_closing() -> None:
    """The library's threads must not outlive OpenSSL, which tidies up at exit."""
    deadline = time.monotonic() + 2
    for thread in threading.enumerate():
        if thread.name == _THREAD:
            thread.join(max(deadline - time.monotonic(), 0))
