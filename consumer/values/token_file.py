"""Bearer tokens that change while the worker runs, for Kafka and for the schema registry."""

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
"""The token, and the time by which to ask for the next."""

_REREAD = 10.0


class TokenSource:
    """A source that fails for a while, as a file does in mid-rotation, yields its last token."""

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
        except Exception as error:  # a signer's own kinds are many
            log.warning("Cannot get a token from %s, so the last is kept: %s", self._name, error)
            self.failed_at = time.monotonic()
        return self._last[0], max(self._last[1], time.time() + 2)

    def _fetched(self) -> Token:
        token = self._fetch()
        logs.keep_secret(token[0], replacing=self._name)
        return token


class TokenFile(TokenSource):
    def __init__(self, path: Path) -> None:
        super().__init__(partial(_read, path), str(path))
        self._first = self._last[0]

    def has_rotated(self) -> bool:
        """Or is being rotated: the file can then be empty or missing."""
        return self("")[0] != self._first or math.isfinite(self.failed_at)


def _read(path: Path) -> Token:
    token, again = path.read_text().strip(), time.time() + _REREAD
    if not token or len(token.split()) > 1:
        raise ValueError("the file does not hold one token")
    with suppress(IndexError, KeyError, TypeError, ValueError):  # it need not be a JWT
        claims = orjson.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        again = min(again, claims["exp"])
    return token, again
