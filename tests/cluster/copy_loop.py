"""The yardstick, a transactional copy: `python -m tests.cluster.copy_loop BROKERS FROM TO`."""

import sys
import time

from confluent_kafka import OFFSET_STORED, Consumer, KafkaException, Producer, TopicPartition


def retried(call, *arguments):
    while True:
        try:
            return call(*arguments, 10)
        except KafkaException as error:
            if not error.args[0].retriable():
                raise


def copy(config, source, target):
    producer = Producer({**config, "transactional.id": target})
    retried(producer.init_transactions)
    reading = {"group.id": target, "enable.auto.commit": False, "auto.offset.reset": "earliest"}
    consumer = Consumer({**config, **reading})
    try:
        partitions = consumer.list_topics(source, 10).topics[source].partitions
        consumer.assign([TopicPartition(source, p, OFFSET_STORED) for p in partitions])
        while partitions:
            if messages := [m for m in consumer.consume(5000, 0.1) if not m.error()]:
                producer.begin_transaction()
                for message in messages:
                    producer.produce(target, message.value(), message.key())
                reached = [p for p in consumer.position(consumer.assignment()) if p.offset >= 0]
                group = consumer.consumer_group_metadata()
                retried(producer.send_offsets_to_transaction, reached, group)
                retried(producer.commit_transaction)
    finally:
        consumer.close()


if __name__ == "__main__":
    while True:
        try:
            copy(
                {"bootstrap.servers": sys.argv[1], "client.id": "copy-loop", "log_level": 0},
                *sys.argv[2:],
            )
        except KafkaException:
            time.sleep(0.1)
