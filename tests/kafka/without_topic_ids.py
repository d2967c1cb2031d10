"""Runs corestream as if on brokers from before Kafka 2.8."""

from dataclasses import replace

from confluent_kafka import Uuid

from consumer.cli import main
from consumer.kafka.cluster import Cluster

if __name__ == "__main__":
    describe = Cluster._describe
    Cluster._describe = lambda *arguments: {
        role: replace(topic, id=str(Uuid(0, 0))) for role, topic in describe(*arguments).items()
    }
    main()
