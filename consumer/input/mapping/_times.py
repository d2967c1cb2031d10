"""A fast reader of the usual kinds of timestamp, which gives milliseconds since the epoch.

It reads typed times, plain numbers and the common forms of ISO 8601. It hands all the others to
`parse_time`, which also reports the errors.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    CELL,
    INTEGER,
    LOCAL,
    NOTHING,
    NUMERAL,
    STRING,
    TIME,
    Tape,
    kind_of,
)
from cython.cimports.consumer.values._event_writer import Span

from consumer.input.mapping.odd_values import plain
from consumer.values import fields
from consumer.values.times import in_zone, parse_time

UNSURE = cython.declare(cython.longlong, -1)  # like any negative time, left to `parse_time`


class TimeReader:
    """A reader of times in one style, which is a (unit, pattern, zone) as in `TimeStyle`."""

    def __init__(self, style: Any) -> None:
        self.unit_name, self.pattern, self.zone = style
        self.unit = fields.NANOSECONDS[self.unit_name or "ms"]
        self.last_minute, self.last_shift = -1, 0
        self.no_time, self.latest = fields.NO_TIME, fields.LATEST

    def read(self, tape: Tape, node: cython.int) -> cython.longlong:
        """Return a node's time in milliseconds, or raise RecordError if it is not a time.

        Return NO_TIME if the node is absent or null, or only its schema gave it a value.
        """
        kind = kind_of(tape, node)
        if kind == NOTHING or tape.nodes[node].implied:
            return self.no_time
        time: cython.longlong = UNSURE
        text: Span = tape.nodes[node].text
        is_local: cython.bint = tape.nodes[node].mark == LOCAL
        if kind == TIME:
            time = _scaled(tape.nodes[node].number, tape.nodes[node].unit, self.latest)
        elif self.pattern is not None:
            pass  # --ts-format is left to `parse_time`
        elif kind == INTEGER and not text.start:
            time = _scaled(tape.nodes[node].number, self.unit, self.latest)
        elif kind in (STRING, CELL) and text.size >= 16 and text.start[4] == ord("-"):
            time = _of_iso(text, cython.address(is_local))
        elif kind in (INTEGER, NUMERAL, STRING, CELL):
            time = self._of_number(text)
        if time < 0:
            return parse_time(plain(tape.value(node)), self.unit_name, self.pattern, self.zone)
        return self._in_zone(time) if is_local and self.zone is not None else time

    def _in_zone(self, wall_time: cython.longlong) -> cython.longlong:
        """Convert a local time to UTC. The zone is only asked again when the minute changes."""
        if wall_time // 60_000 != self.last_minute:
            self.last_shift = in_zone(wall_time, self.zone) - wall_time
            self.last_minute = wall_time // 60_000
        return wall_time + self.last_shift

    def _of_number(self, text: Span) -> cython.longlong:
        """Return the time that digits and an optional fraction spell, or UNSURE.

        With no --ts-unit, a number too large to be milliseconds is tried as microseconds.
        """
        count: cython.longlong = 0
        at: cython.Py_ssize_t = 0
        # 18 digits cannot overflow an int64.
        while at < min(text.size, 18) and ord("0") <= text.start[at] <= ord("9"):
            count = 10 * count + text.start[at] - ord("0")
            at += 1
        time = _scaled(count, self.unit, self.latest)
        if time < 0 and self.unit_name is None and at < 18:
            time = _scaled(count, 1000, self.latest)
        has_other_text: cython.bint = at < text.size and text.start[at] != ord(".")
        if at == 0 or time < 0 or text.size - at > 30 or has_other_text:
            return UNSURE
        if at < text.size and self.unit > 1_000_000_000:  # its fraction would be rounded below
            return UNSURE
        place_value: cython.longlong = self.unit // 10_000_000  # a tenth of the unit, in ms
        for i in range(at + 1, text.size):
            if not ord("0") <= text.start[i] <= ord("9"):
                return UNSURE
            time += place_value * (text.start[i] - ord("0"))
            place_value //= 10
        return time


def _scaled(
    count: cython.longlong, unit: cython.longlong, latest: cython.longlong
) -> cython.longlong:
    """Convert a count of `unit` nanoseconds to milliseconds.

    Return UNSURE if the result is negative, or after `latest`.
    """
    if count < 0:
        return UNSURE
    if unit <= 1_000_000:
        count //= 1_000_000 // unit
        return count if count <= latest else UNSURE
    return count * (unit // 1_000_000) if count <= latest // (unit // 1_000_000) else UNSURE


def _of_iso(text: Span, is_local: cython.p_bint) -> cython.longlong:
    """Return the time of YYYY-MM-DD HH:MM[:SS[.F]][Z|+HH:MM], from 1970 to 8999, or UNSURE.

    A T may stand for the space. Set `is_local` if the text names no zone. The caller has checked
    that it has at least 16 bytes, and a hyphen after the year.
    """
    at: cython.p_const_uchar = text.start
    end: cython.p_const_uchar = at + text.size
    days, hour, minute = _of_date(at), _two_digits(at + 11), _two_digits(at + 14)
    if days < 0 or at[10] not in b"T " or at[13] != ord(":") or hour > 23 or minute > 59:
        return UNSURE
    time: cython.longlong = ((days * 24 + hour) * 60 + minute) * 60_000
    at += 16
    if end - at >= 3 and at[0] == ord(":") and _two_digits(at + 1) < 60:
        time += 1000 * _two_digits(at + 1)
        at += 3
        if end - at >= 2 and at[0] == ord(".") and ord("0") <= at[1] <= ord("9"):
            place_value: cython.int = 100
            at += 1
            while at < end and ord("0") <= at[0] <= ord("9"):
                time += place_value * (at[0] - ord("0"))
                place_value //= 10
                at += 1
    if end - at == 6 and at[0] in b"+-" and at[3] == ord(":"):
        if _two_digits(at + 1) > 23 or _two_digits(at + 4) > 59:
            return UNSURE
        offset: cython.longlong = (60 * _two_digits(at + 1) + _two_digits(at + 4)) * 60_000
        return time - offset if at[0] == ord("+") else time + offset
    is_local[0] = at == end
    return time if at == end or (end - at == 1 and at[0] == ord("Z")) else UNSURE


def _of_date(at: cython.p_const_uchar) -> cython.longlong:
    """Return the days from 1970-01-01 to the date YYYY-MM-DD, or UNSURE if it is not valid."""
    century, year = _two_digits(at), _two_digits(at + 2)
    month, day = _two_digits(at + 5), _two_digits(at + 8)
    if at[7] != ord("-") or not (19 <= century < 90 and year < 100 and 1 <= month <= 12):
        return UNSURE
    year += 100 * century
    last_day: cython.int = 30 if month in (4, 6, 9, 11) else 31
    if month == 2:
        last_day = 29 if year % 4 == 0 and (year % 100 != 0 or year % 400 == 0) else 28
    if not 1 <= day <= last_day:
        return UNSURE
    if month <= 2:  # years are counted from March, so that the leap day ends one
        year -= 1
    days: cython.longlong = 365 * year + year // 4 - year // 100 + year // 400
    # From March on, every five months have 153 days. 1970-01-01 is day 719,469 of this count.
    return days + (153 * ((month + 9) % 12) + 2) // 5 + day - 719_469


def _two_digits(at: cython.p_const_uchar) -> cython.int:
    """Return the number that two digits spell, or 100 if they are not both digits."""
    tens: cython.uchar = at[0] - ord("0")
    ones: cython.uchar = at[1] - ord("0")
    return 10 * tens + ones if tens <= 9 and ones <= 9 else 100
