"""Gives Kafka clients their tokens, and watches their logs and errors for refused credentials."""

import logging
import re
import time
from collections.abc import Callable

from confluent_kafka import KafkaError

from consumer.settings import Connection
from consumer.values.errors import CredentialsError, SettingsError
from consumer.values.token_file import Token, TokenFile, TokenSource

log = logging.getLogger("librdkafka")

_SAME_SERIES_WITHIN = 15.0  # librdkafka asks for a token again after ten seconds
_ROTATION_SECONDS = 60.0
# A broker that goes down during a handshake gives the same error codes as a refusal.
_DROPPED = re.compile("disconnect|transport|reset by peer|timed out", re.I)
_NO_TOKEN = re.compile("failed to acquire|no token available", re.I)
_ENDPOINT_REFUSED = re.compile(r"\((400|401|403)\)$")


_METADATA_TYPE = "sasl.oauthbearer.metadata.authentication.type"


class Listener:
    """Receives every client's logs and errors, and tells bad credentials from a passing fault.

    `Clients` makes one. It is called from the clients' callbacks, which must not raise, so it only
    notes a refusal. Code that waits for Kafka calls `raise_if_refused`.
    """

    def __init__(self, source: TokenSource | None) -> None:
        self.token: Callable[[str], Token] | None = source
        self.extensions = source.extensions if source else {}
        self._source = source
        self._allows_rotation = False
        self._refusal = ""
        self._first_refused = self._last_refused = float("-inf")
        self._endpoint_failed_at = self._last_logged = float("-inf")

    def log(self, level: int, template: str, facility: str, client: str, line: str) -> None:
        """Pass on one of librdkafka's log lines. The client calls this as it would a logger."""
        now = time.monotonic()
        if facility == "OIDC" and level >= logging.ERROR:
            if _ENDPOINT_REFUSED.search(line):
                self._refused(line)
            else:
                self._endpoint_failed_at = now
        if facility == "FAIL" and level > logging.DEBUG:  # hundreds a second in an outage
            if now < self._last_logged + 1:
                return
            self._last_logged = now
        # Every client gets all of -X, and would warn of the settings meant for the other kinds.
        if facility != "CONFWARN":
            log.log(level, template, facility, client, line)

    def on_error(self, error: KafkaError) -> None:
        """Note a failed authentication, unless an outage or a missing token explains it."""
        reason = error.str()
        failed = max(self._endpoint_failed_at, self._source.failed_at if self._source else -1e9)
        stale_token = time.monotonic() < failed + _ROTATION_SECONDS
        if error.code() in (KafkaError._AUTHENTICATION, KafkaError._SSL) and not (
            stale_token or _DROPPED.search(reason) or _NO_TOKEN.search(reason)
        ):
            self._refused(reason)

    def accepted(self) -> None:
        """Note that Kafka has answered, so the credentials were right at least once."""
        self._allows_rotation = True

    def raise_if_refused(self) -> None:
        """Raise CredentialsError if Kafka has refused the credentials in the last few seconds.

        Credentials that have worked before, or have just changed, may be refused for a minute
        first, so that a rotation can complete.
        """
        lasted = self._last_refused - self._first_refused
        is_recent = time.monotonic() < self._last_refused + 5
        if is_recent and (not self._allows_rotation or lasted > _ROTATION_SECONDS):
            raise CredentialsError(
                f"Could not authenticate with Kafka: {self._refusal}. Check the "
                "security.protocol, sasl.* and ssl.* settings."
            )

    def _refused(self, reason: str) -> None:
        """Note a refusal, and when the current series of refusals began."""
        source = self._source
        if not self._allows_rotation and isinstance(source, TokenFile) and source.has_rotated():
            self._allows_rotation = True  # the client may hold the token from before
        now = time.monotonic()
        if now > self._last_refused + _SAME_SERIES_WITHIN:
            self._first_refused = now
        self._refusal, self._last_refused = reason, now


def source_of(connection: Connection, options: dict[str, str] | None = None) -> TokenSource | None:
    """Return the source of OAUTHBEARER tokens, or None if librdkafka needs none from us.

    Options that the source serves in librdkafka's place are removed from `options`.
    """
    if options and options.get(_METADATA_TYPE) == "aws_iam":
        return _of_aws_iam(options)
    path, region = connection.oauth_token_file, connection.aws_msk_region
    if path and region:
        raise SettingsError("Pass --oauth-token-file or --aws-msk-region, not both.")
    if region:
        return TokenSource(_signer(region), "the MSK IAM signer")
    return TokenFile(path) if path else None


def _of_aws_iam(options: dict[str, str]) -> TokenSource:
    """Return a source of aws_iam tokens, and remove that method's settings from `options`.

    confluent-kafka implements the method in Python, so a `Handle` would otherwise lack it.
    """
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


def _signer(region: str) -> Callable[[], Token]:
    """Return a function that signs an Amazon MSK IAM token for this region."""
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise SettingsError("--aws-msk-region needs the extra: pip install '.[msk]'") from None

    def sign() -> Token:
        token, expiry_ms = MSKAuthTokenProvider.generate_auth_token(region)
        return token, expiry_ms / 1000

    return sign
