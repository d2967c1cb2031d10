"""Opens a file or standard input, with a progress bar where there is a terminal to show it."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from consumer.values.errors import BadFileError


@contextmanager
def opened(path: str, progress: bool) -> Iterator[Any]:
    """Open a file, or standard input for `-`, as a binary stream, and close it afterwards.

    With `progress`, a bar follows the reading if standard error is a terminal.
    """
    try:
        raw = sys.stdin.buffer if path == "-" else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise BadFileError(error.strerror) from None
    with raw:
        if not (progress and sys.stderr.isatty()):
            yield raw
            return
        from rich.console import Console
        from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

        columns = (BarColumn(), DownloadColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(
                "", total=os.fstat(raw.fileno()).st_size if raw.seekable() else None
            )
            yield io.BufferedReader(_Counted(raw, lambda size: bar.advance(task, size)))


class _Counted(io.RawIOBase):
    """A stream that reports the size of each read to `count`, before any decompression."""

    def __init__(self, raw: Any, count: Callable[[int], None]) -> None:
        self._raw, self._count = raw, count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return bool(self._raw.seekable())

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._raw.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        self._count(size := self._raw.readinto1(buffer))
        return int(size)
