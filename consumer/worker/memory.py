"""Frees what a finished turn leaves behind, so that memory does not grow with each outage."""

import ctypes
import gc


def drop_tracebacks(error: BaseException) -> None:
    """A KafkaError raised while another error is handled keeps that one alive for good. Through
    its traceback it would keep the turn's clients, and a whole dropped graph.
    """
    error.__traceback__ = None
    for linked in (error.__context__, *error.args):
        if isinstance(linked, BaseException):
            drop_tracebacks(linked)


def release() -> None:
    """glibc keeps what a thread freed for that thread, and the next turn has new ones."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
