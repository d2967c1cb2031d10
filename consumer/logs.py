"""Logging to stderr, as JSON or text, with secrets removed."""

import logging
import sys
from datetime import UTC, datetime
from itertools import chain

import orjson

from consumer.settings import Logging
from consumer.text import printable

_secrets: dict[str, list[str]] = {}


def keep_secret(value: str | None, replacing: str | None = None) -> None:
    """From now on this value is blanked wherever it would be logged.

    Secrets that are rotated name their series in `replacing`, of which the last few are kept.
    """
    if value and value not in (kept := _secrets.get(replacing or value, [])):
        _secrets[replacing or value] = [value, repr(value)[1:-1], *kept[:30]]


def redact(text: str) -> str:
    for secret in sorted(chain(*_secrets.values()), key=len, reverse=True):
        text = text.replace(secret, "[redacted]")
    return text


class _Formatter(logging.Formatter):
    """Fields passed as `extra={"fields": {...}}` stay apart from the message."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = redact(record.getMessage()).encode(errors="backslashreplace").decode()
        fields = dict(getattr(record, "fields", {}))
        trace = redact(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            line |= {"message": message, **fields} | ({"exception": trace} if trace else {})
            return printable(orjson.dumps(line).decode())
        pairs = "".join(f" {key}={value}" for key, value in fields.items())
        lines = [f"{time[11:23]} {record.levelname:7} {message}{pairs}", *trace.splitlines()]
        return "\n".join(map(printable, lines))


class _Handler(logging.Handler):
    """Looks stderr up each time, because a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
        except (OSError, ValueError, TypeError):
            self.handleError(record)


def configure(settings: Logging, *, service: bool = False) -> None:
    automatic = settings.log_format == "auto" and service and not sys.stderr.isatty()
    handler = _Handler()
    handler.setFormatter(_Formatter(automatic or settings.log_format == "json"))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)


def for_unit(name: str, unit: int) -> "logging.LoggerAdapter[logging.Logger]":
    return logging.LoggerAdapter(logging.getLogger(name), {"fields": {"unit": unit}})
