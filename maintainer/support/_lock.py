"""A lock that raises an error where a thread would wait for itself."""

from typing import Any

import cython
from cython.cimports.cpython.pythread import PyThread_get_thread_ident


class Lock:
    """The mutex that lets one thread at a time use a maintainer. It is not re-entrant."""

    def __cinit__(self) -> None:
        self.mutex: Any
        self.owner = 0

    def acquire(self) -> cython.int:
        """Wait for the lock, and take it. Raise RuntimeError if this thread holds it already."""
        thread = PyThread_get_thread_ident()
        if self.owner == thread:
            raise RuntimeError(
                "the maintainer was called in the middle of one of its own calls, as from a "
                "signal handler or a finalizer"
            )
        self.mutex.acquire()
        self.owner = thread
        return 0

    def release(self) -> None:
        self.owner = 0
        self.mutex.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        self.release()
