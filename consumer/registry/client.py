"""Requests to a registry, which may have several addresses, and may be down for a while."""

import base64
import http.client
import logging
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

import orjson

from consumer import logs
from consumer.errors import CredentialsError, SettingsError, UnreachableError
from consumer.settings import Records

log = logging.getLogger(__name__)

_TIMEOUT = 5.0
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"


def for_half_a_minute(waited: float) -> bool:
    return waited < 30


class Answer(NamedTuple):
    status: int
    body: dict[str, Any]

    @property
    def is_not_found(self) -> bool:
        """A proxy in front of a registry that is down says 404 too, but not in these terms."""
        return self.status == 404 and self.body.get("error_code") in (40401, 40402, 40403)


class _Address(NamedTuple):
    url: str
    authorization: str | None


class RegistryClient:
    """While it is down, a call waits for as long as `keep_waiting(seconds so far)`."""

    def __init__(
        self, settings: Records, keep_waiting: Callable[[float], bool] = for_half_a_minute
    ) -> None:
        if settings.schema_registry_auth and settings.schema_registry_token:
            raise SettingsError("Pass --schema-registry-auth or --schema-registry-token, not both.")
        urls = (
            (settings.schema_registry or "").replace(",http", "\nhttp").replace(", http", "\nhttp")
        )
        self._addresses = [_address(url.strip(), settings) for url in urls.split("\n")]
        self._opener = urllib.request.build_opener(
            urllib.request.HTTPSHandler(context=_tls(settings))
        )
        self._keep_waiting = keep_waiting

    @property
    def url(self) -> str:
        """The one that answered last."""
        return self._addresses[0].url

    def request(
        self, path: str, what: str, is_final: Callable[[Answer], bool], body: Any = None
    ) -> Answer:
        """It asks each address in turn until an answer `is_final`. With a `body`, it is a POST."""
        started, warned = time.monotonic(), float("-inf")
        while True:
            for _ in self._addresses:
                answer = self._ask(path, body)
                if isinstance(answer, Answer):
                    if is_final(answer):
                        return answer
                    if answer.status in (401, 403):
                        raise CredentialsError(
                            f"The schema registry at {self.url} answered {answer.status}. Check "
                            "--schema-registry-auth or --schema-registry-token."
                        )
                    answer = (
                        "that is not a schema"
                        if answer.status == 200
                        else f"HTTP status {answer.status}"
                    )
                complaint = (
                    f"No answer from the schema registry at {self.url} about {what}: {answer}"
                )
                self._addresses = [*self._addresses[1:], self._addresses[0]]
            if not self._keep_waiting(time.monotonic() - started):
                raise UnreachableError(complaint)
            if time.monotonic() > warned + 10:
                warned = time.monotonic()
                log.warning("%s. Waiting for it", complaint)
            time.sleep(0.5)

    def _ask(self, path: str, body: Any) -> Answer | str:
        """Or else the text of a fault that may pass."""
        url, authorization = self._addresses[0]
        request = urllib.request.Request(url + path, headers={"Accept": "application/json"})
        if body is not None:
            request.data = orjson.dumps(body)
            request.add_header("Content-Type", _MEDIA_TYPE)
        if authorization:
            request.add_unredirected_header("Authorization", authorization)
        try:
            try:
                with self._opener.open(request, timeout=_TIMEOUT) as response:
                    return Answer(200, json_object(response.read()))
            except urllib.error.HTTPError as error:
                return Answer(error.code, json_object(error.read()))
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            is_untrusted = isinstance(cause, ssl.SSLCertVerificationError)
            if is_untrusted or "CERTIFICATE_REQUIRED" in str(cause):
                raise CredentialsError(
                    f"No trusted connection to the schema registry at {url}: {cause}. Check "
                    "--schema-registry-ca and --schema-registry-cert."
                ) from None
            return str(cause)


def _address(text: str, settings: Records) -> _Address:
    url = urlsplit(text)
    credentials = settings.schema_registry_auth
    if url.username and not credentials:
        credentials = f"{unquote(url.username)}:{unquote(url.password or '')}"
    token = (settings.schema_registry_token or "").strip()
    for secret in (url.password, credentials and credentials.partition(":")[2], token):
        logs.keep_secret(secret)
    if url.scheme not in ("http", "https") or not url.hostname:
        raise SettingsError("--schema-registry is a URL, such as https://registry:8081.")
    if not (token.isascii() and token.isprintable()):
        raise SettingsError("--schema-registry-token is not one line of ASCII.")

    plain = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl().rstrip("/")
    if context := (settings.schema_registry_context or "").strip(":."):
        plain += f"/contexts/.{quote(context, safe='')}"
    if token:
        return _Address(plain, f"Bearer {token}")
    return _Address(
        plain, credentials and f"Basic {base64.b64encode(credentials.encode()).decode()}"
    )


def _tls(settings: Records) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.schema_registry_ca)
        if settings.schema_registry_cert:
            context.load_cert_chain(settings.schema_registry_cert)
    except OSError as error:
        raise SettingsError(f"Cannot read the schema registry's certificates: {error}") from None
    return context


def json_object(text: bytes | str) -> dict[str, Any]:
    """Empty for anything else."""
    try:
        found = orjson.loads(text)
    except orjson.JSONDecodeError:
        return {}
    return found if isinstance(found, dict) else {}
