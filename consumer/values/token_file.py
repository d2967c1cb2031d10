"""Supplies bearer tokens that change while the worker runs, to Kafka and the registry."""

import base64
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import orjson

from consumer.values import logs
from consumer.values.errors import SettingsError

log = logging.getLogger(__name__)

Token = tuple[str, float]
"""A token, and the time in epoch seconds by which to ask for the next."""

_REREAD = 10.0  # the most seconds before a token file is read again


class TokenSource:
    """A callable that fetches the present token, and keeps it out of the logs.

    Kafka's clients and the registry's client call it, from the thread that needs a token. If the
    first fetch fails, the constructor raises SettingsError. If a later one fails, as it may while a
    file is being replaced, the last token is returned.
    """

    def __init__(
        self, fetch: Callable[[], Token], name: str, extensions: dict[str, str] | None = None
    ) -> None:
        self.extensions = extensions or {}
        self._fetch, self._name = fetch, name
        self.failed_at = float("-inf")
        try:
            self._last = self._fetched()
        except Exception as error:
            raise SettingsError(f"Cannot get a token from {name}: {error}") from None

    def __call__(self, _: str) -> Token:
        try:
            self._last = self._fetched()
        except Exception as error:  # a signing library raises many kinds
            log.warning("Cannot get a token from %s, so the last is kept: %s", self._name, error)
            self.failed_at = time.monotonic()
        return self._last[0], max(self._last[1], time.time() + 2)

    def _fetched(self) -> Token:
        token = self._fetch()
        logs.keep_secret(token[0], replacing=self._name)
        return token


class TokenFile(TokenSource):
    """A source of tokens that reads a file, which another program keeps up to date."""

    def __init__(self, path: Path) -> None:
        super().__init__(partial(_read, path), str(path))
        self._first = self._last[0]

    def has_rotated(self) -> bool:
        """Return whether the token has changed, or a read has failed as it may during a change."""
        return self("")[0] != self._first or math.isfinite(self.failed_at)


def _read(path: Path) -> Token:
    """Return a file's token, to be read again soon, or when it expires if that is sooner."""
    token, again = path.read_text().strip(), time.time() + _REREAD
    if not token or len(token.split()) > 1:
        raise ValueError("the file does not hold one token")
    with suppress(IndexError, KeyError, TypeError, ValueError):  # it need not be a JWT
        claims = orjson.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        again = min(again, claims["exp"])
    return token, again
