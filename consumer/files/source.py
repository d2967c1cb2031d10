"""Any edge file as batches of input records, decoded by the worker's own decoder."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

from consumer.errors import BadFileError
from consumer.files import dialect
from consumer.files.lines import Line, read_lines
from consumer.files.table import SAMPLE_ROWS, Table
from consumer.records.decoder import Decoded, Decoder
from consumer.records.fields import NO_TIME, RecordError
from consumer.settings import Files, Records, Semantics

log = logging.getLogger(__name__)

_BATCH_BYTES = 8 << 20
_REPORTED = 20

Item = tuple[int, bytes | RecordError]
Numbered = TypeVar("Numbered", Line, Item)


@dataclass(frozen=True)
class FileBatch:
    values: list[bytes | None]
    decoded: Decoded


class EdgeFile:
    """Bad lines are reported and passed over. Call `finish` to fail if there were any."""

    def __init__(self, path: str, files: Files, records: Records, semantics: Semantics) -> None:
        self._path = path
        self._name = "standard input" if path == "-" else path
        self._files = files
        self._records = records
        self._semantics = semantics
        self._rejected = 0

    def batches(self, *, progress: bool = True, need_times: bool = False) -> Iterator[FileBatch]:
        try:
            with self._open(progress and sys.stderr.isatty()) as raw:
                items, decoder = self._items(read_lines(raw, self._files.encoding))
                while chunk := _take(items, self._records.batch_size):
                    yield self._decode(chunk, decoder, need_times or bool(self._semantics.window))
        except BadFileError as error:
            raise BadFileError(f"{self._name}: {error}") from None

    def finish(self) -> None:
        if self._rejected:
            summary = f"{self._name}: lines left out as bad: {self._rejected}"
            if not self._files.skip_bad:
                raise BadFileError(f"{summary}. The rest were used; --skip-bad accepts that.")
            log.warning("%s", summary)

    @contextmanager
    def _open(self, progress: bool) -> Iterator[Any]:
        try:
            raw = sys.stdin.buffer if self._path == "-" else Path(self._path).open("rb")  # noqa: SIM115
        except OSError as error:
            raise BadFileError(error.strerror) from None
        columns = (BarColumn(), DownloadColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with (
            raw,
            Progress(
                *columns,
                console=console,
                transient=True,
                redirect_stdout=False,
                disable=not progress,
            ) as bar,
        ):
            yield (
                _Counted(raw, bar, os.fstat(raw.fileno()).st_size if raw.seekable() else None)
                if progress
                else raw
            )

    def _items(self, lines: Iterator[Line]) -> tuple[Iterator[Item], Decoder]:
        sample: list[Line] = []
        for number, line in lines:
            if text := line.strip():
                sample.append((number, line))
            if text[:1] not in "#%" or len(sample) >= 100 * SAMPLE_ROWS:
                break
        if not sample or sample[-1][1].lstrip()[0] in "#%":
            return iter(()), Decoder(self._records, self._semantics)
        sample += _take(lines, 0 if _is_json(sample[-1][1]) else SAMPLE_ROWS)
        content = [line for line in sample if line[1].strip()]
        # A file whose first line is damaged is JSON Lines all the same.
        rest = [_is_json(line) for _, line in content if line.lstrip()[0] not in "#%"]
        if rest[0] or 2 * sum(rest) >= len(rest) or self._records.format != "json":
            return _json_lines(chain(sample, lines)), Decoder(self._records, self._semantics)
        found = dialect.detect(content, self._files)
        table = Table(chain(sample, lines), found, self._files, self._records, self._semantics)
        return iter(table), Decoder(Records(), self._semantics)

    def _decode(self, chunk: list[Item], decoder: Decoder, need_times: bool) -> FileBatch:
        values = [None if isinstance(value, RecordError) else value for _, value in chunk]
        decoded = decoder.decode(values)
        bad = [(number, str(value)) for number, value in chunk if isinstance(value, RecordError)]
        for number, reason in sorted(bad + [(chunk[i][0], why) for i, why in decoded.rejections]):
            self._rejected += 1
            if self._rejected <= _REPORTED:
                log.warning("%s: line %d: %s", self._name, number, reason)
        if need_times and len(untimed := np.flatnonzero(decoded.events.time == NO_TIME)):
            raise BadFileError(
                f"line {chunk[decoded.records[untimed[0]]][0]} has no timestamp; name its place "
                "with --columns (as in u,v,ts) or --ts-field"
            )
        return FileBatch(values, decoded)


class _Counted:
    """Moves a progress bar as the file is read, before any decompression."""

    def __init__(self, raw: IO[bytes], bar: Progress, size: int | None) -> None:
        self._raw, self._bar, self._task = raw, bar, bar.add_task("", total=size)

    def read(self, size: int) -> bytes:
        data = self._raw.read(size)
        self._bar.advance(self._task, len(data))
        return data

    read1 = read


def _is_json(line: str) -> bool:
    text = line.replace(" ", "").strip().removeprefix("[")
    return text.startswith('{"') or text in ("", "]", "{", "{}", "null")


def _json_lines(lines: Iterable[Line]) -> Iterator[Item]:
    for number, line in lines:
        text = line.strip()
        if text in ("[", "{", "[{"):
            raise BadFileError(
                f"line {number} starts JSON that spans lines; write one event to a line, "
                "as `jq -c '.[]'` does"
            )
        if text and text[0] not in "#%":
            yield number, text.encode()


def _take(items: Iterator[Numbered], count: int) -> list[Numbered]:
    """Up to `count` items, or fewer if they are large."""
    taken, size = [], 0
    for item in islice(items, count):
        taken.append(item)
        size += 0 if isinstance(item[1], RecordError) else len(item[1])
        if size > _BATCH_BYTES:
            break
    return taken
