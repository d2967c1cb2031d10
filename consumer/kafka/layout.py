"""The application's topics, as a worker found them on the cluster."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    id: str
    partitions: int
    replicas: int = 1


@dataclass(frozen=True)
class Layout:
    topics: dict[str, Topic]
    """Each topic by its *role*, such as "input", "output", "rings", "journal" or "dead-letter".

    `Cluster.check_topics` replaces an item when its topic gains partitions or an id."""
    max_record_bytes: dict[str, int]
    """A size of record that the journal, and the dead-letter topic, are sure to accept."""
