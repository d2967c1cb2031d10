"""A schema registry that speaks Confluent's API: from a schema id to the format that reads it."""

import base64
import http.client
import logging
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import orjson

from consumer import logs
from consumer.errors import CredentialsError, SettingsError, UnreachableError
from consumer.formats._avro import AvroFormat
from consumer.formats._protobuf import ProtobufFormat
from consumer.settings import Records
from consumer.values.fields import RecordError

log = logging.getLogger(__name__)

_TIMEOUT = 5.0
_ASK_AGAIN = 10.0  # about an id that it did not know
_MAX_REFERENCES = 200


def for_half_a_minute(waited: float) -> bool:
    return waited < 30


class Registry:
    """While it is down, a call waits for as long as `keep_waiting(seconds so far)`."""

    def __init__(
        self, settings: Records, keep_waiting: Callable[[float], bool] = for_half_a_minute
    ) -> None:
        url = urlsplit(settings.schema_registry or "")
        in_url = f"{unquote(url.username)}:{unquote(url.password or '')}" if url.username else None
        credentials = settings.schema_registry_auth or in_url
        for secret in (url.password, credentials and credentials.partition(":")[2]):
            logs.keep_secret(secret)
        if url.scheme not in ("http", "https") or not url.hostname:
            raise SettingsError("--schema-registry is a URL, such as https://registry:8081.")
        self.url = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl().rstrip("/")
        self._authorization = (
            credentials and "Basic " + base64.b64encode(credentials.encode()).decode()
        )
        self._opener = urllib.request.build_opener(
            urllib.request.HTTPSHandler(context=_tls(settings))
        )
        self._keep_waiting = keep_waiting
        self._formats: dict[int, Any] = {}
        self._failures: dict[int, tuple[float, str]] = {}
        self.kinds: dict[int, str] = {}
        """Of each schema that has been fetched: AVRO, PROTOBUF or JSON."""

    def format_of(self, schema_id: int) -> Any:
        """None for JSON. Raises RecordError if the schema is unknown, or cannot be used."""
        if schema_id not in self._formats:
            until, reason = self._failures.get(schema_id, (0, ""))
            if time.monotonic() < until:
                raise RecordError(reason)
            try:
                self._formats[schema_id] = self._build(schema_id)
            except RecordError as error:
                if len(self._failures) > 10_000:
                    self._failures.clear()
                self._failures[schema_id] = (time.monotonic() + _ASK_AGAIN, str(error))
                raise
        return self._formats[schema_id]

    def _build(self, schema_id: int) -> Any:
        found = self._get(f"/schemas/ids/{schema_id}", f"schema id {schema_id}")
        kind = self.kinds[schema_id] = found.get("schemaType") or _kind_of(found["schema"])
        if kind == "JSON":
            return None
        references = self._references(found, {})
        try:
            if kind == "AVRO":
                return AvroFormat(
                    orjson.loads(found["schema"]), map(orjson.loads, references.values())
                )
            if kind == "PROTOBUF":
                from consumer.formats.proto_files import file_descriptor  # which is slow to load

                return ProtobufFormat(file_descriptor(found["schema"], references))
            raise ValueError(f"it is of the type {kind}")
        except (OSError, MemoryError, ImportError):
            raise
        except Exception as error:  # each library has kinds of its own
            raise RecordError(f"schema id {schema_id} cannot be used: {error}") from None

    def _references(self, schema: Any, seen: dict[str, str], depth: int = 0) -> dict[str, str]:
        """By name, each after those that it refers to."""
        for reference in schema.get("references") or ():
            if len(seen) + depth > _MAX_REFERENCES:
                raise RecordError(f"its schema has over {_MAX_REFERENCES} references, or a cycle")
            if (name := reference["name"]) not in seen:
                subject, version = (
                    quote(str(reference[k]), safe="") for k in ("subject", "version")
                )
                found = self._get(
                    f"/subjects/{subject}/versions/{version}?deleted=true",
                    f"the reference {name!r}",
                )
                self._references(found, seen, depth + 1)
                seen[name] = found["schema"]
        return seen

    def _get(self, path: str, what: str) -> Any:
        started, warned = time.monotonic(), float("-inf")
        while isinstance(answer := self._ask(path, what), str):
            complaint = f"No answer from the schema registry at {self.url} about {what}: {answer}"
            if not self._keep_waiting(time.monotonic() - started):
                raise UnreachableError(complaint)
            if time.monotonic() > warned + 10:
                warned = time.monotonic()
                log.warning("%s. Waiting for it", complaint)
            time.sleep(0.5)
        return answer

    def _ask(self, path: str, what: str) -> Any:
        """The schema, or the text of a fault that may pass."""
        request = urllib.request.Request(self.url + path, headers={"Accept": "application/json"})
        if self._authorization:
            request.add_unredirected_header("Authorization", self._authorization)
        try:
            with self._opener.open(request, timeout=_TIMEOUT) as response:
                found = _json(response.read())
            return found if isinstance(found.get("schema"), str) else "that is not a schema"
        except urllib.error.HTTPError as error:
            if error.code in (401, 403):
                raise CredentialsError(
                    f"The schema registry at {self.url} answered {error.code}. Check "
                    "--schema-registry-auth."
                ) from None
            # A proxy in front of a registry that is down says 404 too, but not in these terms.
            if error.code == 404 and _json(error.read()).get("error_code") in (40401, 40402, 40403):
                raise RecordError(f"the registry does not know {what}") from None
            return f"HTTP status {error.code}"
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, ssl.SSLCertVerificationError) or "CERTIFICATE_REQUIRED" in str(
                cause
            ):
                raise CredentialsError(
                    f"No trusted connection to the schema registry at {self.url}: {cause}. Check "
                    "--schema-registry-ca and --schema-registry-cert."
                ) from None
            return str(cause)


def _tls(settings: Records) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.schema_registry_ca)
        if settings.schema_registry_cert:
            context.load_cert_chain(settings.schema_registry_cert)
    except OSError as error:
        raise SettingsError(f"Cannot read the schema registry's certificates: {error}") from None
    return context


def _json(body: bytes | str) -> dict[str, Any]:
    try:
        found = orjson.loads(body)
    except orjson.JSONDecodeError:
        return {}
    return found if isinstance(found, dict) else {}


def _kind_of(schema: str) -> str:
    """Confluent leaves the type out for Avro, and some other registries for every schema."""
    if schema.lstrip()[:1] not in '{["':
        return "PROTOBUF"
    parsed = _json(schema)
    return (
        "JSON"
        if parsed.keys() & {"$schema", "properties"} or parsed.get("type") == "object"
        else "AVRO"
    )
