"""Decides how to read a column from a sample of its values.

The sample shows which words are missing values, whether ids were written as floats, and the unit or
pattern of times.
"""

import logging
import re
from dataclasses import dataclass, replace

from consumer.input.files._cells import Quoted
from consumer.input.files.columns import Sample
from consumer.settings import Records
from consumer.values.errors import BadFileError
from consumer.values.fields import RecordError, is_number, seems_seconds
from consumer.values.text import excerpt
from consumer.values.times import SPREADSHEET, parse_time, seems_a_date

log = logging.getLogger(__name__)

_MISSING = frozenset(["NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "\\N"])
# These could well be names, so among names they are taken for ids without a question.
_ALSO_WORDS = frozenset(["nan", "null", "None", "n/a"])
# An integer that was written as a float: 2.0 or 1.2e+06.
_FLOATED = re.compile(r"-?\d+\.0+|-?\d\.\d+e\+\d+")
# What a spreadsheet makes of an integer: 2.0, 1.2E+06, 1,200 or full-width digits.
_REFORMATTED = re.compile(
    r"-?\d+\.0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,.\xa0]\d{3}){1,2}|[\uff10-\uff19]+"
)


@dataclass(frozen=True)
class Column:
    """One column of a table, and how its cells are to be read."""

    name: str
    """The name of the field that the mapping will ask for."""
    index: int
    role: str = ""
    """One of "u", "v", "op", "sign" and "ts", or empty for any other field."""
    floated: bool = False
    """Whether it holds integers that were written as floats, such as 2.0."""
    missing: frozenset[str] = frozenset()
    """Words that stand for a missing value, unless they are in quotes."""
    doubtful: frozenset[str] = frozenset()
    """Words that could be missing values or ids. A row that has one unquoted is refused."""


def examined(column: Column, sample: Sample, is_id: bool, stated_missing: str | None) -> Column:
    """Return the column with `missing`, `doubtful` and `floated` set from the sample.

    `stated_missing` is the value of --missing. Without it, a word such as NA is a missing value
    among numbers or quoted cells, and is doubtful among other ids. Raise BadFileError if the sample
    has a doubtful word.
    """
    words = _MISSING | _ALSO_WORDS
    values = [v for v in sample.values(column.index) if v not in words or isinstance(v, Quoted)]
    if stated_missing is not None:
        column = replace(column, missing=frozenset(stated_missing.split(",")) - {""})
    elif values and (all(map(is_number, values)) or all(isinstance(v, Quoted) for v in values)):
        column = replace(column, missing=words)  # a bare word is neither a number nor quoted
    elif is_id:
        # Among two-letter country codes, NA is Namibia.
        countries = values and all(re.fullmatch("[A-Z]{2}", value) for value in values)
        column = replace(column, doubtful=_MISSING - {"NA" if countries else ""})
    if not is_id:
        return column
    for number, cells in sample.rows:
        for cell in cells[column.index : column.index + 1]:
            if cell in column.doubtful and not isinstance(cell, Quoted):
                raise BadFileError(
                    f"line {number} ({excerpt(', '.join(cells), 200)}) has {cell}, which may be a "
                    f"missing value or an id; pass --missing {cell!r} to pass over such rows, or "
                    "--missing '' to keep them"
                )
    # A program that writes floats gives them all the same number of decimals.
    alike = len({len(value.partition(".")[2]) for value in values}) == 1
    whole = alike and all(_FLOATED.fullmatch(v) and float(v).is_integer() for v in values)
    # In 12.000 the point could separate thousands. In 1234.000 it could not.
    return replace(column, floated=whole and (values[0][-4:] != ".000" or len(values[0]) > 7))


def settle_floats(ids: list[Column], sample: Sample) -> list[Column]:
    """Return the id columns, with `floated` cleared if another id has a decimal point.

    2.0 only becomes 2 where no id has a point for another reason, as the version 2.1 has. Log the
    outcome, and warn of the first id that seems reformatted by a spreadsheet.
    """
    plain = [(c, v) for c in ids if not c.floated for v in sample.values(c.index)]
    if any("." in value and is_number(value) for _, value in plain):
        ids = [replace(column, floated=False) for column in ids]
    for column in ids:
        if column.floated:
            log.info("Column %d holds integers written as floats, so 2.0 is 2", column.index + 1)
    for number, cells in sample.rows:
        for column in (c for c in ids if not c.floated and c.index < len(cells)):
            if _REFORMATTED.fullmatch(cells[column.index]):
                log.warning(
                    "Line %d: the id %s seems reformatted by a spreadsheet. Ids are taken as "
                    "typed, so it differs from the plain number",
                    *(number, excerpt(cells[column.index])),
                )
                return ids
    return ids


def with_time_settings(records: Records, column: Column, sample: Sample, needed: bool) -> Records:
    """Return `records` with the unit or the pattern that the time column's values show.

    A unit or a pattern that was given by a flag is kept. Raise RecordError if the first time is
    unreadable or ambiguous. `needed` says that the command uses times, so a doubt is worth a
    warning.
    """
    values = [value for value in sample.values(column.index) if value not in column.missing]
    if not values or records.ts_unit or records.ts_format:
        if values:
            parse_time(values[0], records.ts_unit, records.ts_format)
        return records
    patterns, first = set(map(seems_a_date, values)), values[0].replace(",", ".")
    if len(patterns) == 1 and (pattern := patterns.pop()):
        log.info("Reading times such as %s as dates; see --ts-format and --ts-unit", first)
        return replace(records, ts_format=pattern)
    if not is_number(first):
        parse_time(values[0])
    elif seems_seconds(float(first)):
        log.info("Reading times such as %s as seconds; see --ts-unit", first)
        return replace(records, ts_unit="s")
    elif float(first) < 1e8:  # too small to be a likely date, even in seconds
        name = "".join(sample.names[column.index : column.index + 1]).lower()
        # As a spreadsheet's counts of days, these are the years 1927 to 2119.
        if "date" in name and 10_000 < float(first) < 80_000:
            raise RecordError(
                f"the date {first} may be a spreadsheet's count of days; pass --ts-format "
                f"{SPREADSHEET}, or else --ts-unit"
            )
        if needed:
            log.warning(
                "Reading times such as %s as milliseconds; see --ts-unit and --ts-format", first
            )
    return records
