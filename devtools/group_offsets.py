"""Reads how far a consumer group has come."""

from collections.abc import Iterable

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from devtools.worker_process import PATIENCE, eventually

_NO_COORDINATOR_YET = {  # on a broker that has just started
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
}


def committed(consumer: Consumer, topic: str, partitions: Iterable[int]) -> dict[int, int]:
    """Negative for a partition that has no offset."""
    places = [TopicPartition(topic, partition) for partition in partitions]
    return {place.partition: place.offset for place in committed_at(consumer, places)}


def committed_at(consumer: Consumer, places: list[TopicPartition]) -> list[TopicPartition]:
    """Return these partitions with their offsets, from one request."""

    def attempt() -> list[TopicPartition]:
        try:
            return consumer.committed(places, PATIENCE)
        except KafkaException as error:
            if error.args[0].code() in _NO_COORDINATOR_YET:
                return []
            raise

    return eventually(attempt, "the group's coordinator")
