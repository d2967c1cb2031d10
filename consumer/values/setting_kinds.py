"""Parsers for the kinds of value that settings have, such as durations and time zones.

A parser takes a setting's text. If that is not valid, it raises ValueError and says why.
"""

import re
import time
from contextlib import suppress

from consumer.values.fields import LATEST, RecordError, seems_seconds
from consumer.values.phones import require_region
from consumer.values.times import parse_time, seems_a_date, zone_named

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}


def seconds(duration: str | float) -> float:
    """Return the seconds in a duration such as `500ms`, `30s`, `1h` or `7d`. A number is kept."""
    if not isinstance(duration, str):
        return duration
    match = re.fullmatch(r"(\d+(?:\.\d+)?)(ms|[smhd])", duration.strip())
    if not match or not 0.001 <= float(match[1]) * _SECONDS[match[2]] <= 1e10:
        raise ValueError(f"{duration!r} is not a duration such as 500ms, 30s, 1h or 7d")
    return float(match[1]) * _SECONDS[match[2]]


def seconds_or_zero(duration: str | float) -> float:
    """Do as `seconds` does, but allow a duration such as `0s`."""
    return 0.0 if re.fullmatch(r"0(ms|[smhd])?", str(duration).strip()) else seconds(duration)


DURATIONS = (seconds, seconds_or_zero)
"""The kinds of setting that are lengths of time."""


def duration_text(length: float) -> str:
    """Return seconds as a duration, in the largest unit that divides them: 120 is `2m`."""
    total = round(length * 1000)
    if not total:
        return "0s"
    sizes = {unit: round(size * 1000) for unit, size in _SECONDS.items()}
    return next(f"{total // size}{unit}" for unit, size in sizes.items() if total % size == 0)


def kafka_name(name: str) -> str:
    """Return the name, if Kafka allows it for a topic."""
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name):
        raise ValueError(f"{name!r} may only have letters, digits, '.', '_' and '-', 249 at most")
    return name


def starting_point(text: str) -> str:
    """Return the text unchanged, if `start_time` can read it."""
    start_time(text)
    return text


def start_time(start_from: str) -> int | None:
    """Return the time to start reading from, in epoch milliseconds, or None for `earliest`.

    `latest` gives the last time that there can be. A duration such as `7d` counts back from now.
    Anything else is a date or a timestamp.
    """
    if start_from in ("earliest", "latest"):
        return None if start_from == "earliest" else LATEST
    if re.fullmatch(r"[\d.]+[a-z]+", start_from):
        return int((time.time() - seconds(start_from)) * 1000)
    with suppress(RecordError):
        found = parse_time(start_from, None, seems_a_date(start_from))
        return found * 1000 if start_from.isdecimal() and seems_seconds(found) else found
    raise ValueError(
        f"{start_from!r} is not earliest, latest, 2026-03-01T12:00Z or an age such as 7d"
    )


def typed_limit(text: str) -> str:
    """Return a limit without surrounding spaces, if it is like `5`, or `user:5` for one type."""
    match = re.fullmatch(r"(?:[^:\s]+:)?([0-9]{1,9})", text.strip())
    if not match or not int(match[1]):
        raise ValueError(f"{text!r} is not a number from 1, or a type and a number as in user:5")
    return match[0]


def typed_form(text: str) -> str:
    """Return a value of --normalize in its usual spelling, such as `email:lower` or `phone=DE`."""
    match = re.fullmatch(r"([\w.-]+:)?(?:(trim|lower|digits|ip)|phone(?:=(\w+))?)", text.strip())
    if not match:
        raise ValueError(
            f"{text!r} is not one of trim, lower, digits, ip, phone and phone=REGION, after an "
            "optional type, as in email:lower"
        )
    if match[2]:
        return match[0]
    region = match[3] and match[3].upper()
    require_region(region)
    return f"{match[1] or ''}phone" + (f"={region}" if region else "")


def time_zone(name: str) -> str:
    """Return the name unchanged, if it is a time zone such as `Europe/Paris` or `+02:00`."""
    zone_named(name)
    return name
