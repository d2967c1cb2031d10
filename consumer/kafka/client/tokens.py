"""Where OAUTHBEARER's token comes from, when librdkafka does not fetch it by itself."""

import base64
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import orjson

from consumer import logs
from consumer.errors import SettingsError
from consumer.settings import Connection

log = logging.getLogger(__name__)

Token = tuple[str, float]
"""The token, and the time by which to ask for the next."""

_REREAD = 10.0
_METADATA_TYPE = "sasl.oauthbearer.metadata.authentication.type"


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


def source_of(connection: Connection, options: dict[str, str] | None = None) -> TokenSource | None:
    """It takes out of `options` those that it serves."""
    if options and options.get(_METADATA_TYPE) == "aws_iam":
        return _of_aws_iam(options)
    path, region = connection.oauth_token_file, connection.aws_msk_region
    if path and region:
        raise SettingsError("Pass --oauth-token-file or --aws-msk-region, not both.")
    if region:
        return TokenSource(_signer(region), "the MSK IAM signer")
    return TokenFile(path) if path else None


def _of_aws_iam(options: dict[str, str]) -> TokenSource:
    """This method is in the Python client, and not in librdkafka, so a `Handle` would lack it."""
    names = (f"sasl.oauthbearer.{name}" for name in ("config", "extensions", "method"))
    config, extensions, _ = (options.pop(name, "") for name in names)
    del options[_METADATA_TYPE]
    try:
        from confluent_kafka._oauthbearer.aws.aws_autowire import create_handler

        handler = create_handler(config, extensions or None)
    except (ImportError, ValueError) as error:
        raise SettingsError(f"aws_iam cannot be used: {error}") from None
    pairs = (pair.partition("=") for pair in extensions.split(",") if pair.strip())
    named = {key.strip(): value.strip() for key, _, value in pairs}
    return TokenSource(lambda: handler(config)[:2], "AWS STS", named)


def _read(path: Path) -> Token:
    token, again = path.read_text().strip(), time.time() + _REREAD
    if not token or len(token.split()) > 1:
        raise ValueError("the file does not hold one token")
    with suppress(IndexError, KeyError, TypeError, ValueError):  # it need not be a JWT
        claims = orjson.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        again = min(again, claims["exp"])
    return token, again


def _signer(region: str) -> Callable[[], Token]:
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise SettingsError("--aws-msk-region needs the extra: pip install '.[msk]'") from None

    def sign() -> Token:
        token, expiry_ms = MSKAuthTokenProvider.generate_auth_token(region)
        return token, expiry_ms / 1000

    return sign
