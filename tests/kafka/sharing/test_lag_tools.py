"""What a lag monitor sees of the application's consumer groups."""

from contextlib import closing

from confluent_kafka import Consumer, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.topics.group_offsets import GroupOffsets
from consumer.settings import Connection
from consumer.values import errors
from devtools.group_offsets import committed
from devtools.worker_process import eventually
from tests.kafka.harness import App, churn


def consumer_of(app, group):
    return closing(Consumer({**app.config, "group.id": group}))


def lag_of(app, group, topic):
    """As kafka_exporter works it out: the end less the committed offset, where there is one."""
    with consumer_of(app, group) as consumer:
        offsets = committed(consumer, topic, app.offsets(topic))
    ends = app.offsets(topic)
    return [ends[partition] - offset for partition, offset in offsets.items() if offset >= 0]


def claim_lag(app, topic):
    return lag_of(app, f"corestream-claim.{topic}", topic)


def test_no_group_lags_or_is_ahead_while_the_worker_is_well(app):
    app.start("--ring-core", 2, "--partitions", 1, "--batch-size", 20).becomes("active")

    def is_level():
        claims = claim_lag(app, app.output) + claim_lag(app, app.ring_topic)
        journal = lag_of(app, f"{app.id}-workers", app.journal)
        assert min(claims + journal) >= 0
        return claims == [0, 0] and journal == [1]  # the last commit's marker

    for seed in range(2):
        app.send(churn(300, seed))
        app.settle()
        eventually(is_level, "every group to catch up")


def test_a_claim_that_lapses_is_taken_again(app):
    app.send(churn(100))
    app.start()
    app.settle()
    group = f"corestream-claim.{app.output}"
    eventually(lambda: not app.admin.delete_consumer_groups([group])[group].exception())
    eventually(lambda: claim_lag(app, app.output) == [0], "the claim to be made again")


def test_a_claim_as_release_3_made_it_is_honoured_and_then_mended(app, tmp_path):
    app.create(app.output)
    topic_id = "AAAAAAAAAAAAAAAAAAAAAA"
    claim = TopicPartition(app.output, 0, 1 << 62, f"corestream {app.id} {topic_id}")
    with consumer_of(app, f"corestream-claim.{app.output}") as consumer:
        committed(consumer, app.output, [0])  # which waits for the coordinator
        consumer.commit(offsets=[claim], asynchronous=False)

    (tmp_path / "rival").mkdir()
    with App(app.address, tmp_path / "rival") as rival:
        rival.output = app.output
        rival.start().stops_with(errors.ForeignStateError, repr(app.id))
    app.start().ready()
    assert claim_lag(app, app.output) == [0]


def test_offsets_are_found_among_the_partitions_of_a_large_cluster(app):
    app.create()
    with consumer_of(app, app.id) as consumer:
        committed(consumer, app.input, [0])
        consumer.commit(offsets=[TopicPartition(app.input, 3, 7)], asynchronous=False)
    others = [(f"other-{number // 100}", number % 100) for number in range(50_000)]
    with closing(GroupOffsets(Clients(Connection(app.address)), app.id)) as offsets:
        found = offsets.read([*others, (app.input, 3)], "reading")
    assert [(place.topic, place.partition, place.offset) for place in found] == [(app.input, 3, 7)]
