"""How each topic should be set up: creating it that way, and judging one that exists."""

import logging

from confluent_kafka import KafkaError
from confluent_kafka.cimpl import NewTopic

from consumer.kafka.topics.admin import TIMEOUT, Admin
from consumer.values.errors import TopicSetupError

log = logging.getLogger(__name__)

_DAY_MS = 86_400_000
SAFE_REPLICAS = 3
REQUIRED = {
    "output": {"cleanup.policy": "compact"},
    "rings": {"cleanup.policy": "delete"},  # compaction would break a ring's fold
    "journal": {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
}
OPTIONAL = {  # a managed service may refuse any of these
    "output": {"min.compaction.lag.ms": str(7 * _DAY_MS)},
    "journal": {"segment.bytes": str(64 << 20)},  # so that trimming the journal frees disk soon
    "rings": {"retention.ms": "-1"},
    "dead-letter": {"cleanup.policy": "delete", "retention.ms": str(30 * _DAY_MS)},
}


def create(admin: Admin, role: str, name: str, partitions: int, replicas: int) -> None:
    """After a refusal it tries again: without the settings that were named, or else without any."""
    optional = OPTIONAL.get(role, {}) | {"min.insync.replicas": str(_in_sync(replicas))}
    while True:
        topic = NewTopic(name, partitions, replicas, config=REQUIRED.get(role, {}) | optional)
        future = admin.client.create_topics([topic], request_timeout=TIMEOUT)[name]
        try:
            admin.result(future, f"creating topic {name!r}", [KafkaError.TOPIC_ALREADY_EXISTS])
        except TopicSetupError as refusal:
            if not optional or "replication factor" in str(refusal).lower():
                raise TopicSetupError(
                    f"{refusal} Create it yourself, or see --replication-factor and --partitions."
                ) from None
            dropped = [key for key in optional if key in str(refusal)] or list(optional)
            log.warning("%s Trying without %s.", refusal, ", ".join(dropped))
            optional = {key: value for key, value in optional.items() if key not in dropped}
        else:
            log.info("Created topic %s, with a replication factor of %d", name, replicas)
            return


def require_lasting_journal(name: str, config: dict[str, str]) -> None:
    for key, wanted in REQUIRED["journal"].items():
        if (found := config.get(key, wanted)) != wanted:
            raise TopicSetupError(
                f"The journal {name!r} has {key}={found}, under which Kafka would delete state. "
                f"Set {key}={wanted} on that topic."
            )


def warn_if_weak(role: str, name: str, replicas: int, brokers: int, config: dict[str, str]) -> None:
    in_sync = int(config.get("min.insync.replicas", replicas))
    weaknesses = {
        f"a replication factor of {replicas}": replicas < min(SAFE_REPLICAS, brokers),
        f"min.insync.replicas={in_sync}": in_sync < _in_sync(replicas),
        "unclean.leader.election.enable=true": replicas > 1
        and config.get("unclean.leader.election.enable") == "true",
    }
    if found := [weakness for weakness, applies in weaknesses.items() if applies]:
        log.warning(
            "The %s topic %r is weak: with %s on %d brokers, the loss of one broker can lose "
            "committed records",
            *(role, name, " and ".join(found), brokers),
        )


def _in_sync(replicas: int) -> int:
    """Two copies of each record, where a broker can be spared with that."""
    return 2 if replicas >= SAFE_REPLICAS else 1
