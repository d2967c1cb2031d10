"""Chooses the syntax of the output: JSON, or Avro with a schema id from the registry."""

import threading
from collections.abc import Callable
from urllib.parse import quote

from consumer.input.formats.published import EXTENDED_RINGS, SCHEMA_FILES, avro_schema
from consumer.input.registry.client import Answer, RegistryClient, for_half_a_minute
from consumer.output._syntax import AvroSyntax, JsonSyntax, Syntax
from consumer.settings import WorkerSettings
from consumer.values.errors import CredentialsError, TopicSetupError
from consumer.values.text import excerpt

_NOT_ALLOWED = (401, 403, 405)
_READ_ONLY = 42205  # the registry's own error code
_INCOMPATIBLE = (409, 422)


class Subjects:
    """The source of each output topic's syntax, which registers Avro schemas where needed.

    A worker has one, which its units' threads share under a lock, and `seed` makes its own. With
    JSON output, it never contacts a registry.
    """

    def __init__(
        self, settings: WorkerSettings, keep_waiting: Callable[[float], bool] = for_half_a_minute
    ) -> None:
        is_avro = settings.output.output_format == "avro"
        self._client = RegistryClient(settings.records, keep_waiting) if is_avro else None
        names = settings.topic_names().items()
        self._topics = {role: name for role, name in names if role in SCHEMA_FILES}
        self._has_extended_rings = settings.rings.ring_links or any(
            source.records.together for source in settings.inputs
        )
        self._ids: dict[str, int] = {}
        self._lock = threading.Lock()

    def prepare(self) -> None:
        """Get every output topic's schema id now, so that a refusal comes before any output."""
        for role, topic in self._topics.items():
            self.syntax(role, topic)

    def syntax(self, role: str, topic: str) -> Syntax:
        """Return the syntax for a topic whose `role` is "output", "rings" or "features"."""
        if self._client is None:
            return JsonSyntax()
        if role == "rings" and self._has_extended_rings:
            role = EXTENDED_RINGS
        with self._lock:
            if topic not in self._ids:
                self._ids[topic] = _schema_id(self._client, f"{topic}-value", role)
        return AvroSyntax(self._ids[topic])


def _schema_id(client: RegistryClient, subject: str, role: str) -> int:
    """Return the id of corestream's schema under a subject, registering it if it is not there.

    It is looked up first, so a worker needs no right to register what an operator already has.
    """
    path, what = f"/subjects/{quote(subject, safe='')}", f"the subject {subject!r}"
    body = {"schema": avro_schema(role)}
    found = client.request(path, what, lambda a: _has_id(a) or a.status in (403, 404), body)
    if _has_id(found):
        return int(found.body["id"])

    def is_final(answer: Answer) -> bool:
        return _has_id(answer) or answer.status in (*_NOT_ALLOWED, *_INCOMPATIBLE)

    answer = client.request(f"{path}/versions", what, is_final, body)
    if _has_id(answer):
        return int(answer.body["id"])
    file = SCHEMA_FILES[role]
    if answer.status in _NOT_ALLOWED or answer.body.get("error_code") == _READ_ONLY:
        raise CredentialsError(
            f"The schema registry at {client.url} does not have corestream's schema under {what}, "
            f"and this worker may not register it. Register consumer/schemas/{file} there."
        )
    raise TopicSetupError(
        f"The schema registry at {client.url} refuses corestream's schema for {what}, as it is "
        f"incompatible: {excerpt(answer.body.get('message'), 400)}. Use another topic, or delete "
        "that subject if nothing needs it."
    )


def _has_id(answer: Answer) -> bool:
    return answer.status == 200 and isinstance(answer.body.get("id"), int)
