"""Which of Kafka's errors are reasons to stop. All others pass, and are waited out."""

from confluent_kafka import KafkaError

from consumer.values.errors import DeniedError, StopError, TopicSetupError

_DENIED = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
}
_UNWRITABLE = {
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
}


def stop_error(error: KafkaError, doing: str) -> StopError | None:
    """The reason to stop, for an error that trying again cannot cure."""
    if error.code() in _DENIED:
        return DeniedError(
            f"Kafka denied permission while {doing}: {error.str()}. Grant this principal the "
            "ACLs listed in docs/operations.md."
        )
    if error.code() in _UNWRITABLE:
        return TopicSetupError(
            f"Kafka refused a write while {doing}: {error.str()}. Compare the topics' settings "
            "with docs/operations.md."
        )
    return None


def raise_if_permanent(error: KafkaError, doing: str) -> None:
    if stop := stop_error(error, doing):
        raise stop
