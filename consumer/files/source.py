"""Any edge file as batches of records, with the format that gets fields out of them."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from consumer.errors import BadFileError
from consumer.files import dialect, neighbour_lists, other_formats
from consumer.files._splitter import Splitter
from consumer.files.dialect import Dialect, Row
from consumer.files.lines import Line, read_blocks
from consumer.files.packed import archives, node_link, workbooks
from consumer.files.table import SAMPLE_ROWS, Table, Wanted
from consumer.records.batch import RecordBatch
from consumer.settings import Files, Records
from maintainer import Column

log = logging.getLogger(__name__)

_SAMPLE_BYTES = 8 << 20
_LONG_LINE = 1 << 20


@dataclass(frozen=True)
class Reading:
    kind: str
    """The format, in words."""
    splitter: Splitter
    blocks: Iterable[bytes]
    table: Table | None = None
    """None for JSON."""

    def batches(self, size: int) -> Iterator[tuple[RecordBatch, Column]]:
        """With the line that each record starts on."""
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
    """A table is held back until its first rows have shown its layout. JSON Lines are not."""
    as_table = _as_own_csv(files)
    if (archive := archives.zip_in(raw)) and not workbooks.is_workbook(archive):
        raw = archives.table_in_zip(archive)
        archive = archives.zip_in(raw)
    elif not archive and (member := archives.table_in_tar(raw)):
        raw, archive = member, archives.zip_in(member)
    if archive and workbooks.is_workbook(archive):
        rows = _Blocks(workbooks.sheet_as_csv(archive, files.sheet))
        as_sheet = replace(files, delimiter=",", comments=bool(files.comments))
        return _any_table("a workbook", rows, as_sheet, records, wanted)
    if archive:
        raise BadFileError("it is an archive within an archive; unpack it")
    if raw.seekable() and raw.peek(5).startswith(other_formats.PARQUET):
        as_table = replace(as_table, missing=files.missing or "NULL")
        return _table(
            "Parquet", _Blocks(other_formats.parquet_as_csv(raw)), as_table, records, wanted
        )

    blocks = _Blocks(read_blocks(raw, files.encoding))
    first = next((line for _, line in blocks.lines() if line.lstrip()[0] not in "#%"), "")
    if not (_is_json(first) and _is_one_event(first)):
        if re.match(node_link.SIGN, blocks.head(4096)[:2048]):
            links = node_link.link_rows(b"".join(blocks), files.labels)
            rows = _Blocks(other_formats.rows_as_csv(links))
            return _table("node-link JSON", rows, as_table, records, wanted)
        if name := other_formats.name_of(blocks.head(4096)):
            edges = other_formats.graph_edges(name, b"".join(blocks), files.labels)
            return _table(name, _Blocks(other_formats.as_csv(edges)), as_table, records, wanted)
    # A table that has the named columns may stand in for a topic of Debezium's.
    must_be_json = records.format != "json" and not (records.edge or records.u_field)
    if _is_json(first) or (first and must_be_json) or _is_damaged_json(blocks):
        nested = _is_json(first) and not _is_one_event(first)
        return Reading("JSON" if nested else "JSON Lines", Splitter(nested=nested), blocks)

    return _any_table("a table", blocks, files, records, wanted)


def _as_own_csv(files: Files) -> Files:
    return replace(files, header=True, delimiter=",", layout="edges", comments=False)


def _any_table(
    kind: str, blocks: "_Blocks", files: Files, records: Records, wanted: Wanted
) -> Reading:
    reading = _table(kind, blocks, files, records, wanted)
    if isinstance(reading, Reading):
        return reading
    layout, edges = reading
    return _table(layout, _Blocks(other_formats.as_csv(edges)), _as_own_csv(files), records, wanted)


def _table(kind: str, blocks: "_Blocks", files: Files, records: Records, wanted: Wanted) -> Any:
    """Or, for a table with a row for each vertex, its layout and its edges."""
    sample = blocks.sample()
    found = dialect.detect(sample, files) if sample else Dialect()
    rows = list(islice(_rows(found, blocks.again(), SAMPLE_ROWS), SAMPLE_ROWS))
    layout = files.layout or "edges"
    if not (files.layout or files.columns or files.header or records.u_field or records.edge):
        if found.kind == "table" and not found.bipartite:
            layout = neighbour_lists.detect(rows, whole=len(rows) < SAMPLE_ROWS)
    if layout != "edges":
        log.info("Reading it as --layout %s", layout)
        comments: set[int] = set()
        rows_on = _rows(found, _noting_comments(blocks, comments), 100)
        return layout, neighbour_lists.edges(layout, rows_on, comments)
    table = Table(rows, found, files, records, wanted)
    return Reading(
        kind if found.kind == "table" else found.kind, table.dialect.splitter(), blocks, table
    )


def _rows(found: Dialect, blocks: Iterable[bytes], size: int) -> Iterator[Row]:
    cells = found.cells()
    for batch, numbers in found.splitter().batches(blocks, size):
        for number, row in zip(numbers.tolist(), batch.values(), strict=True):
            if any(split := cells.of(row)):
                yield number, split


def _noting_comments(blocks: Iterable[bytes], comments: set[int]) -> Iterator[bytes]:
    before = 0
    for block in blocks:
        lines = enumerate(block.split(b"\n"), before + 1)
        comments.update(number for number, line in lines if line.lstrip()[:1] in (b"%", b"#"))
        before += block.count(b"\n")
        yield block


class _Blocks:
    """A file's text, whose start can be looked at any number of times before it is read."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._rest, self._seen = blocks, list[bytes]()

    def __iter__(self) -> Iterator[bytes]:
        seen, self._seen = self._seen, []
        return chain(seen, self._rest)

    def again(self) -> Iterator[bytes]:
        yield from self._seen[:]
        for block in self._rest:
            self._seen.append(block)
            yield block

    def head(self, size: int) -> bytes:
        head = b""
        for block in self.again():
            if len(head := head + block) >= size:
                break
        return head

    def lines(self) -> Iterator[Line]:
        """Those that are not blank. One that is longer than a block comes in parts."""
        number, size = 1, 0
        for block in self.again():
            for line in re.finditer(rb"[^\n]*\n|[^\n]+", block):
                if (text := line[0].decode()).strip():
                    yield number, text
                number += line[0].count(b"\n")
            if (size := size + len(block)) > _SAMPLE_BYTES:
                return

    def sample(self) -> list[Line]:
        """Any comments at the top, and the lines after them."""
        lines, sample = self.lines(), []
        for line in islice(lines, 10 * SAMPLE_ROWS):
            sample.append(line)
            if line[1].lstrip()[0] not in "#%":
                break
        return [*sample, *islice(lines, SAMPLE_ROWS)]


def _is_json(line: str) -> bool:
    text = line[:200].replace(" ", "").strip()
    text = '{"' if text.startswith('"{\\"') else text.removeprefix("[")
    return bool(line) and (text.startswith('{"') or text in ("", "]", "{", "{}", "null"))


def _is_one_event(line: str) -> bool:
    """And not the start of JSON that spans lines, or a whole file's array or graph on one."""
    text = line.strip()
    if len(text) > _LONG_LINE and text[0] == "[":
        return False
    if text.startswith(('{"directed"', '{"nodes"')) and re.search(r'"(links|edges)"|,$', text):
        return False
    return not text.endswith(("[", "{", ","))


def _is_damaged_json(blocks: _Blocks) -> bool:
    """A file whose first line is damaged is JSON Lines all the same."""
    lines = [_is_json(line) for _, line in blocks.sample() if line.lstrip()[0] not in "#%"]
    return 2 * sum(lines) >= len(lines) > 0
