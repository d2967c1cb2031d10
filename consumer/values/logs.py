"""Sets up logging to standard error, as JSON or as text, with secrets removed."""

import logging
import sys
from datetime import UTC, datetime
from itertools import chain
from typing import Protocol

import orjson

from consumer.values.text import printable

# The texts to redact, keyed by the name of their series, or by the secret if it has none.
_secrets: dict[str, list[str]] = {}


class Logging(Protocol):
    """The settings that `configure` reads."""

    @property
    def log_level(self) -> str: ...
    @property
    def log_format(self) -> str: ...


def keep_secret(value: str | None, replacing: str | None = None) -> None:
    """Redact this value from every log message and traceback from now on.

    A secret that is rotated, such as a token, names its series in `replacing`. Only the latest 16
    of a series are remembered.
    """
    if value and value not in (kept := _secrets.get(replacing or value, [])):
        # Each secret takes two entries, as a message may also show it with repr's escapes.
        _secrets[replacing or value] = [value, repr(value)[1:-1], *kept[:30]]


def redact(text: str) -> str:
    """Return the text with each secret replaced, the longest first in case one contains another."""
    for secret in sorted(chain(*_secrets.values()), key=len, reverse=True):
        text = text.replace(secret, "[redacted]")
    return text


class _Formatter(logging.Formatter):
    """A formatter of log records as JSON or text, which redacts secrets and escapes controls.

    Fields that are passed as `extra={"fields": {...}}` stay apart from the message.
    """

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
    """A handler that writes to whatever `sys.stderr` is at the time.

    A progress bar replaces that stream while it is shown.
    """

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
        except (OSError, ValueError, TypeError):
            self.handleError(record)


def configure(settings: Logging, *, service: bool = False) -> None:
    """Send all logging to standard error, in place of any earlier handlers.

    With `--log-format auto`, a long-running `service` logs JSON unless it has a terminal.
    Everything else logs text.
    """
    automatic = settings.log_format == "auto" and service and not sys.stderr.isatty()
    handler = _Handler()
    handler.setFormatter(_Formatter(automatic or settings.log_format == "json"))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)


def for_unit(name: str, unit: int) -> "logging.LoggerAdapter[logging.Logger]":
    """Return a logger that adds the unit's number to each message, as the field `unit`."""
    return logging.LoggerAdapter(logging.getLogger(name), {"fields": {"unit": unit}})
