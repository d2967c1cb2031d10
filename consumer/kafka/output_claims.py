"""Takes an application's claims on its output topics, and keeps them while a worker runs."""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Self

from confluent_kafka.admin import OffsetSpec

from consumer.kafka.cluster import OUTPUT_FLAGS, Cluster
from consumer.kafka.layout import Layout
from consumer.kafka.topics.claims import Claim, claim_group
from consumer.values.errors import DeniedError, ForeignStateError
from consumer.values.topic_ids import are_other_topics

log = logging.getLogger(__name__)


class OutputClaims:
    """The claims on the output and ring topics. Any thread may call it, and calls take turns.

    Calls raise ForeignStateError if another application holds one. Without the right to claim,
    they warn once and do nothing more.
    """

    def __init__(self, cluster: Cluster, layout: Layout) -> None:
        self._cluster, self._layout = cluster, layout
        self._roles = [role for role in OUTPUT_FLAGS if role in layout.topics]
        self._lock = threading.Lock()
        self._open = ExitStack()
        self._held: dict[str, Claim] = {}
        self._is_taken = not cluster.is_shared

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._held = {}
            self._open.close()

    def take(self, written: Mapping[str, str]) -> None:
        """Claim the topics, unless that has been done.

        `written` maps the name of each topic that the state has published to, to its id. Any other
        topic that has records is left unclaimed, and is refused when the worker starts to lead.
        """
        with self._lock, self._tolerating_denial(), ExitStack() as opened:
            if self._is_taken:
                return
            claims = {role: opened.enter_context(self._claim_on(role)) for role in self._roles}
            for role, claim in claims.items():  # so as to take none, if one is another's
                self._require_own(role, claim.owner())
            held = {role: c for role, c in claims.items() if self._may_hold(role, c, written)}
            self._keep(held)
            self._held, self._is_taken = held, True
            self._open = opened.pop_all()

    def refresh(self) -> None:
        """Move each claim to its topic's end, and take it again if it has lapsed."""
        with self._lock, self._tolerating_denial():
            self._keep(self._held)

    def _claim_on(self, role: str) -> Claim:
        cluster = self._cluster
        topic_id = self._layout.topics[role].id
        return Claim(cluster.clients, cluster.names[role], topic_id, cluster.cancelled)

    def _may_hold(self, role: str, claim: Claim, written: Mapping[str, str]) -> bool:
        name, topic = self._cluster.names[role], self._layout.topics[role]
        if name in written and not are_other_topics(written[name], topic.id):
            return True
        # Whoever wrote the records may have claimed the topic since it was first looked up.
        return not self._cluster.has_records(role, topic.partitions) or bool(claim.owner())

    def _keep(self, claims: Mapping[str, Claim]) -> None:
        for role, claim in claims.items():
            end = self._cluster.offsets(role, [0], OffsetSpec.latest)[0]
            self._require_own(role, claim.keep(self._cluster.app_id, end))

    def _require_own(self, role: str, owner: str | None) -> None:
        if owner not in (None, self._cluster.app_id):
            raise ForeignStateError(
                f"The {role} topic {self._cluster.names[role]!r} is claimed by application "
                f"{owner!r}, whose chains would break. Give this one another {OUTPUT_FLAGS[role]}. "
                f"The claim ends with `corestream reset --app-id {owner}`, or with the topic."
            )

    @contextmanager
    def _tolerating_denial(self) -> Iterator[None]:
        try:
            yield
        except DeniedError:
            self._held, self._is_taken = {}, True
            names = [self._cluster.names[role] for role in self._roles]
            log.warning(
                "Cannot claim %s, so another application could start on it while it is empty. A "
                "claim takes Read on the topic, and on the group %s",
                " or ".join(map(repr, names)),
                " or ".join(repr(claim_group(name)) for name in names),
            )
