"""Opens any edge file as batches of records, with the format that gets fields out of them."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import orjson

from consumer.input.files import archives, dialect, neighbour_lists, other_formats
from consumer.input.files._splitter import Splitter
from consumer.input.files.dialect import Dialect, Row
from consumer.input.files.lines import Line, read_blocks
from consumer.input.files.names import named_endpoints
from consumer.input.files.table import SAMPLE_ROWS, Table, Wanted
from consumer.settings import Files, Records
from consumer.values.errors import BadFileError
from consumer.values.fields import ALIASES
from consumer.values.record_batch import RecordBatch
from maintainer import Column

log = logging.getLogger(__name__)

_SAMPLE_BYTES = 8 << 20
_LONG_LINE = 1 << 20


@dataclass(frozen=True)
class Reading:
    """An open file whose format is known, and whose records can be read once.

    `open_file` creates it. The stream that it was opened on must stay open until the reading ends.
    """

    kind: str
    """The name of the format, as it is shown to the user."""
    splitter: Splitter
    blocks: Iterable[bytes]
    table: Table | None = None
    """How to read the rows, or None if the records are JSON."""
    ends: tuple[str, str] | None = None
    """The fields of JSON whose names show them to be an edge's ends, if they are not standard."""

    def batches(self, size: int) -> Iterator[tuple[RecordBatch, Column]]:
        """Yield batches of up to `size` records, each with the lines that its records start on.

        At the end, warn of a comment that could have been a row, and of rows with missing vertices.
        """
        yield from self.splitter.batches(self.blocks, size)
        if line := self.splitter.doubtful_comment:
            log.warning(
                "Line %d is read as a comment; if it starts with an id, pass --no-comments", line
            )
        if self.table and (count := self.table.format.incomplete):
            log.warning(
                "Rows passed over, as a vertex is a missing value: %d. See --missing", count
            )


def open_file(raw: Any, files: Files, records: Records, wanted: Wanted) -> Reading:
    """Detect the format of a binary stream, and return a Reading of it.

    Raise BadFileError if the format cannot be read, or is in doubt. A table is held back until its
    first rows have shown its layout. JSON Lines are not, so they can come from a live pipe.
    """
    as_table = _as_own_csv(files)
    if (archive := archives.zip_in(raw)) and not other_formats.is_workbook(archive):
        raw = archives.table_in_zip(archive)
        archive = archives.zip_in(raw)
    elif not archive and (member := archives.table_in_tar(raw)):
        raw, archive = member, archives.zip_in(member)
    if archive and other_formats.is_workbook(archive):
        rows = _Blocks(other_formats.sheet_as_csv(archive, files.sheet))
        as_sheet = replace(files, delimiter=",", comments=bool(files.comments))
        return _table("a workbook", rows, as_sheet, records, wanted)
    if archive:
        raise BadFileError("it is an archive within an archive; unpack it")
    if raw.seekable() and raw.peek(5).startswith(other_formats.PARQUET):
        as_table = replace(as_table, missing=files.missing or "NULL")
        rows = _Blocks(other_formats.parquet_as_csv(raw))
        return _table("Parquet", rows, as_table, records, wanted)

    blocks = _Blocks(read_blocks(raw, files.encoding))
    first = next((line for _, line in blocks.lines() if line.lstrip()[0] not in "#%"), "")
    if not (_is_json(first) and _is_one_event(first)):
        if re.match(other_formats.NODE_LINK, blocks.head(4096)[:2048]):
            links = other_formats.link_rows(b"".join(blocks), files.labels)
            rows = _Blocks(other_formats.rows_as_csv(links))
            return _table("node-link JSON", rows, as_table, records, wanted)
        if name := other_formats.name_of(blocks.head(4096)):
            edges = other_formats.graph_edges(name, b"".join(blocks), files.labels)
            return _table(name, _Blocks(other_formats.as_csv(edges)), as_table, records, wanted)
    # A table that has the named columns may stand in for a topic of Debezium's.
    must_be_json = records.format != "json" and not (records.pairs or records.u_field)
    if _is_json(first) or (first and must_be_json) or _is_damaged_json(blocks):
        nested = _is_json(first) and not _is_one_event(first)
        reading = Reading("JSON" if nested else "JSON Lines", Splitter(nested=nested), blocks)
        if records.format != "json" or records.pairs or records.u_field or records.v_field:
            return reading
        return replace(reading, ends=_ends_in_json(Splitter(nested=nested), blocks))

    return _table("a table", blocks, files, records, wanted)


def _ends_in_json(splitter: Splitter, blocks: "_Blocks") -> tuple[str, str] | None:
    """Return the first record's two fields that are named like an edge's ends, or None.

    The names are those that a table's header may have. A record in the standard form gives None.
    """
    batch, _ = next(splitter.batches(blocks.peek(), 1), (RecordBatch.of([None]), None))
    try:
        record = orjson.loads(batch.value(0) or b"")
    except orjson.JSONDecodeError:
        return None
    if not isinstance(record, dict) or all(
        {name.lower() for name in record} & set(ALIASES[end]) for end in "uv"
    ):
        return None
    names = [name for name, value in record.items() if type(value) in (int, str)]
    pair = named_endpoints(names)
    return (names[pair[0]], names[pair[1]]) if pair else None


def _as_own_csv(files: Files) -> Files:
    """Return the settings for reading CSV that was converted here from another format."""
    return replace(files, header=True, delimiter=",", layout="edges", comments=False)


def _table(kind: str, blocks: "_Blocks", files: Files, records: Records, wanted: Wanted) -> Reading:
    """Return a Reading of a table. One with a row for each vertex is first converted to edges."""
    sample = blocks.sample()
    found = dialect.detect(sample, files) if sample else Dialect()
    rows = list(islice(_rows(found, blocks.peek(), SAMPLE_ROWS), SAMPLE_ROWS))
    layout = files.layout or "edges"
    if not (files.layout or files.columns or files.header or records.u_field or records.pairs):
        if found.kind == "table" and not found.bipartite:
            layout = neighbour_lists.detect(rows, whole=len(rows) < SAMPLE_ROWS)
    if layout != "edges":
        log.info("Reading it as --layout %s", layout)
        comments: set[int] = set()
        rows_on = _rows(found, _noting_comments(blocks, comments), 100)
        edges = _Blocks(other_formats.as_csv(neighbour_lists.edges(layout, rows_on, comments)))
        return _table(layout, edges, _as_own_csv(files), records, wanted)
    table = Table(rows, found, files, records, wanted)
    kind = kind if found.kind == "table" else found.kind
    return Reading(kind, table.dialect.splitter(), blocks, table)


def _rows(found: Dialect, blocks: Iterable[bytes], size: int) -> Iterator[Row]:
    """Yield the rows that are not blank, splitting `size` of them off at a time."""
    cells = found.cells()
    for batch, numbers in found.splitter().batches(blocks, size):
        for number, row in zip(numbers.tolist(), batch.values(), strict=True):
            if any(split := cells.of(row)):
                yield number, split


def _noting_comments(blocks: Iterable[bytes], comments: set[int]) -> Iterator[bytes]:
    """Pass the blocks on, and add the number of each comment line to `comments`."""
    before = 0
    for block in blocks:
        lines = enumerate(block.split(b"\n"), before + 1)
        comments.update(number for number, line in lines if line.lstrip()[:1] in (b"%", b"#"))
        before += block.count(b"\n")
        yield block


class _Blocks:
    """A file's text, whose start can be looked at any number of times before it is read.

    Iterating over it reads the text for good. The other methods keep the blocks that they look at.
    """

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._rest, self._seen = blocks, list[bytes]()

    def __iter__(self) -> Iterator[bytes]:
        seen, self._seen = self._seen, []
        return chain(seen, self._rest)

    def peek(self) -> Iterator[bytes]:
        """Yield the blocks from the start, and keep them to be read later."""
        yield from self._seen[:]
        for block in self._rest:
            self._seen.append(block)
            yield block

    def head(self, size: int) -> bytes:
        """Return at least the first `size` bytes, or all of a shorter file."""
        head = b""
        for block in self.peek():
            if len(head := head + block) >= size:
                break
        return head

    def lines(self) -> Iterator[Line]:
        """Yield the lines that are not blank, as far as _SAMPLE_BYTES or a block beyond.

        A line that is longer than a block comes in parts.
        """
        number, size = 1, 0
        for block in self.peek():
            for line in re.finditer(rb"[^\n]*\n|[^\n]+", block):
                if (text := line[0].decode()).strip():
                    yield number, text
                number += line[0].count(b"\n")
            if (size := size + len(block)) > _SAMPLE_BYTES:
                return

    def sample(self) -> list[Line]:
        """Return any comments at the top, and then about SAMPLE_ROWS more lines."""
        lines, sample = self.lines(), []
        for line in islice(lines, 10 * SAMPLE_ROWS):
            sample.append(line)
            if line[1].lstrip()[0] not in "#%":
                break
        return [*sample, *islice(lines, SAMPLE_ROWS)]


def _is_json(line: str) -> bool:
    """Return whether a line starts like a JSON object, an array of them, or one inside a string."""
    text = line[:200].replace(" ", "").strip()
    text = '{"' if text.startswith('"{\\"') else text.removeprefix("[")
    return bool(line) and (text.startswith('{"') or text in ("", "]", "{", "{}", "null"))


def _is_one_event(line: str) -> bool:
    """Return whether a line of JSON is a whole record, as in JSON Lines.

    It is not if it starts JSON that spans lines, or if it holds a whole file's array or graph.
    """
    text = line.strip()
    if len(text) > _LONG_LINE and text[0] == "[":
        return False
    if text.startswith(('{"directed"', '{"nodes"')) and re.search(r'"(links|edges)"|,$', text):
        return False
    return not text.endswith(("[", "{", ","))


def _is_damaged_json(blocks: _Blocks) -> bool:
    """Return whether at least half of the first lines are JSON.

    Such a file is JSON Lines even if its first line is damaged.
    """
    lines = [_is_json(line) for _, line in blocks.sample() if line.lstrip()[0] not in "#%"]
    return 2 * sum(lines) >= len(lines) > 0
