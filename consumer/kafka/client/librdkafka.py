"""librdkafka's public C interface, from the copy that confluent-kafka has loaded.

confluent-kafka makes a Python object for each record in and each delivery report, which costs more
than all the work on the graph. So the clients that move records call the library itself.
"""

import ctypes
from ctypes import c_char_p, c_int, c_int32, c_int64, c_size_t, c_ssize_t, c_void_p
from typing import Any, ClassVar

from confluent_kafka import KafkaError, KafkaException, cimpl

PRODUCER, CONSUMER = 0, 1
EVENT_DELIVERY, EVENT_LOG, EVENT_ERROR, EVENT_TOKEN = 0x1, 0x4, 0x8, 0x100
COPY = 0x2
PURGE_ALL_NOW = 0x1 | 0x2 | 0x4
NO_CONSUMER_CLOSE = 0x8


class Place(ctypes.Structure):
    """The start of rd_kafka_topic_partition_t."""

    _fields_: ClassVar = [("topic", c_char_p), ("partition", c_int32), ("offset", c_int64)]


class Argument(ctypes.Structure):
    """rd_kafka_vu_t: a kind, and a union that is filled here as words."""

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
    "consume_batch_queue": (c_ssize_t, _P, c_int, _P, c_size_t),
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
    """`rd.new` is rd_kafka_new."""

    def __init__(self) -> None:
        self._loaded = ctypes.CDLL(cimpl.__file__)  # a look-up also searches what that links to

    def __getattr__(self, name: str) -> Any:
        function = self._loaded[f"rd_kafka_{name}"]
        function.restype, *function.argtypes = _SIGNATURES[name]
        setattr(self, name, function)
        return function

    def address(self, name: str) -> int:
        """For compiled code to call."""
        return ctypes.cast(self._loaded[f"rd_kafka_{name}"], c_void_p).value or 0


rd = _Library()


def text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def check(error: int | None) -> None:
    """Raise an rd_kafka_error_t as confluent-kafka would, if it is not null."""
    if error:
        fatal, retriable = bool(rd.error_is_fatal(error)), bool(rd.error_is_retriable(error))
        found = KafkaError(rd.error_code(error), text(rd.error_string(error)), fatal, retriable)
        rd.error_destroy(error)
        raise KafkaException(found)
