"""Converts a sheet of an Excel workbook to CSV."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from itertools import islice
from typing import Any

from consumer.input.files.packed.archives import require_small
from consumer.values.errors import BadFileError
from consumer.values.text import excerpt

MAX_UNPACKED_BYTES = 1 << 30
_MAX_ROWS = 1 << 20  # Excel's own limit
_EXACT_NUMBERS = 10**15  # Excel keeps 15 digits


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether a zip archive is an Excel workbook. Raise BadFileError for OpenDocument."""
    names = archive.namelist()
    if "mimetype" in names and "content.xml" in names:
        raise BadFileError("it is an OpenDocument file, which is not read; save it as .xlsx or CSV")
    return "xl/workbook.xml" in names


def sheet_as_csv(archive: zipfile.ZipFile, wanted: str | None) -> Iterator[bytes]:
    """Yield the sheet that --sheet names, or else the only one with data, as blocks of CSV.

    Empty rows are kept, so that each row keeps its number. A formula gives the value that was saved
    with it.
    """
    try:
        import openpyxl
    except ImportError:
        raise BadFileError(
            "it is a workbook, which needs openpyxl: pip install '.[files]'"
        ) from None
    require_small((member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
    try:
        book = openpyxl.load_workbook(archive.fp, read_only=True, data_only=True)
        rows = _rows(_chosen(book.worksheets, wanted))
        while some := list(islice(rows, 10_000)):
            yield "".join(",".join(map(_cell, row)) + "\n" for row in some).encode()
    except (BadFileError, MemoryError):
        raise
    except Exception as error:  # its parsers raise many kinds
        raise BadFileError(f"it is a workbook, and cannot be read as that: {error}") from None


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a sheet's size wrongly
    return islice(sheet.iter_rows(values_only=True), _MAX_ROWS)


def _chosen(sheets: list[Any], wanted: str | None) -> Any:
    """Return the sheet with the `wanted` title or number, or else the only one with data."""
    if wanted is None:
        found = [sheet for sheet in sheets if any(map(any, _rows(sheet)))] or sheets[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]
        found = found or [sheet for at, sheet in enumerate(sheets, 1) if str(at) == wanted]
    if len(found) != 1:
        names = ", ".join(excerpt(sheet.title) for sheet in sheets[:20])
        raise BadFileError(f"it is a workbook with the sheets {names}; pass one with --sheet")
    return found[0]


def _cell(value: Any) -> str:
    """Return a cell's value as CSV text, in quotes only if it needs them."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_NUMBERS:
        return str(int(value))
    text = str(value).replace("\r", "\n")
    needs_quotes = text != text.strip() or any(mark in text for mark in ',"\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
