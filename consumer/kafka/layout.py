"""Describes the application's topics, as a worker found them on the cluster."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    """Holds what Kafka reports about one topic."""

    id: str
    partitions: int
    replicas: int = 1


@dataclass(frozen=True)
class Layout:
    """Holds all of an application's topics. `Cluster.prepare` makes it, and all threads read it."""

    topics: dict[str, Topic]
    """Each topic by its *role*, such as "input", "output", "rings", "journal" or "dead-letter".

    `Cluster.check_topics` replaces an item when its topic gains partitions or an id."""
    max_record_bytes: dict[str, int]
    """For the roles "journal" and "dead-letter", a size in bytes that the topic is sure to take."""
