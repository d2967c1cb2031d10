"""Encodes a frozen graph on a thread of its own, keeping only a little ahead of its reader."""

import threading
from dataclasses import dataclass, field

from maintainer import FrozenGraph

_AHEAD = 4 << 20


@dataclass
class _Shared:
    """All that both threads touch. It is only read or written while `changed` is held."""

    changed: threading.Condition = field(default_factory=threading.Condition)
    ready: bytearray = field(default_factory=bytearray)
    is_whole: bool = False
    """Set after the last byte, and never after a failure."""
    failure: BaseException | None = None
    is_cancelled: bool = False


class ImageEncoder:
    def __init__(self, frozen: FrozenGraph) -> None:
        self._shared = _Shared()
        self._thread = threading.Thread(
            target=_encode, args=[frozen, self._shared], name="image", daemon=True
        )
        self._thread.start()

    @property
    def is_worth_reading(self) -> bool:
        shared = self._shared
        with shared.changed:
            return shared.is_whole or shared.failure is not None or len(shared.ready) >= _AHEAD

    def peek(self, size: int) -> tuple[bytes, bool]:
        """The next bytes, and whether they are the last. It raises the encoder's failure."""
        shared = self._shared
        with shared.changed:
            if shared.failure:
                raise shared.failure
            return bytes(shared.ready[:size]), shared.is_whole and len(shared.ready) <= size

    def advance(self, size: int) -> None:
        with self._shared.changed:
            del self._shared.ready[:size]
            self._shared.changed.notify()

    def cancel(self) -> None:
        with self._shared.changed:
            self._shared.is_cancelled = True
            self._shared.changed.notify()
        self._thread.join()


def _encode(frozen: FrozenGraph, shared: _Shared) -> None:
    def may_go_on() -> bool:
        return shared.is_cancelled or len(shared.ready) < 2 * _AHEAD

    try:
        with frozen:
            for chunk in frozen.encode():
                with shared.changed:
                    shared.ready += chunk
                    shared.changed.wait_for(may_go_on)
                    if shared.is_cancelled:
                        return
    except BaseException as error:
        with shared.changed:
            shared.failure = error
    else:
        with shared.changed:
            shared.is_whole = True
