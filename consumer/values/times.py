"""Timestamps in all their spellings, as epoch milliseconds. Day and month are never guessed."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from email.utils import parsedate_to_datetime
from typing import Any
from zoneinfo import ZoneInfo

from consumer.text import excerpt
from consumer.values.fields import (
    EARLIEST,
    LATEST,
    MISSING,
    NANOSECONDS,
    NO_TIME,
    RecordError,
    is_number,
)

SPREADSHEET = "excel"
"""As a pattern: days since 30 December 1899."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ZONE = re.compile(r"\s*(?:\[([\w/+-]+)\]|\b(UTC|GMT)\b|\s([A-Za-z]+/[\w/+-]+))$", re.I)
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)(?!\d)(.*)")
_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y", "%d %b %y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_PATTERNS = [date + clock for date in _DATES for clock in _CLOCKS]
_DIGITS = {8: "%Y%m%d", 14: "%Y%m%d%H%M%S"}


def parse_time(value: Any, unit: str | None = None, pattern: str | None = None) -> int:
    """From a number in `unit`, or a date: UTC unless it says, and by `pattern` if there is one.

    With no unit, a number is in milliseconds, or in the finer unit that first makes it a date.
    """
    if value is MISSING or value is None:
        return NO_TIME
    text = f"{value:d}" if isinstance(value, int) and not isinstance(value, bool) else str(value)
    text = text.replace(",", ".") if re.fullmatch(r"\d+,\d+", text) else text
    if nanoseconds := getattr(value, "unit", None):  # its schema says
        time = value * nanoseconds // 1_000_000
    elif isinstance(value, dict | list | bytes | bool):
        raise RecordError(f"ts is {excerpt(value)}, neither a number nor ISO 8601")
    elif pattern == SPREADSHEET and is_number(text):
        time = round((Decimal(text) - 25_569) * 86_400_000)
    elif pattern or not is_number(text):
        moment = _by_pattern(text, pattern) if pattern else _by_sight(text.strip())
        time = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(milliseconds=1)
    else:
        number = Decimal(text)
        finer = "ms" if number <= LATEST else "us" if number < 10**17 else "ns"
        time = int(number * NANOSECONDS[unit or finer]) // 1_000_000
    if not EARLIEST <= time <= LATEST:
        raise RecordError(
            f"ts {excerpt(value)} is not a date, read in {unit or 'ms'}; see --ts-unit"
        )
    return int(time)


def seems_a_date(digits: str) -> str | None:
    """The pattern of a number such as 20240301."""
    if (pattern := _DIGITS.get(len(digits))) and digits.startswith(("19", "20")):
        with suppress(ValueError):
            return (
                pattern if datetime.strptime(digits, pattern).strftime(pattern) == digits else None
            )
    return None


def _by_pattern(text: str, pattern: str) -> datetime:
    """A spreadsheet leaves out a time of day of zero, so the date alone is read too."""
    dated = re.sub(r"[ T]*%[HI].*", "", pattern)
    for candidate in (pattern, *(dated + clock for clock in _CLOCKS)):
        with suppress(ValueError, re.error):
            return datetime.strptime(text, candidate)
    raise RecordError(f"ts is {excerpt(text)}, which does not fit --ts-format {pattern!r}")


def _by_sight(text: str) -> datetime:
    zone: tzinfo | None = None
    plain = text
    if named := _ZONE.search(text):
        plain, name = text[: named.start()], named[1] or named[3] or "UTC"
        with suppress(KeyError, OSError, ValueError):
            zone = UTC if name == "UTC" else ZoneInfo(name)
    moment = _calendar(plain)
    if moment and (moment.tzinfo or zone or not named):
        return moment.replace(tzinfo=moment.tzinfo or zone)
    if unclear := _DAY_OR_MONTH_FIRST.fullmatch(plain):
        mark, year = unclear[1], "%Y" if len(unclear[2]) == 4 else "%y"
        raise RecordError(
            f"ts is {excerpt(text)}, which does not say whether the day or the month comes first; "
            f"pass --ts-format '%d{mark}%m{mark}{year}' or '%m{mark}%d{mark}{year}'"
        )
    raise RecordError(f"ts is {excerpt(text)}, neither a number nor ISO 8601; see --ts-format")


def _calendar(text: str) -> datetime | None:
    padded = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", text)
    with suppress(ValueError):
        return datetime.fromisoformat(re.sub(r"(?<=\d) ([+-]\d\d:?\d\d)$", r"\1", padded.upper()))
    if re.fullmatch(r"(\w{3}, )?\d\d? \w{3} \d{4} [\d:]+( [+-]\d{4})?", text):
        with suppress(ValueError):
            return parsedate_to_datetime(text)
    spaced = re.sub(r"[-/,\s]+", " ", padded)
    for pattern in _PATTERNS if len(text) < 40 else ():
        # A year of two digits could be the day: only a spreadsheet's 01-Mar-24 is read.
        if ("%y" not in pattern or "-" in text) and (
            not pattern.startswith("%Y") or _YEAR_FIRST.match(text)
        ):
            with suppress(ValueError):
                return datetime.strptime(spaced, pattern)
    return None


def zone_named(name: str) -> tzinfo:
    return ZoneInfo(name)
