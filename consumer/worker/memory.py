"""Frees what a unit leaves behind after a fault, so that memory does not grow with each outage."""

import ctypes
import gc


def drop_tracebacks(error: BaseException) -> None:
    """Clear the tracebacks of an error, and of the errors that it refers to.

    A KafkaError raised while another error is handled keeps that one alive for good. Through its
    traceback it would keep the unit's old clients, and a whole dropped graph.
    """
    error.__traceback__ = None
    for linked in (error.__context__, *error.args):
        if isinstance(linked, BaseException):
            drop_tracebacks(linked)


def release() -> None:
    """Collect garbage, and return freed memory to the operating system.

    glibc otherwise keeps freed memory for the thread that freed it, and a unit starts new threads
    after each fault.
    """
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
