"""Reads timestamps in all their spellings as epoch milliseconds.

The order of day and month is never guessed: a date such as 01/03/2024 needs a pattern.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from email.utils import parsedate_to_datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from consumer.values.fields import (
    EARLIEST,
    FIRST_KAFKA_TIME,
    LATEST,
    MISSING,
    NANOSECONDS,
    NO_TIME,
    RecordError,
    is_number,
)
from consumer.values.text import excerpt
from maintainer import Column

SPREADSHEET = "excel"
"""The value of --ts-format for a spreadsheet's count of days since 30 December 1899."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A zone's name at the end of a date: [Europe/Paris], UTC, GMT, or Europe/Paris after a space.
_ZONE = re.compile(r"\s*(?:\[([\w/+-]+)\]|\b(UTC|GMT)\b|\s([A-Za-z]+/[\w/+-]+))$", re.I)
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)(?!\d)(.*)")
_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y", "%d %b %y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_PATTERNS = [date + clock for date in _DATES for clock in _CLOCKS]
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?")
# A date with a zone but no time of day, such as 2024-03-01+02:00.
_ZONED_DATE = re.compile(r"^(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)$", re.I)
_MILLISECOND = timedelta(milliseconds=1)
_PATTERN_BY_DIGITS = {8: "%Y%m%d", 14: "%Y%m%d%H%M%S"}


def parse_time(
    value: Any, unit: str | None = None, pattern: str | None = None, zone: tzinfo | None = None
) -> int:
    """Return a timestamp in epoch milliseconds, or NO_TIME if the value is null or missing.

    The value is a number in `unit`, a date as text, or a date's parts in a list or an object. Text
    follows the strptime `pattern` if there is one. A date that names no zone is in `zone`, or else
    in UTC. With no `unit`, a number is in milliseconds, or in microseconds or nanoseconds if it is
    too large for that.

    Raise RecordError if the value is not a time in the years 1 to 9999.
    """
    if value is MISSING or value is None:
        return NO_TIME
    is_in_parts = isinstance(value, dict | list)
    time = _of_parts(value, zone) if is_in_parts else _of_scalar(value, unit, pattern, zone)
    if not EARLIEST <= time <= LATEST:
        raise RecordError(
            f"ts {excerpt(value)} is not a date, read in {unit or 'ms'}; see --ts-unit"
        )
    return int(time)


def in_zone(wall_time: int, zone: tzinfo | None) -> int:
    """Return the epoch milliseconds at which the clocks in `zone` showed `wall_time`.

    `wall_time` is a local time in milliseconds, counted as if it were UTC. In an hour that repeats,
    the first time round is meant.
    """
    if zone is None or not EARLIEST <= wall_time <= LATEST:
        return wall_time
    return _milliseconds((_EPOCH + wall_time * _MILLISECOND).replace(tzinfo=None), zone)


def written_at(timestamps: Column, now: int) -> Column:
    """Return when each record was written: at its Kafka timestamp if that is plausible, or now."""
    is_plausible = (timestamps >= FIRST_KAFKA_TIME) & (timestamps <= now)
    return np.where(is_plausible, timestamps, now)


def utc_text(time: int) -> str:
    """Return epoch milliseconds as `2024-03-01 12:00:00` in UTC, or "" for no time."""
    if not time or not EARLIEST <= time <= LATEST:
        return ""
    return f"{_EPOCH + time * _MILLISECOND:%Y-%m-%d %H:%M:%S}"


def zone_named(name: str) -> tzinfo:
    """Return the zone for a name such as `Europe/Paris`, `UTC` or `+02:00`, or raise ValueError."""
    if offset := _OFFSET.fullmatch(name):
        length = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(length if offset[1] == "+" else -length)
    try:
        return UTC if name.upper() in ("Z", "UTC") else ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise ValueError(f"{name!r} is not a zone such as Europe/Paris or +02:00") from None


def _of_scalar(value: Any, unit: str | None, pattern: str | None, zone: tzinfo | None) -> int:
    """Return the milliseconds of a number, of text, or of a time that a schema has typed."""
    if isinstance(value, bytes | bool):
        raise RecordError(f"ts is {excerpt(value)}, neither a number nor ISO 8601")
    if nanoseconds := getattr(value, "unit", None):  # a schema gave its unit
        return in_zone(value * nanoseconds // 1_000_000, zone if value.is_local else None)
    text = f"{value:d}" if isinstance(value, int) else str(value)
    if re.fullmatch(r"\d+,\d+", text):  # a decimal comma
        text = text.replace(",", ".")
    if pattern == SPREADSHEET and is_number(text):
        # 1 January 1970 is a spreadsheet's day 25,569, and a day has 86,400,000 ms.
        return in_zone(round((Decimal(text) - 25_569) * 86_400_000), zone)
    if pattern or not is_number(text):
        moment = _by_pattern(text, pattern) if pattern else _without_pattern(text.strip())
        return _milliseconds(moment, zone)
    number = Decimal(text)
    finer = "ms" if number <= LATEST else "us" if number < 10**17 else "ns"
    return int(number * NANOSECONDS[unit or finer]) // 1_000_000


def _of_parts(value: dict[str, Any] | list[Any], zone: tzinfo | None) -> int:
    """Return the milliseconds of a date that is given in parts.

    Jackson writes a list from the year down, such as `[2024, 3, 1, 12, 0]`. Google's Date and
    DateTime are objects with a `year`. Its Timestamp has `seconds`, and Java's Instant has
    `epochSecond`.
    """
    with suppress(AttributeError, KeyError, OverflowError, TypeError, ValueError):
        if isinstance(value, list):
            parts = value if len(value) in (3, 5, 6, 7) else []
        elif "year" in value:
            parts = [value["year"], value["month"], value["day"]]
            parts += [value.get(name, 0) for name in ("hours", "minutes", "seconds", "nanos")]
            zone = _zone_in(value) or zone
            if value.keys() & {"hour", "minute"}:  # another kind, whose time would be lost
                parts = []
        else:
            seconds = value["epochSecond"] if "epochSecond" in value else value["seconds"]
            nanoseconds = value.get("nano", value.get("nanos", 0))
            return 1000 * int(str(seconds)) + int(str(nanoseconds)) // 1_000_000
        if all(type(part) is int for part in parts) and parts and parts[0] >= 1000:
            microseconds = [part // 1000 for part in parts[6:]]
            return _milliseconds(datetime(*parts[:6], *microseconds), zone)
    raise RecordError(f"ts is {excerpt(value)}, neither a number, ISO 8601 nor a date's parts")


def _zone_in(parts: dict[str, Any]) -> tzinfo | None:
    """Return the offset or the zone that a Google DateTime names, or None."""
    if offset := parts.get("utc_offset") or parts.get("utcOffset"):
        seconds = offset["seconds"] if isinstance(offset, dict) else int(offset.removesuffix("s"))
        return timezone(timedelta(seconds=seconds))
    named = parts.get("time_zone") or parts.get("timeZone")
    return zone_named(named["id"]) if named else None


def _milliseconds(moment: datetime, zone: tzinfo | None) -> int:
    """Return a datetime as epoch milliseconds. If it has no zone, it is in `zone` or else UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or zone or UTC) - _EPOCH) // _MILLISECOND


def seems_a_date(digits: str) -> str | None:
    """Return the strptime pattern of digits that spell a date, such as 20240301, or else None."""
    if (pattern := _PATTERN_BY_DIGITS.get(len(digits))) and digits.startswith(("19", "20")):
        with suppress(ValueError):
            if datetime.strptime(digits, pattern).strftime(pattern) == digits:
                return pattern
    return None


def _by_pattern(text: str, pattern: str) -> datetime:
    """Parse a date by a strptime pattern, or by its date part with any usual time of day or none.

    A spreadsheet leaves out a time of day of zero, so the date alone has to be read too.
    """
    dated = re.sub(r"[ T]*%[HI].*", "", pattern)
    for candidate in (pattern, *(dated + clock for clock in _CLOCKS)):
        with suppress(ValueError, re.error):
            return datetime.strptime(text, candidate)
    raise RecordError(f"ts is {excerpt(text)}, which does not fit --ts-format {pattern!r}")


def _without_pattern(text: str) -> datetime:
    """Parse a date in any known form, perhaps followed by a zone's name, or raise RecordError."""
    zone: tzinfo | None = None
    plain = text
    if named := _ZONE.search(text):
        plain, name = text[: named.start()], named[1] or named[3] or "UTC"
        with suppress(KeyError, OSError, ValueError):
            zone = UTC if name == "UTC" else ZoneInfo(name)
    moment = _try_known_forms(plain)
    if moment and (moment.tzinfo or zone or not named):
        return moment.replace(tzinfo=moment.tzinfo or zone)
    if unclear := _DAY_OR_MONTH_FIRST.fullmatch(plain):
        mark, year = unclear[1], "%Y" if len(unclear[2]) == 4 else "%y"
        raise RecordError(
            f"ts is {excerpt(text)}, which does not say whether the day or the month comes first; "
            f"pass --ts-format '%d{mark}%m{mark}{year}' or '%m{mark}%d{mark}{year}'"
        )
    raise RecordError(f"ts is {excerpt(text)}, neither a number nor ISO 8601; see --ts-format")


def _try_known_forms(text: str) -> datetime | None:
    """Parse a date as ISO 8601, as in an email's header, or by _PATTERNS, or return None."""
    padded = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", text)
    padded = _ZONED_DATE.sub(r"\1T00:00\2", padded)
    with suppress(ValueError):
        return datetime.fromisoformat(re.sub(r"(?<=\d) ([+-]\d\d:?\d\d)$", r"\1", padded.upper()))
    if re.fullmatch(r"(\w{3}, )?\d\d? \w{3} \d{4} [\d:]+( [+-]\d{4})?", text):
        with suppress(ValueError):
            return parsedate_to_datetime(text)
    spaced = re.sub(r"[-/,\s]+", " ", padded)
    for pattern in _PATTERNS if len(text) < 40 else ():
        # A year of two digits could be the day: only a spreadsheet's 01-Mar-24 is read.
        is_year_clear = "%y" not in pattern or "-" in text
        if is_year_clear and (not pattern.startswith("%Y") or _YEAR_FIRST.match(text)):
            with suppress(ValueError):
                return datetime.strptime(spaced, pattern)
    return None
