"""Sends requests to a schema registry, which may have several addresses and may be down."""

import base64
import http.client
import logging
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

import orjson

from consumer.settings import Records
from consumer.values import logs
from consumer.values.errors import CredentialsError, SettingsError, UnreachableError
from consumer.values.text import excerpt
from consumer.values.token_file import TokenFile

log = logging.getLogger(__name__)

_TIMEOUT = 5.0
_WARN_EVERY = 10.0  # seconds, while the registry is down
_TIME_TO_ROTATE = 60.0  # how long a token file that has worked may hold a refused token
_TRANSIENT = (404, 408, 425, 429)  # a proxy says 404 while the registry behind it is down
_UNKNOWN = (40401, 40402, 40403)  # the error codes for an unknown subject, version and schema
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"


def for_half_a_minute(waited: float) -> bool:
    """Return whether to go on waiting for a registry. This is the default `keep_waiting`."""
    return waited < 30


class Answer(NamedTuple):
    """A registry's response: its HTTP status, and its body as a JSON object."""

    status: int
    body: dict[str, Any]

    @property
    def is_not_found(self) -> bool:
        """Whether the registry itself says that it does not have what was asked for.

        A proxy in front of a registry that is down says 404 too, but without these error codes.
        """
        return self.status == 404 and self.body.get("error_code") in _UNKNOWN


class _Address(NamedTuple):
    """One of the registry's URLs, without credentials, and the Authorization header for it."""

    url: str
    authorization: str | None


class RegistryClient:
    """An HTTP client of one schema registry, which handles its credentials and its outages.

    `Registry` and `Subjects` each make one. A request blocks the thread that sends it, and the
    client has no lock. While the registry is down, a request waits for as long as
    `keep_waiting(seconds so far)` is true.
    """

    def __init__(
        self, settings: Records, keep_waiting: Callable[[float], bool] = for_half_a_minute
    ) -> None:
        token_file = settings.schema_registry_token_file
        ways = (settings.schema_registry_auth, settings.schema_registry_token, token_file)
        if sum(map(bool, ways)) > 1:
            raise SettingsError(
                "Pass only one of --schema-registry-auth, --schema-registry-token and "
                "--schema-registry-token-file."
            )
        self._token_file = TokenFile(token_file) if token_file else None
        self._headers = dict(map(_header, settings.schema_registry_header))
        self._has_been_accepted = False
        # A comma only separates URLs if "http" follows it, as a password may have one too.
        urls = re.split(r"\n|, ?(?=http)", settings.schema_registry or "")
        self._addresses = [_address(url.strip(), settings) for url in urls]
        https = urllib.request.HTTPSHandler(context=_tls(settings))
        self._opener = urllib.request.build_opener(https)
        self._keep_waiting = keep_waiting

    @property
    def url(self) -> str:
        """The address that is tried first, which is the one that answered last."""
        return self._addresses[0].url

    def request(
        self, path: str, what: str, is_final: Callable[[Answer], bool], body: Any = None
    ) -> Answer:
        """Ask each address in turn until an answer `is_final`. With a `body`, send a POST.

        `what` names the thing asked for, in messages. Raises CredentialsError or SettingsError if
        the registry refuses the request, and UnreachableError once it is no longer waited for.
        """
        started, warned = time.monotonic(), float("-inf")
        while True:
            for _ in self._addresses:
                answer = self._ask(path, body)
                if isinstance(answer, Answer):
                    if is_final(answer):
                        self._has_been_accepted = True
                        return answer
                    self._raise_if_refused(answer, what, time.monotonic() - started)
                    status = answer.status
                    answer = "that is not a schema" if status == 200 else f"HTTP status {status}"
                complaint = (
                    f"No answer from the schema registry at {self.url} about {what}: {answer}"
                )
                self._addresses = [*self._addresses[1:], self._addresses[0]]
            if not self._keep_waiting(time.monotonic() - started):
                raise UnreachableError(complaint)
            if time.monotonic() > warned + _WARN_EVERY:
                warned = time.monotonic()
                log.warning("%s. Waiting for it", complaint)
            time.sleep(0.5)

    def _raise_if_refused(self, answer: Answer, what: str, waited: float) -> None:
        """Raise an error for an answer that asking again cannot change."""
        if answer.status in (401, 403):
            may_be_rotating = self._token_file and (
                self._has_been_accepted or self._token_file.has_rotated()
            )
            if not (may_be_rotating and waited < _TIME_TO_ROTATE):
                raise CredentialsError(
                    f"The schema registry at {self.url} answered {answer.status}. Check "
                    "--schema-registry-auth, --schema-registry-token and --schema-registry-header."
                )
        elif 400 <= answer.status < 500 and answer.status not in _TRANSIENT:
            raise SettingsError(
                f"The schema registry at {self.url} refused the request for {what}, with status "
                f"{answer.status}: {excerpt(answer.body.get('message', 'no message'), 400)}. Check "
                "--schema-registry, --schema-registry-context and --schema-registry-header."
            )

    def _ask(self, path: str, body: Any) -> Answer | str:
        """Send one request, and return its answer, or the text of a fault that may pass."""
        url, authorization = self._addresses[0]
        if self._token_file:
            authorization = f"Bearer {self._token_file('')[0]}"
        request = urllib.request.Request(url + path, headers={"Accept": "application/json"})
        if body is not None:
            request.data = orjson.dumps(body)
            request.add_header("Content-Type", _MEDIA_TYPE)
        for name, value in self._headers.items():
            request.add_unredirected_header(name, value)
        if authorization:
            request.add_unredirected_header("Authorization", authorization)
        try:
            try:
                with self._opener.open(request, timeout=_TIMEOUT) as response:
                    return Answer(200, json_object(response.read()))
            except urllib.error.HTTPError as error:
                text = error.read()
                plain = {"message": text.decode(errors="replace")} if text else {}
                return Answer(error.code, json_object(text) or plain)
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            is_untrusted = isinstance(cause, ssl.SSLCertVerificationError)
            if is_untrusted or "CERTIFICATE_REQUIRED" in str(cause):
                raise CredentialsError(
                    f"No trusted connection to the schema registry at {url}: {cause}. Check "
                    "--schema-registry-ca and --schema-registry-cert."
                ) from None
            return str(cause)


def _header(text: str) -> tuple[str, str]:
    """Split NAME=VALUE. The value may be a secret, so a message does not repeat it."""
    match = re.fullmatch(r"([\w-]+) *[=:] *([ -~]+)", text.strip(), re.ASCII)
    if not match:
        raise SettingsError("--schema-registry-header is NAME=VALUE, on one line of ASCII.")
    return match[1], match[2]


def _address(text: str, settings: Records) -> _Address:
    """Parse one URL of --schema-registry, and keep its secrets out of the logs."""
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
    basic = credentials and f"Basic {base64.b64encode(credentials.encode()).decode()}"
    return _Address(plain, basic)


def _tls(settings: Records) -> ssl.SSLContext:
    """Return the TLS context for --schema-registry-ca and --schema-registry-cert."""
    try:
        context = ssl.create_default_context(cafile=settings.schema_registry_ca)
        if settings.schema_registry_cert:
            context.load_cert_chain(settings.schema_registry_cert)
    except OSError as error:
        raise SettingsError(f"Cannot read the schema registry's certificates: {error}") from None
    return context


def json_object(text: bytes | str) -> dict[str, Any]:
    """Parse text as a JSON object, or return {} if it is anything else."""
    try:
        found = orjson.loads(text)
    except orjson.JSONDecodeError:
        return {}
    return found if isinstance(found, dict) else {}
